import { createSolver, solve } from 'webkrylov';
import { poisson2d, poisson3d } from 'webkrylov/gallery';
import { kernelRows, perStep } from '../bench/kernels.js';
import { rightHandSide, speedProblems } from '../bench/problems.js';
import { medians } from '../bench/timing.js';
import { measureConstants } from './benchmark-constants.js';
import { download } from './shared/files.js';
import { byId, element, notify, openPage } from './shared/page.js';

const SIDES = [16, 32, 64, 128, 256, 512, 1024];
const CROSSOVER_HEADER = ['Unknowns', 'CPU, ms per CG step', 'WebGPU, ms per CG step'];

const device = await openPage('There is nothing to measure without it.');
let report;

/** Shows rows as they come, and gives them as objects. */
async function fillTable(table, header, rows) {
  const add = (tag, cells) =>
    table.append(element('tr', {}, ...cells.map((cell) => element(tag, {}, String(cell)))));
  table.replaceChildren();
  add('th', header);
  const records = [];
  for await (const row of rows) {
    add('td', row);
    records.push(Object.fromEntries(header.map((name, i) => [name, row[i]])));
  }
  return records;
}

async function* crossoverRows(sides) {
  for (const side of sides) {
    const A = poisson2d(side);
    const solvers = await Promise.all(
      [{ backend: 'cpu' }, { device }].map((where) =>
        createSolver(A, { ...where, method: 'cg', rtol: 0 }),
      ),
    );
    const [cpu, gpu] = solvers.map((solver) => perStep(solver, rightHandSide(A), 'cg'));
    const times = await medians({ cpu, gpu }, 3);
    for (const solver of solvers) solver.destroy();
    yield [A.rows, Number(times.cpu.toPrecision(3)), Number(times.gpu.toPrecision(3))];
  }
}

async function timeToAnswer(side) {
  const A = poisson3d(side);
  const seconds = async (where) => {
    const { converged, timings } = await solve(A, rightHandSide(A), where);
    if (!converged) throw new Error('A solve did not converge.');
    return timings.total / 1000;
  };
  const [first, gpu, cpu] = [
    await seconds({ device }),
    await seconds({ device }),
    await seconds({ backend: 'cpu' }),
  ];
  byId('headline').textContent =
    `Your GPU solved ${A.rows.toLocaleString('en')} unknowns in ${gpu.toFixed(2)} s, and your CPU in ${cpu.toFixed(2)} s. ` +
    `So the ${gpu < cpu ? 'GPU' : 'CPU'} is ${Math.max(gpu / cpu, cpu / gpu).toFixed(1)} times as fast. ` +
    `The GPU's first solve, which compiles the shaders, took ${first.toFixed(2)} s.`;
  return { unknowns: A.rows, first, gpu, cpu };
}

async function run() {
  const only = byId('scope').value;
  byId('state').textContent = 'Measuring…';
  const answer = await timeToAnswer(only || device.adapterInfo.isFallbackAdapter ? 24 : 100);
  const constants = await measureConstants(device);
  await fillTable(
    byId('constants'),
    ['What your GPU charges', 'Measured'],
    [
      ['A dispatch', `${(1000 * constants.dispatch).toPrecision(2)} µs`],
      ['A step between two barriers', `${(1000 * constants.serialTask).toPrecision(2)} µs`],
      ['A readback', `${constants.readback.toFixed(2)} ms`],
      ['Compiling a small shader', `${constants.pipeline.toFixed(1)} ms`],
      ['Bandwidth', `${(constants.bytes / 1e6).toFixed(1)} GB/s`],
    ],
  );
  const kernels = await fillTable(
    byId('kernels'),
    kernelRows.header,
    kernelRows(device, speedProblems([], only), only ? 1 : 3),
  );
  const steps = await fillTable(
    byId('crossover'),
    CROSSOVER_HEADER,
    crossoverRows(only ? SIDES.slice(1, 3) : SIDES),
  );
  const [size, cpu, gpu] = CROSSOVER_HEADER;
  const crossover = steps[steps.findLastIndex((row) => row[gpu] >= row[cpu]) + 1]?.[size] ?? null;
  const { vendor, architecture, isFallbackAdapter: software } = device.adapterInfo;
  report = {
    adapter: { vendor, architecture, software },
    browser: navigator.userAgent,
    answersChecked: true,
    answer,
    constants,
    kernels,
    steps,
    crossover,
  };
  byId('state').textContent = [
    'All answers agree with the CPU.',
    crossover
      ? `WebGPU is faster from ${crossover} unknowns.`
      : 'The CPU is faster at the largest size tried.',
    software ? 'This is a software adapter, which says nothing about hardware.' : '',
  ].join(' ');
}

byId('run').disabled = !device;
byId('run').addEventListener('click', async ({ target }) => {
  target.disabled = true;
  await run().catch((error) => notify(error.message));
  [target.disabled, byId('download').disabled] = [false, !report];
});
byId('download').addEventListener('click', () =>
  download('webkrylov-benchmark.json', JSON.stringify(report, null, 2)),
);
