// A solve with complete factors on WebGPU, as a share of the triad's bandwidth.
import { GpuBackend } from '../src/backends/webgpu/backend.ts';
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import { factorize } from '../src/direct/factorize.ts';
import { inverseBy } from '../src/direct/inverse.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { Workspace } from '../src/scheduler/workspace.ts';
import { yieldIfDue } from '../src/yield.ts';
import { factoredFamilies } from './problems.js';
import { describeAdapter, markdownTable, medians, percent, perRepeat, ratio } from './timing.js';
import { createTriad } from './triad.js';

const HEADER = [
  'Solve with factors',
  'Levels',
  'MB read',
  'Over the sparse factors',
  'Share of the triad',
  'Four columns over one',
];

async function loadSolve(device, factors, width) {
  const backend = new GpuBackend(device);
  const { rows, complex } = factors;
  const space = new Workspace(backend, { complex, extended: false });
  const [b, x] = ['b', 'x'].map((label) => space.block(label, rows, width));
  const inverse = inverseBy(factors).attach(space, width);
  const program = space.record('solve', (step) => step.apply(x, inverse, b));
  const machine = await backend.load(space, Infinity);
  for (let j = 0; j < width; j++) machine.upload(b.column(j), randomNumbers(rows, complex, j));
  const measure = perRepeat((repeats) => {
    machine.run(Array(repeats).fill(program));
    return machine.read();
  });
  return { measure, destroy: () => machine.destroy() };
}

const sumOver = (list, count) => list.reduce((sum, one) => sum + count(one), 0);
const trapezoid = (pivots, rows) => pivots * (rows - (pivots - 1) / 2);

function sparseEntries({ shapes }) {
  let entries = 0;
  for (let at = 0; at < shapes.length; at += 2)
    entries += trapezoid(shapes[at], shapes[at] + shapes[at + 1]);
  return entries;
}

export default async function main({ only = '' }, print) {
  const device = await ownDevice();
  await print(describeAdapter(device));
  const table = [];
  for (const [name, make] of Object.entries(factoredFamilies())) {
    if (!name.includes(only)) continue;
    const options = { pause: yieldIfDue, memoryLimit: Infinity, parallel: true };
    const factors = await factorize(parseCsr(make()), options);
    const { lower, upper } = factors.blocks();
    const [first, second = first] = factors.stored.triangles;
    const entries = sumOver([...lower.blocks, ...upper.blocks], ({ pivots, rows }) =>
      trapezoid(pivots, rows),
    );
    const bytes = (factors.complex ? 8 : 4) * entries;
    const held = [
      await createTriad(device, Math.ceil(bytes / 12)),
      await loadSolve(device, factors, 1),
      await loadSolve(device, factors, 4),
    ];
    const [triad, one, four] = held.map(({ measure }) => measure);
    const measured = await medians({ triad, one, four }, 3);
    table.push([
      name,
      lower.blocks.at(-1).level + 1,
      (bytes / 1e6).toFixed(0),
      ratio(entries, sumOver([first, second], sparseEntries)),
      percent(bytes / measured.one / measured.triad),
      ratio(measured.four, measured.one),
    ]);
    for (const resource of held) resource.destroy();
    factors.release();
  }
  await print(markdownTable(HEADER, table));
}
