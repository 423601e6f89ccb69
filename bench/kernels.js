// Kernels and whole steps on WebGPU, as shares of the triad's bandwidth.
import { GpuBackend } from '../src/backends/webgpu/backend.ts';
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import { createSolver, solve } from '../src/index.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { Workspace } from '../src/scheduler/workspace.ts';
import { methodsFor, rightHandSide, speedProblems } from './problems.js';
import { describeAdapter, markdownTable, medians, percent, perRepeat } from './timing.js';
import { createTriad } from './triad.js';

const [BASIS, BLOCK, RESTART] = [16, 8, 30];
const HEADER = [
  'Share of the triad',
  'SpMV',
  'dot',
  '16 dots',
  'Gram 16×8',
  'CG',
  'BiCGSTAB',
  'GMRES(30)',
  'SpMM/SpMV per column',
];

/** The least that each operation must move in f32 CSR. A GMRES step is the mean of a cycle. */
function leastBytes({ rows: n, colIdx }) {
  const spmv = 8 * colIdx.length + 12 * n;
  return {
    spmv,
    dot: 8 * n,
    dots: 4 * n * (BASIS + 1),
    gram: 4 * n * (BASIS + BLOCK),
    cg: spmv + 36 * n,
    bicgstab: 2 * spmv + 60 * n,
    gmres: spmv + 4 * n * (2 * (RESTART + 1) + 6),
  };
}

async function loadKernels(device, A) {
  const backend = new GpuBackend(device);
  const space = new Workspace(backend, { complex: false, extended: false });
  const [V, W, result] = [
    space.block('V', A.rows, BASIS),
    space.block('W', A.rows, BLOCK),
    space.register(),
  ];
  const C = { table: space.table('C', BASIS * BLOCK), offset: 0, stride: BASIS };
  const stored = space.matrix('A', parseCsr(A));
  const programs = Object.entries({
    spmv: (step) => step.product(W.column(0), stored, V.column(0)),
    spmm: (step) => step.product(W, stored, V.columns(0, BLOCK)),
    dot: (step) => step.assign(result, step.dot(V.column(0), W.column(0))),
    dots: (step) => step.gram(C, V, W.column(0)),
    gram: (step) => step.gram(C, V, W),
  }).map(([name, record]) => [name, space.record(name, record)]);
  const machine = await backend.load(space, Infinity);
  for (let j = 0; j < BASIS; j++) machine.upload(V.column(j), randomNumbers(A.rows, false, j));
  const measurement = (program) =>
    perRepeat((repeats) => {
      machine.run(Array(repeats).fill(program));
      return machine.read();
    });
  return {
    machine,
    measurements: Object.fromEntries(
      programs.map(([name, program]) => [name, measurement(program)]),
    ),
  };
}

/** Milliseconds per step, without what a solve costs at its two ends. */
export function perStep(solver, b, method) {
  const unit = method === 'gmres' ? RESTART : 1;
  const measure = perRepeat(
    (repeats) => solver.solve(b, { maxIterations: 1 + repeats * unit }),
    60 / unit,
  );
  return async () => (await measure()) / unit;
}

/** Throws unless a few steps on the device leave the residual that they leave on the CPU. */
async function checkAnswer(solver, A, b, method) {
  const options = { maxIterations: 5, rtol: 0 };
  const [gpu, cpu] = [
    await solver.solve(b, options),
    await solve(A, b, { ...options, method, backend: 'cpu' }),
  ];
  if (Math.abs(gpu.relativeResidual / cpu.relativeResidual - 1) < 0.01) return;
  throw new Error(
    `${method} leaves ${gpu.relativeResidual} on WebGPU but ${cpu.relativeResidual} on the CPU.`,
  );
}

/** Yields the rows of the table one by one. */
export async function* kernelRows(device, problems, rounds = 3) {
  for await (const { name, A, symmetric } of problems) {
    const { machine, measurements } = await loadKernels(device, A);
    const triad = await createTriad(device, A.rows);
    const [b, held] = [rightHandSide(A), [machine, triad]];
    for (const method of methodsFor(symmetric)) {
      const solver = await createSolver(A, { device, method, precision: 'f32', rtol: 0 });
      held.push(solver);
      await checkAnswer(solver, A, b, method);
      measurements[method] = perStep(solver, b, method);
    }
    const times = await medians({ triad: triad.measure, ...measurements }, rounds);
    for (const resource of held) resource.destroy();
    const shares = Object.entries(leastBytes(A)).map(([key, bytes]) =>
      times[key] ? percent(bytes / times[key] / times.triad) : '–',
    );
    yield [name, ...shares, (times.spmm / BLOCK / times.spmv).toFixed(2)];
  }
}
kernelRows.header = HEADER;

export default async function main({ names, only = '' }, print) {
  const device = await ownDevice();
  await print(describeAdapter(device));
  const rows = [];
  for await (const row of kernelRows(device, speedProblems(names, only))) rows.push(row);
  await print(markdownTable(HEADER, rows));
}
