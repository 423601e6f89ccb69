// Aggregates nodes on the device, and makes the prolongators that go with the aggregates.
import aggregation from '../../../../shaders/set-up/aggregation.wgsl?raw';
import { floatBits } from '../format.js';
import {
  multiplyInto,
  newMatrix,
  productPattern,
  scan,
  transposePattern,
  type NewMatrix,
} from './matrices.js';
import { LONGEST_ROW, MOST_STEPS, tooDense } from './work.js';
import type { DeviceArray, DeviceMatrix, DevicePattern, DeviceWork } from './work.js';

/** Each round leaves about a third of the nodes undecided. */
const CONTEST_ROUNDS = 14;

export interface DeviceUnknowns {
  /** Each node has this many unknowns. */
  readonly size: number;
  /** The coarse levels must hold this many vectors, which `nearNull` has one after another. */
  readonly vectors: number;
  readonly nearNull: DeviceArray;
}

export interface Aggregates {
  /** A node that belongs to no aggregate has all bits set. */
  readonly aggregateOf: DeviceArray;
  readonly count: number;
}

/** Gives the sizes of the couplings between nodes of `size` unknowns. */
export async function couplingsOf(
  work: DeviceWork,
  a: DeviceMatrix,
  inverse: DeviceArray,
  size: number,
  hermitian: boolean,
): Promise<DeviceMatrix> {
  const sizes = work.array('f32', a.count, 'couplings');
  work.run(aggregation, 'weigh_entries', a.rows, { a, inverse, sizes, hermitian });
  const entries = { ...a, values: sizes };
  if (size === 1) return entries;
  const nodes = groupMatrix(work, a.rows, size);
  const { graph, members } = await contracted(work, entries, nodes);
  work.free(sizes, nodes.pattern, nodes.values, members.pattern);
  return graph;
}

/** Gives the matrix of ones that takes each run of `size` rows to a column. */
export function groupMatrix(work: DeviceWork, rows: number, size: number): NewMatrix {
  const groups = newMatrix(work, 'nodes', [rows, rows / size, rows]);
  const { pattern, values: ones, base } = groups;
  work.run(aggregation, 'list_nodes', rows, { pattern, ones, base, size });
  return groups;
}

/** Sums the entries between each two groups. `members` is the transposed pattern of `groups`. */
export async function contracted(
  work: DeviceWork,
  entries: DeviceMatrix,
  groups: DeviceMatrix,
): Promise<{ graph: NewMatrix; members: DevicePattern }> {
  const members = (await transposePattern(work, groups, 'node sums')) ?? tooDense();
  const byColumns =
    (await productPattern(work, entries, groups, 'couplings to nodes')) ?? tooDense();
  const graph =
    (await productPattern(work, members, byColumns, 'couplings of nodes')) ?? tooDense();
  multiplyInto(work, byColumns, entries, groups);
  multiplyInto(work, graph, { ...members, values: groups.values }, byColumns);
  work.free(members.sources, members.values, byColumns.pattern, byColumns.values);
  return { graph, members };
}

/** It leaves the weak couplings of the graph with a minus sign. */
export async function aggregate(
  work: DeviceWork,
  graph: DeviceMatrix,
  threshold: number,
  least: number,
): Promise<Aggregates> {
  const { rows } = graph;
  const negligible = floatBits(least);
  const strongest = work.array('f32', rows, 'strongest couplings');
  const [keys, near] = ['keys', 'nearby keys'].map((label) => work.array('u32', rows, label));
  const counts = work.array('u32', rows + 1, 'root counts');
  work.run(aggregation, 'find_strongest', rows, { graph, strongest });
  work.run(aggregation, 'mark_weak', rows, {
    graph,
    strongest,
    sizes: graph.values,
    keys,
    negligible,
    threshold: floatBits(threshold),
  });
  for (let round = 0; round < CONTEST_ROUNDS; round++) {
    work.run(aggregation, 'contest', rows, { graph, near: keys, keys: near, decide: false });
    work.run(aggregation, 'contest', rows, { graph, near, keys, decide: true });
  }
  work.run(aggregation, 'count_roots', rows, { keys, counts });
  scan(work, counts);
  work.run(aggregation, 'number_roots', rows, { keys, counts, aggregates: near });
  for (const turn of [0, 1, 2]) {
    const [known, joined] = turn === 1 ? [keys, near] : [near, keys];
    work.run(aggregation, 'join', rows, { graph, known, joined, negligible, weak: turn === 2 });
  }
  const [count] = await work.flush(counts, rows);
  work.free(strongest, near, counts);
  return { aggregateOf: keys, count };
}

/** Cuts the near-null vectors into aggregates. */
export function listTentative(
  work: DeviceWork,
  rows: number,
  { aggregateOf: aggregates, count }: Aggregates,
  { size, vectors, nearNull: fine }: DeviceUnknowns,
): NewMatrix {
  const T = newMatrix(work, 'tentative prolongation', [rows, count * vectors, rows * vectors]);
  const { pattern, values, base } = T;
  work.run(aggregation, 'count_tentative', rows, { aggregates, pattern, size, vectors });
  scan(work, pattern, rows + 1);
  work.run(aggregation, 'list_tentative', rows, {
    aggregates,
    near_null: fine,
    pattern,
    values,
    size,
    vectors,
    base,
  });
  return T;
}

/** Gives T with the unknowns and anchors of the coarse level, and frees the aggregates. */
export async function tentative(
  work: DeviceWork,
  rows: number,
  aggregates: Aggregates,
  fine: DeviceUnknowns,
  fineAnchors: DeviceArray,
): Promise<{ T: NewMatrix; coarse: DeviceUnknowns; anchors: DeviceArray }> {
  const [T, { vectors }] = [listTentative(work, rows, aggregates, fine), fine];
  // One thread takes each pair of vectors through all the members of an aggregate.
  const largest = Math.min(LONGEST_ROW, Math.floor(MOST_STEPS / vectors ** 2));
  const members = (await transposePattern(work, T, 'members', largest)) ?? tooDense();
  const nearNull = work.array('f32', T.cols * vectors, 'near null space');
  const anchors = work.array('f32', T.cols, 'anchors');
  const { sources } = members;
  for (let vector = 0; vector < vectors; vector++)
    work.run(aggregation, 'orthonormalize', aggregates.count, {
      vector,
      members,
      sources,
      anchors: fineAnchors,
      values: T.values,
      near_null: nearNull,
      coarse_anchors: anchors,
      vectors,
    });
  work.free(aggregates.aggregateOf, members.pattern, members.values, sources);
  return { T, coarse: { size: vectors, vectors, nearNull }, anchors };
}

/** Gives I − damping·damped·A, which smooths T. In a scalar problem it takes over the values of the graph. */
export function jacobiStep(
  work: DeviceWork,
  { A: a, damped, unknowns }: { A: DeviceMatrix; damped: DeviceArray; unknowns: DeviceUnknowns },
  graph: DeviceMatrix,
  damping: number,
  negligible: number,
  hermitian: boolean,
): DeviceMatrix {
  const scalar = unknowns.size === 1 && unknowns.vectors === 1;
  const kept = scalar
    ? { ...graph, pattern: work.array('u32', a.pattern.length, 'strong columns') }
    : { ...a, values: work.array('f32', a.count, 'Jacobi step') };
  if (scalar)
    work.run(aggregation, 'list_step', a.rows, { a: graph, pattern: kept.pattern, base: a.base });
  else work.free(graph.values);
  if (graph.pattern !== a.pattern) work.free(graph.pattern);
  const args = { a, kept, damped, near_null: unknowns.nearNull, scalar, hermitian };
  work.withValues(() =>
    work.run(aggregation, 'jacobi_step', a.rows, {
      ...args,
      result: kept.values,
      damping: floatBits(damping),
      negligible: floatBits(negligible),
    }),
  );
  return kept;
}

/** Gives the size that each coarse diagonal entry would have without cancellation. */
export function restrictReference(
  work: DeviceWork,
  r: DeviceMatrix,
  fine: DeviceArray,
): DeviceArray {
  const coarse = work.array('f32', r.rows, 'diagonal sizes');
  work.withValues(() => work.run(aggregation, 'restrict_reference', r.rows, { r, fine, coarse }));
  return coarse;
}
