import { createSolver, grid } from 'webkrylov';
import code from './heat.wgsl?raw';
import { attachBrush } from './shared/brush.js';
import { readBack } from './shared/gpu.js';
import { byId } from './shared/page.js';
import { Shader, zeros } from './shared/shader.js';
import { chosen, runSimulation, type Simulation, statusFigures } from './shared/simulation.js';

/** The shader knows a brush by its place in this list. */
const BRUSHES = ['none', 'heat', 'wall', 'erase'];

const canvas = byId('plate', HTMLCanvasElement);
const timeStep = byId('time-step', HTMLInputElement);

async function start(device: GPUDevice, side: number): Promise<Simulation> {
  const count = side * side;
  const solver = await createSolver(grid({ shape: [side, side], diagonal: 1 }), {
    device,
    precision: 'f32',
    rtol: 2e-5,
    maxIterations: 12,
  });

  const frame = zeros(device, 8, GPUBufferUsage.UNIFORM);
  const [temperature, cells, diagonal, rhs] = Array.from({ length: 4 }, () => zeros(device, count));
  const status = zeros(device, 3);
  const shader = new Shader(device, code, side);
  const ring = shader.compute('ring', count, { temperature, cells });
  const assemble = shader.compute('assemble', count, { frame, temperature, cells, diagonal, rhs });
  const paint = shader.painter(canvas, { drawn_temperature: temperature, drawn_cells: cells });

  // A stroke runs from where the brush was at the last frame to where it is now.
  let stroke: { from: number[]; to: number[] } | undefined;
  attachBrush(
    canvas,
    (from: number[], to: number[]) => (stroke = { from: stroke?.from ?? from, to }),
  );

  return {
    advance(encoder) {
      const { from, to } = stroke ?? { from: [0, 0], to: [0, 0] };
      const brush = BRUSHES.indexOf(stroke ? chosen('brush') : 'none');
      stroke = undefined;
      device.queue.writeBuffer(
        frame,
        0,
        Float32Array.of(...from, ...to, brush, timeStep.valueAsNumber),
      );
      assemble(encoder);
      solver.encode(encoder, {
        cells,
        diagonal,
        b: rhs,
        x: temperature,
        x0: temperature,
        status,
        maxIterations: 'auto',
      });
      paint(encoder);
    },
    reset() {
      const encoder = device.createCommandEncoder();
      ring(encoder);
      device.queue.submit([encoder.finish()]);
    },
    async measure() {
      const [verdict, field] = await readBack(device, status, temperature);
      return {
        ...statusFigures(verdict),
        mean: (field.reduce((sum, value) => sum + value) / count).toFixed(4),
        hottest: field.reduce((most, value) => Math.max(most, value)).toFixed(3),
      };
    },
  };
}

const picture = new URL('pictures/heat.jpg', import.meta.url);
await runSimulation(
  canvas,
  { picture, alt: 'Heat that escapes through two gaps in a ring' },
  start,
);
