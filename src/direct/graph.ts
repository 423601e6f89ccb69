// The graph that orderings work on.
import { sortColumns } from '../matrix/assemble.js';
import { blockSizeOf } from '../matrix/block-size.js';
import type { Pattern } from '../matrix/csr.js';
import { adjacency } from '../matrix/graph.js';
import { inSlices, type Job } from '../yield.js';

/** Symmetric and without loops. A node stands for `weights` unknowns. */
export interface Graph extends Pattern {
  readonly weights: Int32Array;
}

/** Neighbouring unknowns with the same couplings, as those of a mesh node have, become one node. */
export function* nodeGraph(A: Pattern): Job<{ graph: Graph; firstUnknowns: Int32Array }> {
  const { rows, rowPtr, colIdx } = A;
  const [nodeOf, firsts] = [new Int32Array(rows), new Int32Array(rows + 1)];
  const size = blockSizeOf(A);
  let nodes = 0;
  for (let row = 0; row < rows; row++) {
    if (size > 1 ? row % size === 0 : row === 0 || !sameRows(A, row - 1, row))
      firsts[nodes++] = row;
    nodeOf[row] = nodes - 1;
  }
  firsts[nodes] = rows;
  const firstUnknowns = firsts.subarray(0, nodes + 1);
  const weights = new Int32Array(nodes).fill(1);
  for (let node = 0; nodes < rows && node < nodes; node++)
    weights[node] = firsts[node + 1] - firsts[node];
  if (nodes === rows) return { graph: { ...(yield* adjacency(A)), weights }, firstUnknowns };
  const [starts, columns] = [new Int32Array(nodes + 1), new Int32Array(colIdx.length)];
  const seenBy = new Int32Array(nodes).fill(-1);
  yield* inSlices(nodes, colIdx.length, (start, end) => {
    for (let node = start, count = starts[start]; node < end; starts[++node] = count) {
      for (let k = rowPtr[firsts[node]], last = rowPtr[firsts[node + 1]]; k < last; k++) {
        const other = nodeOf[colIdx[k]];
        if (seenBy[other] !== node) columns[count++] = other;
        seenBy[other] = node;
      }
      sortColumns(columns, starts[node], count);
    }
  });
  const merged = { rows: nodes, cols: nodes, rowPtr: starts, colIdx: columns };
  return { graph: { ...(yield* adjacency(merged)), weights }, firstUnknowns };
}

function sameRows({ rowPtr, colIdx }: Pattern, first: number, second: number): boolean {
  const length = rowPtr[first + 1] - rowPtr[first];
  if (length === 0 || length !== rowPtr[second + 1] - rowPtr[second]) return false;
  let coupled = false;
  for (let k = rowPtr[first]; k < rowPtr[second]; k++) {
    if (colIdx[k] !== colIdx[k + length]) return false;
    coupled ||= colIdx[k] === first;
  }
  return coupled;
}

/** The graph between the given nodes, in their order. `places` is scratch that holds -1. */
export function subgraph(graph: Graph, nodes: Int32Array, places: Int32Array): Graph {
  const { rowPtr, colIdx } = graph;
  let room = 0;
  for (let i = 0; i < nodes.length; i++) {
    places[nodes[i]] = i;
    room += rowPtr[nodes[i] + 1] - rowPtr[nodes[i]];
  }
  const [starts, columns] = [new Int32Array(nodes.length + 1), new Int32Array(room)];
  for (let i = 0, count = 0; i < nodes.length; starts[++i] = count) {
    for (let k = rowPtr[nodes[i]]; k < rowPtr[nodes[i] + 1]; k++)
      if (places[colIdx[k]] >= 0) columns[count++] = places[colIdx[k]];
  }
  for (let i = 0; i < nodes.length; i++) places[nodes[i]] = -1;
  const weights = nodes.map((node) => graph.weights[node]);
  return { rows: nodes.length, cols: nodes.length, rowPtr: starts, colIdx: columns, weights };
}
