// Finds clusters of tightly coupled nodes on the device, and inverts their blocks.
import blocks from '../../../../shaders/set-up/blocks.wgsl?raw';
import { floatBits } from '../format.js';
import { aggregate, contracted, groupMatrix, type Aggregates } from './aggregation.js';
import { listed, zeroBlocks, type DeviceBlocks, type ListedBlocks } from './blocks.js';
import { POWER_STEPS } from './diagonals.js';
import { clear, copy, productPattern } from './matrices.js';
import { tooDense, type DeviceArray, type DeviceWork } from './work.js';

export interface DeviceClusters {
  /** It has a block for any two nodes of one cluster. */
  readonly pattern: Omit<DeviceBlocks, 'values'>;
  /** Groups whole clusters along their strong couplings, once. */
  aggregate(threshold: number, least: number): Promise<Aggregates>;
}

/** `inverse` is that of the diagonal. A cluster has `most` nodes, tied by couplings of at least `tight`. */
export async function findClusters(
  work: DeviceWork,
  a: DeviceBlocks,
  inverse: DeviceArray,
  { tight, most, rounds }: Record<'tight' | 'most' | 'rounds', number>,
): Promise<DeviceClusters> {
  const { rows, height: size } = a;
  const graph = { ...a, values: work.array('f32', a.count, 'couplings') };
  work.run(blocks, 'weigh_blocks', rows, { a, inverse, sizes: graph.values, size });
  const [leaders, joined] = ['leaders', 'cluster sizes'].map((label) =>
    work.array('u32', rows, label),
  );
  const choices = work.array('u32', 2 * rows, 'choices of partners');
  const args = { graph, leaders, joined, choices };
  work.run(blocks, 'lead_alone', rows, { leaders });
  for (let round = 0; round < rounds; round++) {
    clear(work, choices);
    for (const decide of [false, true])
      work.run(blocks, 'choose_partners', rows, { ...args, most, least: floatBits(tight), decide });
    work.run(blocks, 'merge_partners', rows, args);
  }
  const toLeaders = groupMatrix(work, rows, 1);
  copy(work, leaders, toLeaders.pattern, rows, toLeaders.base);
  const { graph: between, members } = await contracted(work, graph, toLeaders);
  const nodes = (await productPattern(work, toLeaders, members, 'clusters')) ?? tooDense();
  work.free(
    graph.values,
    joined,
    choices,
    toLeaders.pattern,
    toLeaders.values,
    members.pattern,
    nodes.values,
  );
  return {
    pattern: { ...nodes, height: size, width: size },
    async aggregate(threshold, least) {
      const { aggregateOf: source, count } = await aggregate(work, between, threshold, least);
      const aggregateOf = work.array('u32', rows, 'aggregates');
      work.run(blocks, 'follow_leaders', rows, { leaders, source, result: aggregateOf });
      work.free(source, leaders, between.pattern, between.values);
      return { aggregateOf, count };
    },
  };
}

/** Gives the inverse S of A's part within clusters, over a bound on the eigenvalues of S·A. `x` is random. */
export function dampedClusterInverse(
  work: DeviceWork,
  a: ListedBlocks,
  { pattern }: DeviceClusters,
  { inverse, damped: x }: Record<'inverse' | 'damped', DeviceArray>,
  shift: number,
): ListedBlocks {
  const { rows, height: size, entries } = a;
  const s = zeroBlocks(work, pattern, 'inverse clusters');
  const y = work.array('f32', entries.rows, 'power iterate');
  const norms = work.array('u32', POWER_STEPS + 1, 'eigenvalue bounds');
  work.withValues(() => {
    const args = { a, c: s, inverse, result: s.values, size, shift: floatBits(shift) };
    work.run(blocks, 'invert_clusters', rows, args);
    clear(work, norms);
    for (let step = 1; step <= POWER_STEPS; step++) {
      work.run(blocks, 'power_product', entries.rows, { a: entries, inverse, x, y, norms, step });
      work.run(blocks, 'power_solve', rows, { s, x, y, norms, step, size });
    }
    work.run(blocks, 'damp', s.values.length, { norms, values: s.values, steps: POWER_STEPS });
  });
  return listed(work, s, 'inverse clusters');
}
