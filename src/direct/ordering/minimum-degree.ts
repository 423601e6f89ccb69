// Approximate minimum degree (Amestoy, Davis and Duff 1996), on the quotient graph. An eliminated
// node stays as a clique: the list of the nodes that it has joined. Pivots are chosen by the fill
// that their degree implies (Rothberg and Eisenstat 1998).
import {
  integers,
  larger,
  real,
  smaller,
  truncated,
  type int,
  type Integers,
} from '../../portable/arrays.js';
import { resized, sequence } from '../../portable/lists.js';
import { frontWork } from '../work.js';
import type { Graph } from './graph.js';

const NONE = -1;

export class MinimumDegree {
  readonly order: Integers;
  count: int = 0;
  /** A Cholesky factorization takes so many multiplications, or a little fewer. */
  work: number = 0;
  /** A triangular factor has so many entries so far, and a front of this order. */
  entries: number = 0;
  largestFront: number = 0;
  /** A node's list holds its cliques and then its neighbours. A clique's holds its nodes. */
  private lists: Integers;
  private free: int;
  private readonly starts: Integers;
  private readonly lengths: Integers;
  private readonly cliqueCounts: Integers;
  /** A weight is zero for a node that is gone, and negative while it is in the pivot's clique. */
  private readonly weights: Integers;
  /** A clique's degree is the weight of its nodes, or NONE once another has absorbed it. */
  private readonly degrees: Integers;
  /** Each clique has this weight outside the pivot's, which is valid where `stamps` is current. */
  private readonly outside: Integers;
  private readonly stamps: Integers;
  private stamp: int = 0;
  /**
   * Doubly linked lists by score, in which the first has −1 − score before it. While a node is out
   * of them, these serve the lists by hash.
   */
  private readonly heads: Integers;
  private readonly next: Integers;
  private readonly previous: Integers;
  private readonly hashHeads: Integers;
  /** The nodes that have been merged into one form a ring. */
  private readonly merged: Integers;
  private least: int = 0;
  private left: int;

  constructor(graph: Graph) {
    const nodes = graph.nodes;
    const edges = graph.starts[nodes];
    const order = integers(nodes);
    const weights = resized(graph.weights, nodes, nodes);
    const lengths = integers(nodes);
    // Nodes with very many neighbours would slow every step, and are left to the end.
    const most = larger(32, truncated(10 * Math.sqrt(real(nodes))));
    let left = 0;
    for (let node = 0, last = nodes; node < nodes; node++) {
      lengths[node] = graph.starts[node + 1] - graph.starts[node];
      if (lengths[node] <= most) left += weights[node];
      else {
        last--;
        order[last] = node;
        weights[node] = 0;
      }
    }
    let buckets = 1;
    while (4 * buckets < nodes) buckets *= 2;
    this.order = order;
    this.weights = weights;
    this.lengths = lengths;
    this.left = left;
    this.free = edges;
    this.lists = resized(graph.neighbours, edges, 2 * (edges + nodes));
    this.starts = resized(graph.starts, nodes, nodes);
    this.cliqueCounts = integers(nodes);
    this.degrees = integers(nodes);
    this.outside = integers(nodes);
    this.stamps = integers(nodes);
    this.next = integers(nodes);
    this.previous = integers(nodes);
    this.heads = integers(left + 1).fill(NONE);
    this.hashHeads = integers(buckets).fill(NONE);
    this.merged = sequence(nodes);
    for (let node = 0; node < nodes; node++) {
      if (weights[node] === 0) continue;
      let degree = 0;
      for (let k = graph.starts[node], end = graph.starts[node + 1]; k < end; k++)
        degree += weights[graph.neighbours[k]];
      this.degrees[node] = degree;
      this.insert(node, this.scoreOf(node, 0));
    }
  }

  /** Tells whether nodes are left. */
  advance(): boolean {
    for (let effort = 0; effort < 1 << 16 && this.left > 0;) {
      while (this.heads[this.least] === NONE) this.least++;
      const pivot = this.heads[this.least];
      const before = this.left;
      this.remove(pivot);
      this.retire(pivot, this.weights[pivot]);
      this.formClique(pivot);
      effort += 1 + this.lengths[pivot];
      this.measureCliques(pivot);
      this.updateLists(pivot);
      this.mergeTwins(pivot);
      this.finishClique(pivot);
      const pivots = real(before - this.left);
      const others = real(this.degrees[pivot]);
      this.work += frontWork(pivots, others);
      this.entries += pivots * ((pivots - 1) / 2 + others);
      this.largestFront = Math.max(this.largestFront, pivots + others);
    }
    return this.left > 0;
  }

  /** Gives the root of the fill for each unknown, where neighbours of weight `joined` are a clique already. */
  private scoreOf(node: int, joined: int): int {
    const degree = real(this.degrees[node]);
    const fill = degree * degree - real(joined) * real(joined);
    return smaller(this.left, truncated(2 * Math.sqrt(fill / real(this.weights[node]))));
  }

  private insert(node: int, score: int): void {
    const first = this.heads[score];
    this.next[node] = first;
    this.previous[node] = NONE - score;
    if (first !== NONE) this.previous[first] = node;
    this.heads[score] = node;
    if (score < this.least) this.least = score;
  }

  private remove(node: int): void {
    const before = this.previous[node];
    const after = this.next[node];
    if (after !== NONE) this.previous[after] = before;
    if (before < 0) this.heads[NONE - before] = after;
    else this.next[before] = after;
  }

  private retire(node: int, weight: int): void {
    this.left -= weight;
    this.weights[node] = 0;
    let member = node;
    do {
      this.order[this.count] = member;
      this.count++;
      member = this.merged[member];
    } while (member !== node);
  }

  private formClique(pivot: int): void {
    if (this.free + this.order.length > this.lists.length)
      this.lists = resized(this.lists, this.free, 2 * this.lists.length);
    const lists = this.lists;
    const starts = this.starts;
    const weights = this.weights;
    const cliques = this.cliqueCounts[pivot];
    let free = this.free;
    for (let turn = 0; turn <= cliques; turn++) {
      const source = turn < cliques ? lists[starts[pivot] + turn] : pivot;
      const end = starts[source] + this.lengths[source];
      for (let k = starts[source] + (turn < cliques ? 0 : cliques); k < end; k++) {
        const node = lists[k];
        if (weights[node] <= 0) continue;
        weights[node] = -weights[node];
        lists[free] = node;
        free++;
        this.remove(node);
      }
      this.degrees[source] = NONE;
    }
    starts[pivot] = this.free;
    this.lengths[pivot] = free - this.free;
    this.free = free;
  }

  private measureCliques(pivot: int): void {
    const lists = this.lists;
    const degrees = this.degrees;
    const outside = this.outside;
    const stamps = this.stamps;
    const stamp = ++this.stamp;
    for (let k = this.starts[pivot], last = this.free; k < last; k++) {
      const node = lists[k];
      const weight = this.weights[node];
      for (let at = this.starts[node], end = at + this.cliqueCounts[node]; at < end; at++) {
        const clique = lists[at];
        outside[clique] = (stamps[clique] === stamp ? outside[clique] : degrees[clique]) + weight;
        stamps[clique] = stamp;
      }
    }
  }

  /** Drops what the new clique covers, and bounds each member's degree outside it. */
  private updateLists(pivot: int): void {
    const lists = this.lists;
    const weights = this.weights;
    const outside = this.outside;
    for (let k = this.starts[pivot], last = this.free; k < last; k++) {
      const node = lists[k];
      const start = this.starts[node];
      let to = start;
      let at = start;
      let degree = 0;
      let hash = 0;
      for (const end = start + this.cliqueCounts[node]; at < end; at++) {
        const clique = lists[at];
        if (outside[clique] <= 0) continue;
        degree += outside[clique];
        hash += clique;
        lists[to] = clique;
        to++;
      }
      const firstNeighbour = to;
      for (const end = start + this.lengths[node]; at < end; at++) {
        const other = lists[at];
        if (weights[other] <= 0) continue;
        degree += weights[other];
        hash += other;
        lists[to] = other;
        to++;
      }
      if (to === start) {
        this.retire(node, -weights[node]);
        continue;
      }
      // The pivot, or a clique of it, has left the list, so there is room.
      lists[to] = lists[firstNeighbour];
      lists[firstNeighbour] = lists[start];
      lists[start] = pivot;
      this.cliqueCounts[node] = firstNeighbour - start + 1;
      this.lengths[node] = to - start + 1;
      if (degree < this.degrees[node]) this.degrees[node] = degree;
      const bucket = hash & (this.hashHeads.length - 1);
      this.previous[node] = bucket;
      this.next[node] = this.hashHeads[bucket];
      this.hashHeads[bucket] = node;
    }
  }

  /** Nodes with the same lists will be eliminated together, so one stands for them all. */
  private mergeTwins(pivot: int): void {
    const next = this.next;
    for (let k = this.starts[pivot], last = this.free; k < last; k++) {
      if (this.weights[this.lists[k]] === 0) continue;
      const bucket = this.previous[this.lists[k]];
      for (
        let node = this.hashHeads[bucket];
        node !== NONE && next[node] !== NONE;
        node = next[node]
      )
        if (this.weights[node] !== 0) this.absorbTwinsOf(node);
      this.hashHeads[bucket] = NONE;
    }
  }

  private absorbTwinsOf(node: int): void {
    const lists = this.lists;
    const weights = this.weights;
    const stamps = this.stamps;
    const length = this.lengths[node];
    const stamp = ++this.stamp;
    for (let at = this.starts[node], end = at + length; at < end; at++) stamps[lists[at]] = stamp;
    for (let other = this.next[node]; other !== NONE; other = this.next[other]) {
      let same = weights[other] !== 0 && this.lengths[other] === length;
      for (let at = this.starts[other], end = at + length; same && at < end; at++)
        same = stamps[lists[at]] === stamp;
      if (!same) continue;
      weights[node] += weights[other];
      weights[other] = 0;
      const ring = this.merged[node];
      this.merged[node] = this.merged[other];
      this.merged[other] = ring;
    }
  }

  private finishClique(pivot: int): void {
    const lists = this.lists;
    const weights = this.weights;
    const degrees = this.degrees;
    const start = this.starts[pivot];
    let end = start;
    let total = 0;
    for (let k = start, last = this.free; k < last; k++) {
      if (weights[lists[k]] === 0) continue;
      total -= weights[lists[k]];
      lists[end] = lists[k];
      end++;
    }
    for (let k = start; k < end; k++) {
      const node = lists[k];
      const weight = -weights[node];
      weights[node] = weight;
      degrees[node] = smaller(degrees[node] + total, this.left) - weight;
      this.insert(node, this.scoreOf(node, total - weight));
    }
    degrees[pivot] = total;
    this.lengths[pivot] = end - start;
    this.free = end;
  }
}
