// The cloth's time step. A shader assembles the matrix, and the solver factors it, within one command encoder.
import { createSolver } from 'webkrylov';
import { clothMatrix } from './cloth-matrix.js';
import code from './cloth.wgsl?raw';
import { bufferOf } from './shared/gpu.js';
import { countDispatches, type Pass, Shader, zeros } from './shared/shader.js';

/** The factors have the rounding errors of f32, which a second step of CG repairs. */
const STEPS_WITH_FACTORS = 2;

export type SolverName = 'cholesky' | 'jacobi';

export interface Cloth {
  /** Four floats for each vertex. */
  positions: GPUBuffer;
  /** For each vertex, the place at which it is held, and then 0 if it is free, 1 for the hand or 2 for a pin. */
  anchors: GPUBuffer;
  status: GPUBuffer;
  /** What each solver records in a frame. */
  dispatches: Record<SolverName, number>;
  step(encoder: GPUCommandEncoder, solver: SolverName, wind: number): void;
  /** Puts the cloth at rest in this shape. */
  reset(shape: Float32Array<ArrayBuffer>): void;
}

export async function createCloth(device: GPUDevice, side: number): Promise<Cloth> {
  const count = side * side;
  const { A, links: table } = clothMatrix(side);
  const options = { device, method: 'cg', precision: 'f32' } as const;
  const solvers = {
    cholesky: await createSolver(A, { ...options, preconditioner: 'cholesky' }),
    jacobi: await createSolver(A, { ...options, preconditioner: 'jacobi' }),
  };

  const links = bufferOf(device, table);
  const frame = zeros(device, 4, GPUBufferUsage.UNIFORM);
  const [positions, anchors] = [zeros(device, 4 * count), zeros(device, 4 * count)];
  const [steps, rhs] = [zeros(device, A.rows), zeros(device, A.rows)];
  const tensions = zeros(device, table.length / 4);
  const [values, status] = [zeros(device, A.values.length), zeros(device, 3)];

  const shader = new Shader(device, code, side);
  const springs = { links, positions, steps, tensions };
  const assemble = shader.compute('assemble', count, { ...springs, frame, anchors, values, rhs });
  const tense = shader.compute('tense', table.length / 4, springs);
  const displace = shader.compute('displace', count, { positions, steps });

  const solve =
    (name: SolverName, maxIterations: number): Pass =>
    (encoder) =>
      solvers[name].encode(encoder, { values, b: rhs, x: steps, x0: steps, status, maxIterations });

  // Jacobi gets the fewest steps that take at least as many dispatches as factoring and solving do.
  const cholesky = solve('cholesky', STEPS_WITH_FACTORS);
  const budget = countDispatches(device, cholesky);
  let jacobiSteps = 1;
  while (countDispatches(device, solve('jacobi', jacobiSteps)) < budget) jacobiSteps++;
  const solves = { cholesky, jacobi: solve('jacobi', jacobiSteps) };

  let time = 0;
  return {
    positions,
    anchors,
    status,
    dispatches: { cholesky: budget, jacobi: countDispatches(device, solves.jacobi) },
    step(encoder, solver, wind) {
      device.queue.writeBuffer(frame, 0, Float32Array.of(time++, wind));
      for (const pass of [assemble, solves[solver], tense, displace]) pass(encoder);
    },
    reset(shape) {
      device.queue.writeBuffer(positions, 0, shape);
      for (const buffer of [steps, tensions])
        device.queue.writeBuffer(buffer, 0, new Uint8Array(buffer.size));
    },
  };
}

/** A curtain with three pleats, in which every thread has its length at rest. */
export function pleatedCurtain(side: number): Float32Array<ArrayBuffer> {
  const shape = new Float32Array(4 * side * side);
  const spacing = 1 / (side - 1);
  let [x, z] = [-0.4, 0];
  for (let column = 0; column < side; column++) {
    for (let row = 0; row < side; row++)
      shape.set([x, 0.6 - row * spacing, z], 4 * (row * side + column));
    const angle = 0.9 * Math.sin(6 * Math.PI * (column + 0.5) * spacing);
    [x, z] = [x + spacing * Math.cos(angle), z + spacing * Math.sin(angle)];
  }
  return shape;
}

/** By what share of their length at rest the threads that run down the cloth are too long or too short, on average. */
export function meanStretch(positions: Float32Array, side: number): number {
  let sum = 0;
  for (let vertex = side; vertex < side * side; vertex++) {
    const span = [0, 1, 2].map(
      (i) => positions[4 * vertex + i] - positions[4 * (vertex - side) + i],
    );
    sum += Math.abs(Math.hypot(...span) * (side - 1) - 1);
  }
  return sum / (side * (side - 1));
}
