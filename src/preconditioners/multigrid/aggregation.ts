// Which unknowns of a level become one node of the next (Vaněk, Mandel and Brezina 1996).
import { findEntry, type Csr, type Pattern } from '../../matrix/csr.js';
import { multiplying } from '../../matrix/products.js';
import { indexRange, selection } from '../../matrix/rearrange.js';
import { signedSizes } from '../../matrix/survey.js';
import { inSlices, type Job } from '../../yield.js';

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
  const [graph, entries] = [
    { rows, cols, rowPtr, colIdx, sizes, strongest },
    signedSizes(A.values),
  ];
  yield* inSlices(rows, colIdx.length, (start, end) =>
    weighRows(graph, entries, weights, hermitian, start, end),
  );
  return graph;
}

function weighRows(
  graph: Couplings,
  entries: Float64Array,
  weights: Float64Array,
  hermitian: boolean,
  start: number,
  end: number,
): void {
  const { rowPtr, colIdx, sizes, strongest } = graph;
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    let most = 0;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const col = colIdx[k];
      if (col === row) continue;
      const mirror = hermitian ? -1 : findEntry(graph, col, row);
      let size = Math.abs(entries[k]);
      if (mirror >= 0) size = Math.max(size, Math.abs(entries[mirror]));
      sizes[k] = size *= weights[row] * weights[col];
      if (size > most) most = size;
    }
    strongest[row] = most;
  }
}

/** For nodes whose unknowns start at `nodeStarts`. */
export function* nodeCouplings(
  A: Csr,
  nodeStarts: Int32Array,
  weights: Float64Array,
): Job<Couplings> {
  const nodes = nodeStarts.length - 1;
  const nodeOf = new Int32Array(A.rows);
  for (let node = 0; node < nodes; node++)
    nodeOf.fill(node, nodeStarts[node], nodeStarts[node + 1]);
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
  yield* inSlices(graph.rows, strong.length, (start, end) =>
    markRows(graph, threshold, strong, start, end),
  );
  return strong;
}

function markRows(
  { rowPtr, colIdx, sizes, strongest }: Couplings,
  threshold: number,
  strong: Uint8Array,
  start: number,
  end: number,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const least = Math.max(NEGLIGIBLE, threshold * strongest[row]);
    for (const last = rowPtr[row + 1]; k < last; k++)
      strong[k] = Number(sizes[k] >= least && sizes[k] >= threshold * strongest[colIdx[k]]);
  }
}

/** Beside a unit diagonal. The smoother alone deals with rows that have only such couplings. */
export const NEGLIGIBLE = 1e-4;

export interface Aggregates {
  /** For each node; -1 where its couplings are negligible. */
  readonly aggregateOf: Int32Array;
  readonly count: number;
}

export function* aggregate(graph: Couplings, strong: Uint8Array): Job<Aggregates> {
  let aggregateOf = new Int32Array(graph.rows).fill(-1);
  let count = 0;
  yield* inSlices(graph.rows, strong.length, (start, end) => {
    count = found(graph, strong, aggregateOf, count, start, end);
  });
  for (const required of [strong, undefined]) {
    const joined = aggregateOf.slice();
    join(graph, required, aggregateOf, joined);
    aggregateOf = joined;
    yield undefined;
  }
  return { aggregateOf, count };
}

/** A node whose strong neighbours are all free founds an aggregate with them. Gives the new count. */
function found(
  { rowPtr, colIdx }: Pattern,
  strong: Uint8Array,
  rooted: Int32Array,
  before: number,
  start: number,
  end: number,
): number {
  let count = before;
  for (let node = start; node < end; node++) {
    let coupled = false;
    let free = rooted[node] < 0;
    for (let k = rowPtr[node]; free && k < rowPtr[node + 1]; k++) {
      if (!strong[k]) continue;
      coupled = true;
      free = rooted[colIdx[k]] < 0;
    }
    if (!coupled || !free) continue;
    rooted[node] = count;
    for (let k = rowPtr[node]; k < rowPtr[node + 1]; k++) if (strong[k]) rooted[colIdx[k]] = count;
    count++;
  }
  return count;
}

/** Each other node joins the aggregate that it is most coupled to. */
function join(
  { rows, rowPtr, colIdx, sizes }: Couplings,
  required: Uint8Array | undefined,
  known: Int32Array,
  joined: Int32Array,
): void {
  for (let node = 0; node < rows; node++) {
    if (known[node] >= 0) continue;
    for (let k = rowPtr[node], strongest = NEGLIGIBLE; k < rowPtr[node + 1]; k++) {
      if ((required && !required[k]) || known[colIdx[k]] < 0 || sizes[k] < strongest) continue;
      strongest = sizes[k];
      joined[node] = known[colIdx[k]];
    }
  }
}
