import { createSolver, grid } from 'webkrylov';
import code from './fluid.wgsl?raw';
import { attachBrush } from './shared/brush.js';
import { readBack } from './shared/gpu.js';
import { byId, withCommas } from './shared/page.js';
import { Shader, zeros } from './shared/shader.js';
import { runSimulation, type Simulation, statusFigures } from './shared/simulation.js';

const canvas = byId('tank', HTMLCanvasElement);

/** Fluid at rest, with density 6 above a wavy surface and 1 below it. */
function heavyOverLight(side: number): Float32Array<ArrayBuffer> {
  const state = new Float32Array(4 * side * side);
  for (let cell = 0; cell < side * side; cell++) {
    const [across, down] = [(cell % side) / side, cell / side / side];
    const surface = 0.4 + 0.025 * Math.cos(25 * across) + 0.015 * Math.cos(9 * across);
    state[4 * cell + 2] = 3.5 + 2.5 * Math.tanh(side * (surface - down));
  }
  return state;
}

async function start(device: GPUDevice, side: number): Promise<Simulation> {
  const count = side * side;
  // In a closed tank, only differences of pressure count.
  const solver = await createSolver(grid({ shape: [side, side] }), {
    device,
    nullSpace: 'constant',
    precision: 'f32',
    rtol: 2e-3,
    maxIterations: 12,
  });

  const frame = zeros(device, 8, GPUBufferUsage.UNIFORM);
  const [state, moved] = [zeros(device, 4 * count), zeros(device, 4 * count)];
  const [rhs, pressure] = [zeros(device, count), zeros(device, count)];
  const [weights, status] = [zeros(device, 2 * count), zeros(device, 3)];
  const shader = new Shader(device, code, side);
  const advect = shader.compute('advect', count, { frame, before: state, after: moved });
  const assemble = shader.compute('assemble', count, { before: moved, weights, rhs });
  const project = shader.compute('project', count, { before: moved, after: state, pressure });
  const paint = shader.painter(canvas, { before: state });

  const stroke = new Float32Array(5);
  attachBrush(canvas, (from: number[], to: number[]) => stroke.set([...from, ...to, 1]));

  return {
    advance(encoder) {
      device.queue.writeBuffer(frame, 0, stroke);
      stroke.fill(0);
      advect(encoder);
      assemble(encoder);
      solver.encode(encoder, {
        weights,
        b: rhs,
        x: pressure,
        x0: pressure,
        status,
        maxIterations: 'auto',
      });
      project(encoder);
      paint(encoder);
    },
    reset: () => device.queue.writeBuffer(state, 0, heavyOverLight(side)),
    async measure() {
      const [verdict] = await readBack(device, status);
      return { ...statusFigures(verdict), unknowns: withCommas(count) };
    },
  };
}

const picture = new URL('pictures/fluid.jpg', import.meta.url);
await runSimulation(
  canvas,
  { picture, alt: 'Fingers of heavy fluid that sink into a light one' },
  start,
);
