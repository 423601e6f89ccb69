import { createSolver } from 'webkrylov';
import { poisson2d } from 'webkrylov/gallery';
import code from './fluid.wgsl?raw';
import { attachBrush } from './shared/brush.js';
import { animate, bufferOf, gridShader, readBack, showFigures } from './shared/gpu.js';
import { byId, notify, openPage } from './shared/page.js';

async function run(device) {
  const side = device.adapterInfo?.isFallbackAdapter ? 96 : 512;
  // This gives the pattern and the first aggregates. The values of each frame come from a shader.
  const A = poisson2d(side);
  const solver = await createSolver(A, {
    device,
    method: 'cg',
    preconditioner: 'amg',
    precision: 'f32',
    rtol: 2e-3,
  });

  const floats = (length, usage) => bufferOf(device, new Float32Array(length), usage);
  const [state, moved, values, b, x, status] = [
    4 * A.rows,
    4 * A.rows,
    A.values.length,
    A.rows,
    A.rows,
    3,
  ].map((length) => floats(length));
  const frame = floats(8, GPUBufferUsage.UNIFORM);
  const shader = gridShader(device, byId('tank'), code, side);
  const advect = shader.compute('advect', { 0: frame, 1: state, 2: moved });
  const assemble = shader.compute('assemble', {
    1: moved,
    3: bufferOf(device, A.rowPtr),
    4: bufferOf(device, A.colIdx),
    5: values,
    6: b,
  });
  const project = shader.compute('project', { 1: moved, 2: state, 7: x });
  const finish = shader.finish({ 1: state });

  function reset() {
    const cells = new Float32Array(4 * A.rows);
    for (let cell = 0; cell < A.rows; cell++) {
      const [across, down] = [(cell % side) / side, cell / side / side];
      const surface = 0.4 + 0.025 * Math.cos(25 * across) + 0.015 * Math.cos(9 * across);
      cells[4 * cell + 2] = 3.5 + 2.5 * Math.tanh(side * (surface - down));
    }
    device.queue.writeBuffer(state, 0, cells);
  }
  reset();
  byId('reset').addEventListener('click', reset);
  let [frames, stroke] = [0];
  attachBrush(byId('tank'), (from, to) => (stroke = [...from, ...to, 1]));

  animate(device, () => {
    device.queue.writeBuffer(frame, 0, Float32Array.from(stroke ?? Array(5).fill(0)));
    const encoder = device.createCommandEncoder();
    advect(encoder);
    assemble(encoder);
    solver.encode(encoder, { values, b, x, x0: x, status, maxIterations: 'auto' });
    project(encoder);
    finish(encoder);
    [frames, stroke] = [frames + 1];
  });

  await showFigures(async () => {
    const shown = frames;
    const [[converged, steps, residual], cells, before] = await readBack(device, status, state, b);
    const outflow = (cell) =>
      ((cell + 1) % side ? cells[4 * cell + 4] : 0) -
      cells[4 * cell] +
      (cells[4 * (cell + side) + 1] ?? 0) -
      cells[4 * cell + 1];
    const squares = (entry) => before.reduce((sum, _, cell) => sum + entry(cell) ** 2, 0);
    return {
      unknowns: A.rows.toLocaleString('en'),
      frames: shown,
      steps,
      residual: residual.toExponential(1),
      converged: converged ? 'yes' : 'no',
      divergence: Math.sqrt(squares(outflow) / squares((cell) => before[cell])).toExponential(1),
    };
  });
}

const device = await openPage(
  'This demo solves and draws on the GPU, so it cannot run. The mesh and vibration demos can.',
);
if (device) run(device).catch((error) => notify(error.message));
