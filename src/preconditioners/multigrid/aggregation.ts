// Which unknowns of a level become one node of the next (Vaněk, Mandel and Brezina 1996).
import type { Csr, Pattern } from '../../matrix/csr.js';
import { ownRows } from '../../matrix/loops/index.js';
import { multiplying } from '../../matrix/products.js';
import { indexRange, selection } from '../../matrix/rearrange.js';
import { signedSizes } from '../../matrix/survey.js';
import { byEntry, changed, toEntries, toRows } from '../../portable/uses.js';
import type { Job } from '../../yield.js';
import { mirrored, passes, withMirrors } from './passes.js';
import { NEGLIGIBLE } from './settings.js';

/** The sizes of the couplings between nodes, beside a unit diagonal. */
export interface Couplings extends Pattern {
  readonly sizes: Float32Array;
  /** Of each node's couplings to others. */
  readonly strongest: Float32Array;
}

/** Where each unknown is a node. An entry counts as its mirror image does, if that is larger. */
export function* entryCouplings(A: Csr, weights: Float64Array, hermitian: boolean): Job<Couplings> {
  const { rows, cols, rowPtr, colIdx } = A;
  const [sizes, strongest] = [new Float32Array(colIdx.length), new Float32Array(rows)];
  const entries = mirrored(signedSizes(A.values), hermitian);
  yield* passes.job('weighRows', A, [
    ...withMirrors(A, hermitian),
    entries,
    weights,
    hermitian,
    toEntries(sizes),
    toRows(strongest),
  ]);
  return { rows, cols, rowPtr, colIdx, sizes, strongest };
}

/** For nodes of `size` unknowns. */
export function* nodeCouplings(A: Csr, size: number, weights: Float64Array): Job<Couplings> {
  const nodes = A.rows / size;
  const nodeOf = indexRange(0, A.rows).map((row) => row / size);
  const nodeStarts = indexRange(0, nodes + 1).map((node) => node * size);
  const sum = { rows: nodes, cols: A.rows, rowPtr: nodeStarts, colIdx: indexRange(0, A.rows) };
  const sizes = { ...A, values: { re: signedSizes(A.values).map(Math.abs) } };
  const byColumns = yield* multiplying(sizes, selection(nodeOf, nodes, { re: weights }), false);
  const graph = yield* multiplying({ ...sum, values: { re: weights } }, byColumns, false);
  return yield* entryCouplings(graph, new Float64Array(nodes).fill(1), true);
}

/**
 * Marks the entries that are at least `threshold` times the strongest coupling at both their ends.
 * Asking both keeps a soft node from tying two stiff regions into one aggregate.
 */
export function* strongEntries(graph: Couplings, threshold: number): Job<Uint8Array> {
  const strong = new Uint8Array(graph.colIdx.length);
  yield* passes.job('markRows', graph, [
    ...ownRows(graph),
    byEntry(graph.sizes),
    graph.strongest,
    threshold,
    NEGLIGIBLE,
    toEntries(strong),
  ]);
  return strong;
}

export interface Aggregates {
  /** For each node; -1 where its couplings are negligible. */
  readonly aggregateOf: Int32Array;
  readonly count: number;
}

export function* aggregate(graph: Couplings, strong: Uint8Array): Job<Aggregates> {
  let aggregateOf = new Int32Array(graph.rows).fill(-1);
  const count = new Int32Array(1);
  yield* passes.job('found', graph, [
    ...ownRows(graph),
    byEntry(strong),
    changed(aggregateOf),
    changed(count),
  ]);
  for (let required = 1; required >= 0 && aggregateOf.includes(-1); required--) {
    const joined = new Int32Array(graph.rows);
    yield* passes.job('join', graph, [
      ...ownRows(graph),
      byEntry(graph.sizes),
      byEntry(strong),
      required,
      NEGLIGIBLE,
      aggregateOf,
      toRows(joined),
    ]);
    aggregateOf = joined;
  }
  return { aggregateOf, count: count[0] };
}
