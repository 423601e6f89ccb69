// A report on this machine, for the benchmark page and for `npm run bench -- hardware`.
import { poisson2d } from '../../src/gallery/index.ts';
import { createSolver } from '../../src/index.ts';
import { kernelRows } from '../kernels.js';
import { rightHandSide, speedProblems } from '../problems.js';
import { medians, milliseconds, perRepeat } from '../timing.js';
import { priceRows } from './prices.ts';
import { type Route, ROUTES } from './routes.ts';
import type { Runner } from './runners.ts';
import { rounded, type Row, type Table } from './tables.ts';

export const ANSWERS = 'Time to an answer';

/** The count of steps that a frame records has settled after this many. */
const WARM_UP_FRAMES = 3;
const MOST_REPEATS = 50;
const CG_STEPS = 60;

function distance(x: ArrayLike<number>, exact: ArrayLike<number>): number {
  let [errors, squares] = [0, 0];
  for (let i = 0; i < exact.length; i++) {
    errors += (x[i] - exact[i]) ** 2;
    squares += exact[i] ** 2;
  }
  return Math.sqrt(errors / squares);
}

async function repeat(runner: Runner, count: number): Promise<void> {
  for (let i = 0; i < count; i++) await runner.run();
  await runner.finish?.();
}

/** `first` is the time from nothing to the first answer, and `time` that of each later one. */
async function timed(
  start: () => Promise<Runner>,
): Promise<{ first: number; time: number; x: ArrayLike<number> }> {
  const started = performance.now();
  const runner = await start();
  try {
    const first = performance.now() - started + (await milliseconds(() => repeat(runner, 1)));
    for (let i = 0; runner.finish && i < WARM_UP_FRAMES; i++) await repeat(runner, 1);
    const measure = perRepeat((count: number) => repeat(runner, count), MOST_REPEATS);
    const { time } = await medians({ time: measure }, 3);
    return { first, time, x: await runner.answer() };
  } finally {
    runner.destroy();
  }
}

/** A route that fails says so in its row, and the others still run. */
async function answerRow(
  route: Route,
  device: GPUDevice | undefined,
  large: boolean,
): Promise<Row> {
  const onGpu = device && { 'GPU ms': '–', 'CPU over GPU': '–', 'First on the GPU, ms': '–' };
  const row: Row = { Problem: route.name, Unknowns: '–', 'CPU ms': '–', ...onGpu };
  try {
    const problem = route.make(large);
    row.Unknowns = problem.unknowns;
    const cpu = await timed(() => problem.runner());
    row['CPU ms'] = rounded(cpu.time);
    if (!device) return { ...row, Answer: 'right' };
    const gpu = await timed(() => problem.runner(device));
    const gap = distance(gpu.x, cpu.x);
    if (!(gap <= route.tolerance))
      throw new Error(`The GPU's answer is ${gap.toExponential(0)} from the CPU's.`);
    return {
      ...row,
      'GPU ms': rounded(gpu.time),
      'CPU over GPU': rounded(cpu.time / gpu.time),
      'First on the GPU, ms': rounded(gpu.first),
      Answer: `right, within ${gap.toExponential(0)}`,
    };
  } catch (error) {
    return { ...row, Answer: `failed: ${error instanceof Error ? error.message : String(error)}` };
  }
}

export const hasFailed = (row: Row): boolean => String(row.Answer).startsWith('failed');

async function* answerRows(device: GPUDevice | undefined, large: boolean): AsyncGenerator<Row> {
  for (const route of ROUTES) yield await answerRow(route, device, large);
}

/** These show from which size on the GPU is faster. */
async function* stepRows(device: GPUDevice | undefined, large: boolean): AsyncGenerator<Row> {
  for (const side of large ? [16, 32, 64, 128, 256, 512, 1024] : [32, 64, 128]) {
    const A = poisson2d(side);
    const b = rightHandSide(A);
    const row: Row = { Unknowns: A.rows };
    const places = {
      'CPU ms': { backend: 'cpu' as const },
      ...(device && { 'GPU ms': { device } }),
    };
    for (const [column, place] of Object.entries(places)) {
      const solver = await createSolver(A, { ...place, method: 'cg', rtol: 0 });
      const run = (): Promise<unknown> => solver.solve(b, { maxIterations: CG_STEPS });
      const { time } = await medians({ time: () => milliseconds(run) }, 3);
      solver.destroy();
      row[column] = rounded(time);
    }
    yield row;
  }
}

async function* bandwidthRows(device: GPUDevice, large: boolean): AsyncGenerator<Row> {
  const problems = speedProblems([], large ? '' : '64²');
  for await (const cells of kernelRows(device, problems, large ? 3 : 1))
    yield Object.fromEntries(kernelRows.header.map((name, column) => [name, cells[column]]));
}

/** Each table is measured as its rows are read. Without a device, only the CPU is. */
export function hardwareTables(device: GPUDevice | undefined, large: boolean): Table[] {
  const onGpu = device && [
    { title: 'What the GPU charges', rows: priceRows(device, large) },
    { title: "Kernels, as shares of the GPU's bandwidth", rows: bandwidthRows(device, large) },
  ];
  return [
    { title: ANSWERS, rows: answerRows(device, large) },
    { title: `${CG_STEPS} steps of plain CG`, rows: stepRows(device, large) },
    ...(onGpu ?? []),
  ];
}
