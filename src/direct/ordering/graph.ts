// The graph that orderings work on.
import { integers, type int, type Integers } from '../../portable/arrays.js';
import { resized } from '../../portable/lists.js';

/** Entries or edges between two turns of the event loop. */
export const SLICE = 1 << 19;

/** Symmetric and without loops. A node stands for `weights` unknowns. */
export class Graph {
  constructor(
    readonly nodes: int,
    readonly starts: Integers,
    readonly neighbours: Integers,
    readonly weights: Integers,
  ) {}
}

/** Neighbouring unknowns with the same couplings, as those of a mesh node have, become one node. */
export class GraphMaker {
  /** Of each node, and then the end. */
  readonly firstUnknowns: Integers;
  private readonly nodeOf: Integers;
  private readonly seenBy: Integers;
  /** The couplings as the rows list them, which need not be mutual. */
  private readonly starts: Integers;
  private readonly listed: Integers;
  private nodes: int = 0;
  private done: int = 0;

  constructor(
    private readonly rowPtr: Integers,
    private readonly colIdx: Integers,
    blockSize: int,
  ) {
    const rows = rowPtr.length - 1;
    const firsts = integers(rows + 1);
    const nodeOf = integers(rows);
    let nodes = 0;
    for (let row = 0; row < rows; row++) {
      if (blockSize > 1 ? row % blockSize === 0 : row === 0 || !repeats(rowPtr, colIdx, row)) {
        firsts[nodes] = row;
        nodes++;
      }
      nodeOf[row] = nodes - 1;
    }
    firsts[nodes] = rows;
    this.firstUnknowns = firsts;
    this.nodeOf = nodeOf;
    this.nodes = nodes;
    this.seenBy = integers(nodes).fill(-1);
    this.starts = integers(nodes + 1);
    this.listed = integers(rowPtr[rows] + 1);
  }

  /** Tells whether rows are left. */
  advance(): boolean {
    const rowPtr = this.rowPtr;
    const firsts = this.firstUnknowns;
    const stop = rowPtr[firsts[this.done]] + SLICE;
    for (; this.done < this.nodes && rowPtr[firsts[this.done]] < stop; this.done++)
      this.list(this.done, rowPtr[firsts[this.done]], rowPtr[firsts[this.done + 1]]);
    return this.done < this.nodes;
  }

  private list(node: int, first: int, end: int): void {
    const colIdx = this.colIdx;
    const nodeOf = this.nodeOf;
    const seenBy = this.seenBy;
    const listed = this.listed;
    let count = this.starts[node];
    for (let k = first; k < end; k++) {
      const other = nodeOf[colIdx[k]];
      listed[count] = other;
      if (seenBy[other] !== node && other !== node) count++;
      seenBy[other] = node;
    }
    this.starts[node + 1] = count;
  }

  finish(): Graph {
    const weights = integers(this.nodes);
    for (let node = 0; node < this.nodes; node++)
      weights[node] = this.firstUnknowns[node + 1] - this.firstUnknowns[node];
    const listed = new Graph(this.nodes, this.starts, this.listed, weights);
    return isMutual(listed) ? listed : madeMutual(listed);
  }
}

/** Whether a row has the pattern of the one before it, and is coupled to it. */
function repeats(rowPtr: Integers, colIdx: Integers, row: int): boolean {
  const length = rowPtr[row] - rowPtr[row - 1];
  if (length !== rowPtr[row + 1] - rowPtr[row]) return false;
  let coupled = false;
  for (let k = rowPtr[row - 1]; k < rowPtr[row]; k++) {
    if (colIdx[k] !== colIdx[k + length]) return false;
    if (colIdx[k] === row - 1) coupled = true;
  }
  return coupled;
}

/** A quick test, which also fails where the lists are not sorted. */
function isMutual(graph: Graph): boolean {
  const starts = graph.starts;
  const neighbours = graph.neighbours;
  const next = resized(starts, graph.nodes, graph.nodes);
  for (let node = 0, k = 0; node < graph.nodes; node++) {
    for (const end = starts[node + 1]; k < end; k++) {
      const other = neighbours[k];
      if (next[other] === starts[other + 1] || neighbours[next[other]] !== node) return false;
      next[other]++;
    }
  }
  return true;
}

function madeMutual(graph: Graph): Graph {
  const nodes = graph.nodes;
  const listed = graph.neighbours;
  const next = integers(nodes + 1);
  for (let k = 0; k < graph.starts[nodes]; k++) next[listed[k] + 1]++;
  for (let node = 0; node < nodes; node++)
    next[node + 1] += next[node] + graph.starts[node + 1] - graph.starts[node];
  const both = integers(next[nodes]);
  for (let node = 0, k = 0; node < nodes; node++) {
    for (const end = graph.starts[node + 1]; k < end; k++) {
      both[next[node]] = listed[k];
      both[next[listed[k]]] = node;
      next[node]++;
      next[listed[k]]++;
    }
  }
  const starts = integers(nodes + 1);
  const seenBy = integers(nodes).fill(-1);
  for (let node = 0, k = 0, count = 0; node < nodes; node++) {
    for (const end = next[node]; k < end; k++) {
      const other = both[k];
      both[count] = other;
      if (seenBy[other] !== node) count++;
      seenBy[other] = node;
    }
    starts[node + 1] = count;
  }
  return new Graph(nodes, starts, both, graph.weights);
}

/** The graph between the nodes in a range of `order`. `places` is the inverse of that list. */
export function subgraph(
  graph: Graph,
  order: Integers,
  places: Integers,
  start: int,
  end: int,
): Graph {
  const nodes = end - start;
  const neighbours = graph.neighbours;
  const weights = integers(nodes);
  const starts = integers(nodes + 1);
  let room = 1;
  for (let i = start; i < end; i++) room += graph.starts[order[i] + 1] - graph.starts[order[i]];
  const inside = integers(room);
  for (let i = 0, count = 0; i < nodes; i++) {
    const node = order[start + i];
    for (let k = graph.starts[node], last = graph.starts[node + 1]; k < last; k++) {
      const place = places[neighbours[k]];
      inside[count] = place - start;
      if (place >= start && place < end) count++;
    }
    starts[i + 1] = count;
    weights[i] = graph.weights[node];
  }
  return new Graph(nodes, starts, inside, weights);
}
