// Grids on WebGPU: the cycle against the triad, a frame against the assembled matrix's and against
// plain Jacobi sweeps, and growth with size. `grids:frames` and so on run one table.
import { GpuBackend } from '../src/backends/webgpu/backend.ts';
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import { createSolver, grid } from '../src/index.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { geometricMultigrid } from '../src/preconditioners/geometric/index.ts';
import { Workspace } from '../src/scheduler/workspace.ts';
import { framesOn } from '../test/support/frames.js';
import { assembled, confined, frameInputs, SCENES, sizeOf } from '../test/support/grids.js';
import { jacobiSweeps } from './jacobi-sweeps.js';
import {
  describeAdapter,
  markdownTable,
  medians,
  milliseconds,
  percent,
  perRepeat,
  ratio,
} from './timing.js';
import { createTriad } from './triad.js';

const SHAPES = [
  [512, 512],
  [64, 64, 64],
];
const RTOL = 1e-4;
const tank = SCENES['obstacles and a free surface'];
const nameOf = (shape) => shape.join(' × ');
const loadOn = (described) =>
  Float32Array.from(confined(described, randomNumbers(sizeOf(described.shape), false, 1).re));

async function cycles(device) {
  const rows = [];
  for (const shape of SHAPES) {
    const [backend, n] = [new GpuBackend(device), sizeOf(shape)];
    const space = new Workspace(backend, { complex: false, extended: false });
    const [r, z] = ['r', 'z'].map((label) => space.block(label, n));
    const M = geometricMultigrid(grid(tank(shape))).attach(space, 1);
    const program = space.record('cycle', (step) => step.apply(z, M, r));
    const machine = await backend.load(space, Infinity);
    machine.upload(r, randomNumbers(n, false, 1));
    const dispatches = machine.programs.get(program);
    const bytes = dispatches.reduce((sum, { work }) => sum + work, 0);
    const triad = await createTriad(device, n);
    const { time, rate } = await medians({
      time: perRepeat((repeats) => {
        machine.run(Array(repeats).fill(program));
        return machine.read();
      }),
      rate: triad.measure,
    });
    rows.push([
      nameOf(shape),
      dispatches.length,
      Math.round(bytes / n),
      percent(bytes / time / rate),
    ]);
    for (const owner of [machine, triad]) owner.destroy();
  }
  return markdownTable(
    ['One cycle', 'Dispatches', 'Bytes moved per cell', 'Share of the triad'],
    rows,
  );
}

/** Sets a solver up for one scene, and times frames that bring a later one, with just the steps they need. */
async function frameOf(device, shape, asGrid, rtol = RTOL) {
  const { upload, submit, encoded } = framesOn(device);
  const [first, later] = [tank(shape), tank(shape, 0.1)];
  const solver = await createSolver(asGrid ? grid(first) : assembled(first), {
    device,
    precision: 'f32',
    rtol,
  });
  const inputs = asGrid ? frameInputs(upload, later) : { values: upload(assembled(later).values) };
  const load = loadOn(later);
  const { converged, iterations, residual } = await encoded(solver, load, inputs);
  if (!converged) throw new Error(`A frame on ${nameOf(shape)} has not converged.`);
  const buffers = { ...inputs, b: upload(load), x: upload(load), maxIterations: iterations };
  const time = () =>
    milliseconds(() => {
      submit((encoder) => solver.encode(encoder, buffers));
      return device.queue.onSubmittedWorkDone();
    });
  return { solver, iterations, residual, time, later, load };
}

const bytesPerCell = ({ solver, load }) => Math.round(solver.deviceBytes / load.length);

async function frames(device) {
  const rows = [];
  for (const shape of SHAPES) {
    const [own, stored] = [await frameOf(device, shape, true), await frameOf(device, shape, false)];
    const times = await medians({ own: own.time, stored: stored.time }, 3);
    rows.push([
      nameOf(shape),
      `${own.iterations} and ${stored.iterations}`,
      `${bytesPerCell(own)} and ${bytesPerCell(stored)}`,
      ratio(times.own, times.stored),
    ]);
    for (const { solver } of [own, stored]) solver.destroy();
  }
  const header = [
    'A frame to 1e-4, as a grid and assembled',
    'Steps',
    'Bytes per cell',
    'Time over assembled',
  ];
  return markdownTable(header, rows);
}

/** The sweeps grow as the square of the side and stall in f32, so these solves are smaller and looser. */
async function jacobi(device) {
  const rows = [];
  for (const shape of [
    [96, 96],
    [32, 32, 32],
  ]) {
    const own = await frameOf(device, shape, true, 1e-2);
    const sweeps = jacobiSweeps(device, own.later, own.load);
    const [after20, needed] = [await sweeps.residualAfter(20), await sweeps.countTo(own.residual)];
    const times = await medians({ own: own.time, sweep: perRepeat(sweeps.run) }, 3);
    rows.push([
      nameOf(shape),
      after20.toExponential(0),
      own.residual.toExponential(0),
      Math.round(times.own / times.sweep),
      needed.toLocaleString('en'),
      (times.own / (needed * times.sweep)).toPrecision(2),
    ]);
    own.solver.destroy();
  }
  const header = [
    'Against Jacobi sweeps',
    'Residual of 20 sweeps',
    'Residual of a frame',
    'A frame, in sweeps',
    'Sweeps to its residual',
    'Time over theirs',
  ];
  return markdownTable(header, rows);
}

async function growth(device) {
  const runs = [];
  for (const side of [60, 128]) {
    const own = await frameOf(device, [side, side, side], true);
    const { time } = await medians({ time: own.time }, 3);
    runs.push({ side, time, steps: own.iterations, bytes: bytesPerCell(own) });
    own.solver.destroy();
  }
  const rows = runs.map(({ side, time, steps, bytes }) => [
    `${side}³`,
    `${((side / runs[0].side) ** 3).toFixed(1)}×`,
    `${(time / runs[0].time).toFixed(1)}×`,
    steps,
    bytes,
  ]);
  return markdownTable(['A frame to 1e-4', 'Cells', 'Time', 'Steps', 'Bytes per cell'], rows);
}

export default async function main({ only }, print) {
  const device = await ownDevice();
  for (const [name, table] of Object.entries({ cycles, frames, jacobi, growth }))
    if (!only || only === name) await print(`${describeAdapter(device)}\n${await table(device)}`);
}
