// The smoke's time step. A shader marks the ball's cells, and the solver finds the pressure round them.
import { createSolver, grid } from 'webkrylov';
import { readBack } from './shared/gpu.js';
import { type Pass, Shader, zeros } from './shared/shader.js';
import code from './smoke.wgsl?raw';

const JACOBI_SWEEPS = 20;

export type SolverName = 'multigrid' | 'jacobi';

/** Lengths are in units of the box's side, and the velocity is per frame. */
export interface Ball {
  centre: number[];
  radius: number;
  velocity: number[];
}

export interface Smoke {
  /** The smoke, the light and the divergence in each cell. */
  volume: GPUTextureView;
  /** That of the last solve with multigrid. */
  status: GPUBuffer;
  step(encoder: GPUCommandEncoder, solver: SolverName, ball: Ball): void;
  reset(): void;
  /** The norm of the divergence after the last step's solve, as a share of that before it. */
  divergenceLeft(): Promise<number>;
}

export async function createSmoke(device: GPUDevice, side: number): Promise<Smoke> {
  const count = side ** 3;
  const solver = await createSolver(grid({ shape: [side, side, side] }), {
    device,
    precision: 'f32',
    rtol: 1e-3,
    maxIterations: 12,
  });

  const frame = zeros(device, 8, GPUBufferUsage.UNIFORM);
  const [state, moved] = [zeros(device, 4 * count), zeros(device, 4 * count)];
  const [cells, rhs, pressure, swept] = Array.from({ length: 4 }, () => zeros(device, count));
  const [squares, status] = [zeros(device, 2 * side * side), zeros(device, 3)];
  const volume = device
    .createTexture({
      dimension: '3d',
      size: [side, side, side],
      format: 'rgba16float',
      usage: GPUTextureUsage.STORAGE_BINDING | GPUTextureUsage.TEXTURE_BINDING,
    })
    .createView();

  const shader = new Shader(device, code, side);
  const advect = shader.compute('advect', count, { frame, before: state, after: moved, cells });
  const diverge = shader.compute('diverge', count, { before: moved, cells, rhs });
  const project = shader.compute('project', count, {
    before: moved,
    after: state,
    cells,
    pressure,
  });
  const light = shader.compute('light', count, { before: state, cells, volume });
  const tally = shader.compute('tally', side * side, { before: state, cells, rhs, squares });
  const sweeps = [
    shader.compute('sweep', count, { cells, rhs, pressure, swept }),
    shader.compute('sweep', count, { cells, rhs, pressure: swept, swept: pressure }),
  ];

  // Both start from the last frame's pressure.
  const solves: Record<SolverName, Pass> = {
    multigrid: (encoder) =>
      solver.encode(encoder, {
        cells,
        b: rhs,
        x: pressure,
        x0: pressure,
        status,
        maxIterations: 'auto',
      }),
    jacobi(encoder) {
      for (let sweep = 0; sweep < JACOBI_SWEEPS; sweep++) sweeps[sweep % 2](encoder);
    },
  };

  let time = 0;
  return {
    volume,
    status,
    step(encoder, name, { centre, radius, velocity }) {
      device.queue.writeBuffer(frame, 0, Float32Array.of(...centre, radius, ...velocity, time++));
      for (const pass of [advect, diverge, solves[name], project, light]) pass(encoder);
    },
    reset() {
      const encoder = device.createCommandEncoder();
      for (const buffer of [state, pressure]) encoder.clearBuffer(buffer);
      device.queue.submit([encoder.finish()]);
    },
    async divergenceLeft() {
      const encoder = device.createCommandEncoder();
      tally(encoder);
      device.queue.submit([encoder.finish()]);
      const [sums] = await readBack(device, squares);
      const both = [0, 0];
      sums.forEach((sum, k) => (both[k % 2] += sum));
      return Math.sqrt(both[0] / both[1]);
    },
  };
}
