// The Cholesky factorization on WebGPU, as a share of the flops of a plain tiled matrix product.
import { GpuBackend } from '../src/backends/webgpu/backend.ts';
import { GpuSession } from '../src/backends/webgpu/session.ts';
import { factorCholesky } from '../src/backends/webgpu/set-up/cholesky.ts';
import { uploadPattern } from '../src/backends/webgpu/set-up/matrices.ts';
import { DeviceWork } from '../src/backends/webgpu/set-up/work.ts';
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import { structureToFactor } from '../src/direct/blocks/structure.ts';
import { PatternAnalysis } from '../src/direct/pattern-analysis.ts';
import { elasticity3d } from '../src/gallery/index.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { atOnce, yieldIfDue } from '../src/yield.ts';
import { factoredFamilies } from './problems.js';
import { createTiledProduct } from './tiled-product.js';
import { describeAdapter, markdownTable, medians, percent, perRepeat, ratio } from './timing.js';

const HEADER = [
  'Factorization',
  'Unknowns',
  'Gflop',
  'Dispatches',
  'Work space over the blocks',
  'Share of the tiled product',
  'With the flops for the blocks',
];

/** Gives the dispatches that factor A, ready to run again. */
export async function loadFactorization(device, A, overrides) {
  const backend = new GpuBackend(device, overrides);
  const work = new DeviceWork(backend, Infinity, yieldIfDue);
  const analysis = await new PatternAnalysis(A).within(Infinity, yieldIfDue, Infinity, true);
  const structure = atOnce(structureToFactor(analysis, backend.bindingBytes));
  const a = await uploadPattern(work, A, 'matrix');
  work.write(a.values, Float32Array.from(A.values.re));
  const made = await factorCholesky(work, a, A, structure, false);
  await work.flush();
  const bytesOf = (labels) =>
    [...work.alive].reduce((sum, { label, size }) => sum + (labels.test(label) ? size : 0), 0);
  const workSpace = bytesOf(/^(panels|updates)/) / bytesOf(/^factors/);
  return { ...made, work, analysis, structure, a, workSpace };
}

export default async function main({ only = '' }, print) {
  const device = await ownDevice();
  await print(describeAdapter(device));
  const { Biharmonic, 'Tetrahedral solid': tetrahedra } = factoredFamilies();
  const cases = {
    Biharmonic,
    'Tetrahedral solid': tetrahedra,
    'Elasticity 14³': () => elasticity3d(14).A,
  };
  const product = await createTiledProduct(device);
  const table = [];
  for (const [name, make] of Object.entries(cases)) {
    if (!name.includes(only)) continue;
    const A = parseCsr(make());
    const { work, analysis, structure, workSpace } = await loadFactorization(device, A);
    const dispatches = work.renewal;
    const plan = { buffers: [], dispatches, staging: [] };
    const session = await GpuSession.open(work.backend.shared, plan);
    const time = perRepeat((repeats) => {
      for (let i = 0; i < repeats; i++) session.run(dispatches);
      return device.queue.onSubmittedWorkDone();
    });
    const measured = await medians({ time, rate: product.measure }, 3);
    // The blocks take more flops than sparse factors, for their inverses and for merging fronts.
    const flops = 2 * analysis.work;
    const forBlocks = structure.blocks.reduce(
      (sum, { pivots, rows }) => sum + pivots * (rows ** 2 - pivots ** 2 / 3),
      0,
    );
    table.push([
      name,
      A.rows,
      ratio(flops, 1e9),
      dispatches.length,
      ratio(workSpace, 1),
      ...[flops, forBlocks].map((count) => percent(count / measured.time / measured.rate)),
    ]);
    for (const resource of [session, work]) resource.destroy();
  }
  product.destroy();
  await print(markdownTable(HEADER, table));
}
