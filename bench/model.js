// Counts under the hardware profile, priced by a model. No time here is measured.
import { HARDWARE_MODEL } from '../src/backends/webgpu/model.ts';
import { HARDWARE } from '../src/backends/webgpu/profile.ts';
import { convectionDiffusion2d, elasticity3d, poisson2d } from '../src/gallery/index.ts';
import { createSolver, solve } from '../src/index.ts';
import { readMatrix } from '../src/io/index.ts';
import { multiply } from '../src/sparse/index.ts';
import { logged } from './dispatch-log.js';
import { factoredFamilies, rightHandSide } from './problems.js';
import { markdownTable } from './timing.js';

const newDevice = async () => (await navigator.gpu.requestAdapter()).requestDevice();
const routeOf = ({ method, preconditioner, iterations }) =>
  `${method} + ${preconditioner}: ${iterations}`;

/** Milliseconds for a dispatch, at the low end of what has been published for browsers. */
const DEAR_DISPATCH = 0.03;

async function firstSolve(A) {
  const device = await newDevice();
  const log = await logged(device, () => solve(A, rightHandSide(A), { device, profile: HARDWARE }));
  device.destroy();
  return { ...log, steps: routeOf(log.result) };
}

/** What a kept solver asks for a second right-hand side. */
async function nextAnswer(A) {
  const device = await newDevice();
  const solver = await createSolver(A, { device, profile: HARDWARE });
  const b = multiply(A, rightHandSide(A));
  await solver.solve(b);
  const log = await logged(device, () => solver.solve(multiply(A, b)));
  solver.destroy();
  device.destroy();
  return { ...log, steps: routeOf(log.result) };
}

/** A frame of a loop that has settled, with or without new values. */
async function frame(A, renewing) {
  const device = await newDevice();
  const solver = await createSolver(A, { device, profile: HARDWARE, precision: 'f32', rtol: 1e-3 });
  const [b, x, values] = [rightHandSide(A), rightHandSide(A), A.values].map((array) => {
    const buffer = device.createBuffer({
      size: 4 * array.length,
      usage: GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST,
    });
    device.queue.writeBuffer(buffer, 0, Float32Array.from(array));
    return buffer;
  });
  const once = async () => {
    const encoder = device.createCommandEncoder();
    solver.encode(encoder, { b, x, values: renewing ? values : undefined, maxIterations: 'auto' });
    device.queue.submit([encoder.finish()]);
    await device.queue.onSubmittedWorkDone();
  };
  for (let i = 0; i < 3; i++) await once();
  const log = await logged(device, once);
  solver.destroy();
  device.destroy();
  // Nothing waits for the readback that the step count follows.
  return { ...log, readbacks: 0, steps: 'cg + amg' };
}

export default async function main({ names, only = '' }, print) {
  const cases = {
    'Poisson 300²': () => firstSolve(poisson2d(300)),
    'Elasticity 12³': () => firstSolve(elasticity3d(12).A),
    'Convection 200²': () => firstSolve(convectionDiffusion2d(200)),
    'A frame of Poisson 256²': () => frame(poisson2d(256), false),
    'The same with new values': () => frame(poisson2d(256), true),
  };
  for (const [name, make] of Object.entries(factoredFamilies()))
    cases[`Next answer: ${name}`] = () => nextAnswer(make());
  if (names.includes('bcsstk18.mtx'))
    cases.bcsstk18 = async () =>
      firstSolve(await readMatrix(await (await fetch('/files/bcsstk18.mtx')).arrayBuffer()));
  const rows = [];
  for (const [name, run] of Object.entries(cases)) {
    if (!name.includes(only)) continue;
    const { steps, pipelines, blocking, dispatches, idle, readbacks, bytes, tasks } = await run();
    const model = HARDWARE_MODEL;
    const fixed = readbacks * model.readback + tasks * model.serialTask;
    const timesAt = (dispatch) =>
      [model.discreteBytes, model.integratedBytes]
        .map((rate) => (fixed + dispatches * dispatch + bytes / rate).toFixed(1))
        .join(' / ');
    rows.push([
      name,
      steps,
      `${pipelines} (${blocking})`,
      `${dispatches} (${idle})`,
      readbacks,
      tasks,
      timesAt(model.dispatch),
      timesAt(DEAR_DISPATCH),
      pipelines * model.pipeline,
    ]);
  }
  print('A model, not a measurement: counts under the hardware profile, at assumed prices.');
  print(
    markdownTable(
      [
        'Modelled',
        'Steps',
        'Pipelines (blocking)',
        'Dispatches (idle)',
        'Readbacks',
        'Serial tasks',
        'GPU ms at 5 µs a dispatch, discrete / integrated',
        'At 30 µs',
        'Compiling in turn, ms',
      ],
      rows,
    ),
  );
}
