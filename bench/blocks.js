// Block orthogonalization against a basis of 64 vectors, beside the triad and a tiled matrix product.
import { GpuBackend } from '../src/backends/webgpu/backend.ts';
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { Orthonormalizer } from '../src/scheduler/orthonormalize.ts';
import { Workspace } from '../src/scheduler/workspace.ts';
import { createTiledProduct } from './tiled-product.js';
import { describeAdapter, markdownTable, medians, percent, perRepeat } from './timing.js';
import { createTriad } from './triad.js';

const [ROWS, KNOWN] = [65_536, 64];
const HEADER = [
  'Width',
  "Share of the triad's bandwidth",
  "Share of the tiled product's flops",
  'Gram product alone',
  'Update alone',
];

async function loadPrograms(backend, width) {
  const space = new Workspace(backend, { complex: false, extended: false });
  const basis = space.block('basis', ROWS, KNOWN + width, { width });
  const [V, W] = [basis.columns(0, KNOWN), basis.columns(KNOWN, basis.count)];
  const [H, zero] = ['H', 'zero'].map((label) => ({
    table: space.table(label, basis.count * width),
    offset: 0,
    stride: basis.count,
  }));
  const orthonormalizer = new Orthonormalizer(space, basis.count, width);
  const programs = Object.entries({
    whole: (step) => orthonormalizer.record(step, basis, H),
    gram: (step) => step.gram(H, V, W),
    update: (step) => step.accumulate(W, -1, V, zero),
  }).map(([name, record]) => [name, space.record(name, record)]);
  const machine = await backend.load(space, Infinity);
  for (let j = 0; j < basis.count; j++)
    machine.upload(
      basis.column(j),
      j < KNOWN ? { re: new Float64Array(ROWS).fill(1, j, j + 1) } : randomNumbers(ROWS, false, j),
    );
  const measurement = (program) =>
    perRepeat((repeats) => {
      machine.run(Array(repeats).fill(program));
      return machine.read();
    });
  const measurements = programs.map(([name, program]) => [name, measurement(program)]);
  return { machine, measurements: Object.fromEntries(measurements) };
}

export default async function main(_, print) {
  const device = await ownDevice();
  const [triad, product] = [await createTriad(device, ROWS), await createTiledProduct(device)];
  const rows = [];
  for (const width of [8, 16, 32]) {
    const { machine, measurements } = await loadPrograms(new GpuBackend(device), width);
    const times = await medians({
      triad: triad.measure,
      product: product.measure,
      ...measurements,
    });
    machine.destroy();
    // Each of two passes reads all columns twice and writes the block. Its triangle needs half a square.
    const bytes = 2 * 4 * ROWS * (2 * KNOWN + 3 * width);
    const flops = (columns, name) => (2 * ROWS * width * columns) / times[name] / times.product;
    rows.push([
      width,
      percent(bytes / times.whole / times.triad),
      percent(flops(2 * (2 * KNOWN + width), 'whole')),
      percent(flops(KNOWN, 'gram')),
      percent(flops(KNOWN, 'update')),
    ]);
  }
  await print(describeAdapter(device));
  await print(markdownTable(HEADER, rows));
}
