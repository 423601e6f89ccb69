// Approximate minimum degree (Amestoy, Davis and Duff 1996), on the quotient graph. An eliminated
// node stays as a clique: the list of the nodes that it has joined.
import { indexRange } from '../matrix/rearrange.js';
import type { Job } from '../yield.js';
import type { Graph } from './graph.js';

const NONE = -1;

export interface Elimination {
  readonly order: Int32Array;
  /** Multiplications in a Cholesky factorization, a little from above. */
  readonly work: number;
}

/** Gives undefined once the factorization would take more than `maxWork`. */
export function* minimumDegree(
  graph: Graph,
  maxWork: number = Infinity,
): Job<Elimination | undefined> {
  const quotient = new QuotientGraph(graph);
  while (quotient.advance(2048)) {
    if (quotient.work > maxWork) return undefined;
    yield quotient.count / graph.rows;
  }
  return quotient.work > maxWork ? undefined : { order: quotient.order, work: quotient.work };
}

/** The multiplications to eliminate `pivots` unknowns that are coupled to `others`. */
export function frontWork(pivots: number, others: number): number {
  return (pivots * (pivots * pivots + 3 * others * (pivots + others))) / 6;
}

class QuotientGraph {
  readonly order: Int32Array;
  count = 0;
  work = 0;
  /** A node's list holds its cliques and then its neighbours. A clique's holds its nodes. */
  private lists: Int32Array;
  private free: number;
  private readonly starts: Int32Array;
  private readonly lengths: Int32Array;
  private readonly cliqueCounts: Int32Array;
  /** Zero for a node that is gone, and negative while it is in the pivot's clique. */
  private readonly weights: Int32Array;
  /** Of a clique: the weight of its nodes, or NONE once another has absorbed it. */
  private readonly degrees: Int32Array;
  /** Of each clique, the weight outside the pivot's, valid where `stamps` is current. */
  private readonly outside: Int32Array;
  private readonly stamps: Int32Array;
  private stamp = 0;
  /** Doubly linked lists by degree. While a node is out of them, these serve the lists by hash. */
  private readonly heads: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  private readonly hashHeads: Int32Array;
  /** The nodes that have been merged into each, as a ring. */
  private readonly merged: Int32Array;
  private least = 0;
  private left = 0;

  constructor({ rows, rowPtr, colIdx, weights }: Graph) {
    const perNode = (): Int32Array => new Int32Array(rows);
    this.order = perNode();
    this.free = rowPtr[rows];
    this.lists = new Int32Array(2 * this.free + 2 * rows);
    this.lists.set(colIdx.subarray(0, this.free));
    this.starts = rowPtr.slice(0, rows);
    this.weights = weights.slice();
    [this.lengths, this.cliqueCounts, this.degrees, this.outside] = [0, 1, 2, 3].map(perNode);
    [this.stamps, this.next, this.previous] = [0, 1, 2].map(perNode);
    this.hashHeads = perNode().fill(NONE);
    this.merged = indexRange(0, rows);
    // Nodes with very many neighbours would slow every step, and are left to the end.
    const most = Math.max(32, 10 * Math.sqrt(rows));
    for (let node = 0, last = rows; node < rows; node++) {
      this.lengths[node] = rowPtr[node + 1] - rowPtr[node];
      if (this.lengths[node] <= most) this.left += weights[node];
      else this.weights[(this.order[--last] = node)] = 0;
    }
    this.heads = new Int32Array(this.left + 1).fill(NONE);
    for (let node = 0; node < rows; node++) {
      if (this.weights[node] === 0) continue;
      let degree = 0;
      for (let k = rowPtr[node]; k < rowPtr[node + 1]; k++) degree += this.weights[colIdx[k]];
      this.insert(node, degree);
    }
  }

  /** Tells whether nodes are left. */
  advance(pivots: number): boolean {
    for (let turn = 0; turn < pivots && this.left > 0; turn++) {
      while (this.heads[this.least] === NONE) this.least++;
      const pivot = this.heads[this.least];
      const before = this.left;
      this.remove(pivot);
      this.retire(pivot, this.weights[pivot]);
      this.formClique(pivot);
      this.measureCliques(pivot);
      this.updateLists(pivot);
      this.mergeTwins(pivot);
      this.finishClique(pivot);
      this.work += frontWork(before - this.left, this.degrees[pivot]);
    }
    return this.left > 0;
  }

  private insert(node: number, degree: number): void {
    const first = this.heads[degree];
    this.degrees[node] = degree;
    this.next[node] = first;
    this.previous[node] = NONE;
    if (first !== NONE) this.previous[first] = node;
    this.heads[degree] = node;
    if (degree < this.least) this.least = degree;
  }

  private remove(node: number): void {
    const before = this.previous[node];
    const after = this.next[node];
    if (after !== NONE) this.previous[after] = before;
    if (before === NONE) this.heads[this.degrees[node]] = after;
    else this.next[before] = after;
  }

  private retire(node: number, weight: number): void {
    this.left -= weight;
    this.weights[node] = 0;
    let member = node;
    do member = this.merged[(this.order[this.count++] = member)];
    while (member !== node);
  }

  private formClique(pivot: number): void {
    if (this.free + this.order.length > this.lists.length) {
      const longer = new Int32Array(2 * this.lists.length);
      longer.set(this.lists);
      this.lists = longer;
    }
    const { lists, starts, lengths, weights } = this;
    const cliques = this.cliqueCounts[pivot];
    let free = this.free;
    for (let turn = 0; turn <= cliques; turn++) {
      const source = turn < cliques ? lists[starts[pivot] + turn] : pivot;
      const end = starts[source] + lengths[source];
      for (let k = starts[source] + (turn < cliques ? 0 : cliques); k < end; k++) {
        const node = lists[k];
        if (weights[node] <= 0) continue;
        weights[node] = -weights[node];
        lists[free++] = node;
        this.remove(node);
      }
      this.degrees[source] = NONE;
    }
    starts[pivot] = this.free;
    lengths[pivot] = free - this.free;
    this.free = free;
  }

  private measureCliques(pivot: number): void {
    const { lists, starts, weights, degrees, outside, stamps, cliqueCounts } = this;
    const stamp = ++this.stamp;
    for (let k = starts[pivot], last = this.free; k < last; k++) {
      const node = lists[k];
      for (let at = starts[node], end = at + cliqueCounts[node]; at < end; at++) {
        const clique = lists[at];
        outside[clique] =
          (stamps[clique] === stamp ? outside[clique] : degrees[clique]) + weights[node];
        stamps[clique] = stamp;
      }
    }
  }

  /** Drops what the new clique covers, and bounds each member's degree outside it. */
  private updateLists(pivot: number): void {
    const { lists, starts, lengths, weights, degrees, outside, cliqueCounts, hashHeads } = this;
    for (let k = starts[pivot], last = this.free; k < last; k++) {
      const node = lists[k];
      const start = starts[node];
      let to = start;
      let at = start;
      let degree = 0;
      let hash = 0;
      for (const end = start + cliqueCounts[node]; at < end; at++) {
        const clique = lists[at];
        if (outside[clique] <= 0) continue;
        degree += outside[clique];
        hash = (hash + clique) | 0;
        lists[to++] = clique;
      }
      const firstNeighbour = to;
      for (const end = start + lengths[node]; at < end; at++) {
        const other = lists[at];
        if (weights[other] <= 0) continue;
        degree += weights[other];
        hash = (hash + other) | 0;
        lists[to++] = other;
      }
      if (to === start) {
        this.retire(node, -weights[node]);
        continue;
      }
      // The pivot, or a clique of it, has left the list, so there is room.
      lists[to] = lists[firstNeighbour];
      lists[firstNeighbour] = pivot;
      cliqueCounts[node] = firstNeighbour - start + 1;
      lengths[node] = to - start + 1;
      if (degree < degrees[node]) degrees[node] = degree;
      const bucket = (this.previous[node] = (hash >>> 0) % hashHeads.length);
      this.next[node] = hashHeads[bucket];
      hashHeads[bucket] = node;
    }
  }

  /** Nodes with the same lists will be eliminated together, so one stands for them all. */
  private mergeTwins(pivot: number): void {
    const { lists, starts, lengths, weights, next, hashHeads, stamps, merged } = this;
    for (let k = starts[pivot], last = this.free; k < last; k++) {
      if (weights[lists[k]] === 0) continue;
      const bucket = this.previous[lists[k]];
      for (let node = hashHeads[bucket]; node !== NONE && next[node] !== NONE; node = next[node]) {
        if (weights[node] === 0) continue;
        const stamp = ++this.stamp;
        for (let at = 0; at < lengths[node]; at++) stamps[lists[starts[node] + at]] = stamp;
        for (let other = next[node]; other !== NONE; other = next[other]) {
          let same = weights[other] !== 0 && lengths[other] === lengths[node];
          for (let at = 0; same && at < lengths[node]; at++)
            same = stamps[lists[starts[other] + at]] === stamp;
          if (!same) continue;
          weights[node] += weights[other];
          weights[other] = 0;
          const ring = merged[node];
          merged[node] = merged[other];
          merged[other] = ring;
        }
      }
      hashHeads[bucket] = NONE;
    }
  }

  private finishClique(pivot: number): void {
    const { lists, weights, degrees } = this;
    const start = this.starts[pivot];
    let end = start;
    let total = 0;
    for (let k = start; k < this.free; k++) {
      if (weights[lists[k]] === 0) continue;
      total -= weights[lists[k]];
      lists[end++] = lists[k];
    }
    for (let k = start; k < end; k++) {
      const node = lists[k];
      weights[node] = -weights[node];
      this.insert(node, Math.min(degrees[node] + total, this.left) - weights[node]);
    }
    degrees[pivot] = total;
    this.lengths[pivot] = end - start;
    this.free = end;
  }
}
