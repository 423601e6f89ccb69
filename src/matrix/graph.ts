// Orderings from the graph of a square matrix.
import { atOnce, type Job } from '../yield.js';
import { countsToOffsets, type Pattern } from './csr.js';
import { groupByKey } from './rearrange.js';

const NODES_PER_TURN = 2 ** 15;

/** The pattern of A + Aᵀ without its diagonal. Neighbours are in no order. */
function* adjacency(A: Pattern): Job<Pattern> {
  const { rows, rowPtr, colIdx } = A;
  const symmetric = withoutDiagonal(A);
  if (symmetric) return symmetric;
  const starts = new Int32Array(rows + 1);
  for (let row = 0; row < rows; row++) {
    starts[row + 1] += rowPtr[row + 1] - rowPtr[row];
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) starts[colIdx[k] + 1]++;
  }
  countsToOffsets(starts);
  yield undefined;
  const next = starts.slice();
  const neighbours = new Int32Array(starts[rows]);
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      neighbours[next[row]++] = colIdx[k];
      neighbours[next[colIdx[k]]++] = row;
    }
    if (row % NODES_PER_TURN === 0) yield undefined;
  }
  const seenBy = new Int32Array(rows).fill(-1);
  const pointers = new Int32Array(rows + 1);
  for (let row = 0, count = 0; row < rows; row++) {
    seenBy[row] = row;
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      if (seenBy[neighbours[k]] === row) continue;
      seenBy[neighbours[k]] = row;
      neighbours[count++] = neighbours[k];
    }
    pointers[row + 1] = count;
    if (row % NODES_PER_TURN === 0) yield undefined;
  }
  return { rows, cols: rows, rowPtr: pointers, colIdx: neighbours.subarray(0, pointers[rows]) };
}

/** Undefined unless the pattern is symmetric, with sorted rows. */
function withoutDiagonal({ rows, rowPtr, colIdx }: Pattern): Pattern | undefined {
  const [starts, neighbours] = [new Int32Array(rows + 1), new Int32Array(rowPtr[rows])];
  const next = rowPtr.slice();
  for (let row = 0, k = 0, count = 0; row < rows; starts[++row] = count) {
    for (const end = rowPtr[row + 1]; k < end; k++) {
      const col = colIdx[k];
      if (next[col] === rowPtr[col + 1] || colIdx[next[col]++] !== row) return undefined;
      if (col !== row) neighbours[count++] = col;
    }
  }
  return { rows, cols: rows, rowPtr: starts, colIdx: neighbours.subarray(0, starts[rows]) };
}

/** The mean distance of an entry from the diagonal, with rows and columns at `positions`. */
export function meanBandwidth({ rows, rowPtr, colIdx }: Pattern, positions?: Int32Array): number {
  let total = 0;
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      total += Math.abs(positions ? positions[row] - positions[colIdx[k]] : row - colIdx[k]);
    }
  }
  return total / Math.max(1, colIdx.length);
}

/** An order that gathers the entries near the diagonal (Cuthill and McKee 1969, reversed). */
export function* reverseCuthillMcKee(A: Pattern): Job<Int32Array> {
  const { rows, rowPtr, colIdx } = yield* adjacency(A);
  const degree = (node: number): number => rowPtr[node + 1] - rowPtr[node];
  const order = new Int32Array(rows);
  const visit = new Int32Array(rows);
  // Breadth first from `root`, into `order` from `start` on. Gives the end of the component.
  function* search(root: number, start: number): Job<number> {
    const mark = ++visit[root];
    let end = start;
    order[end++] = root;
    for (let at = start; at < end; at++) {
      const first = end;
      for (let k = rowPtr[order[at]]; k < rowPtr[order[at] + 1]; k++) {
        if (visit[colIdx[k]] === mark) continue;
        visit[colIdx[k]] = mark;
        order[end++] = colIdx[k];
      }
      if (end - first > 1) order.subarray(first, end).sort((a, b) => degree(a) - degree(b));
      if (at % NODES_PER_TURN === NODES_PER_TURN - 1) yield undefined;
    }
    return end;
  }
  for (let node = 0, start = 0; node < rows; node++) {
    if (visit[node] > 0) continue;
    // Two searches lead to a node at the rim of the component, from which levels are narrow.
    const end = yield* search(node, start);
    yield* search(order[end - 1], start);
    start = yield* search(order[end - 1], start);
  }
  return order.toReversed();
}

/** Rows grouped so that no two in a group are coupled, by greedy colouring. */
export function colourOrder(A: Pattern): Int32Array {
  const { rows, rowPtr, colIdx } = atOnce(adjacency(A));
  const colours = new Int32Array(rows);
  const takenFor = new Int32Array(rows + 1).fill(-1);
  let count = 0;
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
      if (colIdx[k] < row) takenFor[colours[colIdx[k]]] = row;
    while (takenFor[colours[row]] === row) colours[row]++;
    count = Math.max(count, colours[row] + 1);
  }
  return groupByKey(colours, count).order;
}

/** From row `first`, and not through hubs, which would make the levels wide. */
export function searchBreadthFirst(
  { rows, rowPtr, colIdx }: Pattern,
  first: number = 0,
): { reached: number; levels: number } {
  const [queue, seen] = [new Int32Array(rows), new Uint8Array(rows)];
  const longest = (10 * colIdx.length) / rows;
  let [reached, levels] = [(seen[(queue[0] = first)] = 1), 0];
  for (let at = 0; at < reached; levels++) {
    for (const end = reached; at < end; at++) {
      if (rowPtr[queue[at] + 1] - rowPtr[queue[at]] > longest) continue;
      for (let k = rowPtr[queue[at]]; k < rowPtr[queue[at] + 1]; k++) {
        if (!seen[colIdx[k]]) queue[reached++] = colIdx[k];
        seen[colIdx[k]] = 1;
      }
    }
  }
  return { reached, levels };
}
