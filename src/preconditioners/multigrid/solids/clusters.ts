// A sliver ties a few nodes so tightly that none can move alone. Such nodes form a cluster, which the
// smoother solves for as a whole, and which no aggregate divides.
import { transposing, type Csr } from '../../../matrix/csr.js';
import { multiplying } from '../../../matrix/products.js';
import { indexRange, selection } from '../../../matrix/rearrange.js';
import { ownRows } from '../../../matrix/loops/index.js';
import { byEntry, changed, Use } from '../../../portable/uses.js';
import type { Job } from '../../../yield.js';
import { aggregate, entryCouplings, strongEntries, type Aggregates } from '../aggregation.js';
import { CLUSTERS, nodesInCluster } from '../settings.js';
import {
  addBlocks,
  blockLoops,
  blockPattern,
  ownNodes,
  zeroBlocks,
  type BlockMatrix,
  type BlockPattern,
} from './block-matrix.js';

export interface Clusters {
  /** It has a block for any two nodes of one cluster. */
  readonly pattern: BlockPattern;
  /** Groups whole clusters along their strong couplings. */
  aggregate(threshold: number): Job<Aggregates>;
}

/** `weights` give A a unit diagonal. */
export function* findClusters(A: BlockMatrix, weights: Float64Array): Job<Clusters> {
  const { nodes, height: size } = A;
  const { rows } = nodes;
  const sizes = new Float32Array(nodes.colIdx.length);
  yield* blockLoops.job('weighBlocks', A.extent, [
    ...ownNodes(A),
    size,
    byEntry(A.values),
    weights,
    new Use(sizes, 'entries', false, true, nodes.rowPtr),
  ]);

  // A cluster goes by the number of its first node.
  const [leaders, counts] = [indexRange(0, rows), new Int32Array(rows).fill(1)];
  const [strengths, partners] = [new Float64Array(rows), new Int32Array(rows)];
  for (let round = 0; round < CLUSTERS.rounds; round++) {
    yield* blockLoops.job('choosePartners', nodes, [
      ...ownRows(nodes),
      byEntry(sizes),
      CLUSTERS.tight,
      nodesInCluster(size),
      leaders,
      counts,
      changed(strengths.fill(0)),
      changed(partners.fill(-1)),
    ]);
    if (partners.every((partner) => partner < 0)) break;
    yield* blockLoops.job('mergePartners', { rows }, [partners, changed(leaders), changed(counts)]);
  }
  const toLeaders = selection(leaders, rows);
  const members = yield* transposing(toLeaders);

  function* aggregateClusters(threshold: number): Job<Aggregates> {
    const between: Csr = { ...nodes, values: { re: new Float64Array(sizes) } };
    const sums = yield* multiplying(members, yield* multiplying(between, toLeaders, false), false);
    const graph = yield* entryCouplings(sums, new Float64Array(rows).fill(1), true);
    const { aggregateOf, count } = yield* aggregate(graph, yield* strongEntries(graph, threshold));
    return { aggregateOf: leaders.map((leader) => aggregateOf[leader]), count };
  }
  const pattern = blockPattern(yield* multiplying(toLeaders, members, true), size, size);
  return { pattern, aggregate: aggregateClusters };
}

/** Inverts the part of A that lies within clusters. */
export function* clusterInverse(
  A: BlockMatrix,
  pattern: BlockPattern,
  weights: Float64Array,
  shift: number,
): Job<BlockMatrix> {
  const [inverse, { unknowns }] = [zeroBlocks(pattern), CLUSTERS];
  yield* addBlocks(inverse, 1, A);
  yield* blockLoops.job(
    'invertClusters',
    pattern.extent,
    [
      pattern.nodes.rowPtr,
      pattern.nodes.colIdx,
      pattern.height,
      changed(inverse.values),
      weights,
      shift,
      new Int32Array(unknowns),
      new Float64Array(unknowns),
      new Float64Array(unknowns ** 2),
      new Float64Array(unknowns),
    ],
    { weight: unknowns / 2 },
  );
  return inverse;
}
