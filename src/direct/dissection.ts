// Nested dissection (George 1973), with separators found on a hierarchy of ever smaller graphs and
// improved on the way back (Karypis and Kumar 1998).
import { range } from '../dense/matrix.js';
import { MinHeap } from '../matrix/heap.js';
import { indexRange } from '../matrix/rearrange.js';
import type { Job } from '../yield.js';
import { subgraph, type Graph } from './graph.js';
import { minimumDegree } from './minimum-degree.js';

/** Minimum degree does as well on so few nodes. */
const LEAF_NODES = 120;
const COARSEST_NODES = 80;
const STARTS = 4;
/** No side may outweigh this share of the graph. */
const HEAVIEST_SIDE = 0.62;
const SEPARATOR = 2;

export function* nestedDissection(graph: Graph): Job<Int32Array> {
  const order = new Int32Array(graph.rows);
  const places = new Int32Array(graph.rows).fill(-1);
  const waiting = [indexRange(0, graph.rows)];
  for (let end = graph.rows, nodes = waiting.pop(); nodes; nodes = waiting.pop()) {
    const [all, part] = [nodes, subgraph(graph, nodes, places)];
    const sides = all.length > LEAF_NODES ? yield* separate(part) : undefined;
    const [first, second, separator] = [0, 1, SEPARATOR].map((side) =>
      all.filter((_, i) => sides?.[i] === side),
    );
    const last =
      first.length > 0 && second.length > 0
        ? separator
        : (yield* minimumDegree(part))!.order.map((i) => all[i]);
    if (last === separator) waiting.push(first, second);
    order.set(last, (end -= last.length));
    yield 1 - end / graph.rows;
  }
  return order;
}

interface WeightedGraph extends Graph {
  readonly strengths?: Int32Array;
}

function* separate(graph: WeightedGraph): Job<Uint8Array> {
  const smaller = graph.rows > COARSEST_NODES ? coarsened(graph) : undefined;
  if (graph.rows > 10_000) yield undefined;
  if (smaller && smaller.coarse.rows < 0.9 * graph.rows) {
    const coarseSides = yield* separate(smaller.coarse);
    const sides = new Uint8Array(graph.rows);
    for (let node = 0; node < graph.rows; node++) sides[node] = coarseSides[smaller.nodeOf[node]];
    return new Separation(graph, sides).improved().sides;
  }
  const tries = range(0, STARTS).map((turn) =>
    new Separation(graph, grownFrom(graph, Math.floor((turn * graph.rows) / STARTS))).improved(),
  );
  return tries.reduce((best, one) => (one.cost < best.cost ? one : best)).sides;
}

/** Each node is joined with the free neighbour that it is most strongly tied to. */
function coarsened({ rows, rowPtr, colIdx, weights, strengths }: WeightedGraph): {
  coarse: WeightedGraph;
  nodeOf: Int32Array;
} {
  const [nodeOf, partners] = [new Int32Array(rows), new Int32Array(rows).fill(-1)];
  // A stride that shares no factor with the count visits all nodes, out of step with any grid.
  const stride = [7919, 104_729, 1].find((prime) => prime === 1 || rows % prime !== 0)!;
  for (let turn = 0, node = 0; turn < rows; turn++, node = (node + stride) % rows) {
    if (partners[node] >= 0) continue;
    let partner = node;
    for (let k = rowPtr[node], best = 0; k < rowPtr[node + 1]; k++) {
      const strength = (strengths ? strengths[k] : 1) / weights[colIdx[k]];
      if (partners[colIdx[k]] >= 0 || strength <= best) continue;
      partner = colIdx[k];
      best = strength;
    }
    partners[node] = partner;
    partners[partner] = node;
  }
  let count = 0;
  for (let node = 0; node < rows; node++)
    if (partners[node] >= node) nodeOf[node] = nodeOf[partners[node]] = count++;
  const [starts, joined, places] = [
    new Int32Array(count + 1),
    new Int32Array(count),
    new Int32Array(count).fill(-1),
  ];
  const [columns, sums] = [new Int32Array(rowPtr[rows]), new Int32Array(rowPtr[rows])];
  for (let node = 0, end = 0; node < rows; node++) {
    if (partners[node] < node) continue;
    const own = nodeOf[node];
    for (let member = node; ; member = partners[node]) {
      joined[own] += weights[member];
      for (let k = rowPtr[member]; k < rowPtr[member + 1]; k++) {
        const other = nodeOf[colIdx[k]];
        if (other === own) continue;
        if (places[other] < starts[own]) columns[(places[other] = end++)] = other;
        sums[places[other]] += strengths ? strengths[k] : 1;
      }
      if (member === partners[node]) break;
    }
    starts[own + 1] = end;
  }
  return {
    coarse: {
      rows: count,
      cols: count,
      rowPtr: starts,
      colIdx: columns,
      weights: joined,
      strengths: sums,
    },
    nodeOf,
  };
}

/** Side 0 grows breadth first to half the weight, and its rim is the separator. */
function grownFrom({ rows, rowPtr, colIdx, weights }: Graph, root: number): Uint8Array {
  const sides = new Uint8Array(rows).fill(1);
  const queue = [root];
  let missing = weights.reduce((sum, weight) => sum + weight, 0) / 2;
  for (let at = 0, unseen = 0; missing > 0; at++) {
    if (at === queue.length) queue.push((unseen = sides.indexOf(1, unseen)));
    const node = queue[at];
    missing -= weights[node];
    sides[node] = 0;
    for (let k = rowPtr[node]; k < rowPtr[node + 1]; k++) {
      if (sides[colIdx[k]] !== 1) continue;
      sides[colIdx[k]] = SEPARATOR;
      queue.push(colIdx[k]);
    }
  }
  return sides;
}

/**
 * A node of the separator can move to one side if its neighbours on the other take its place. A pass
 * makes such moves towards one side, also at a loss, and keeps the best state (Fiduccia and Mattheyses 1982).
 */
class Separation {
  private readonly totals = new Int32Array(3);
  private readonly losses: Int32Array;
  private readonly heap = new MinHeap();
  private separator: number[] = [];

  constructor(
    private readonly graph: Graph,
    readonly sides: Uint8Array,
  ) {
    this.losses = new Int32Array(graph.rows);
    for (let node = 0; node < graph.rows; node++) {
      this.totals[sides[node]] += graph.weights[node];
      if (sides[node] === SEPARATOR) this.separator.push(node);
    }
  }

  get cost(): number {
    const { totals } = this;
    const [heavier, all] = [
      Math.max(totals[0], totals[1]),
      totals[0] + totals[1] + totals[SEPARATOR],
    ];
    return (
      totals[SEPARATOR] * (1 + heavier / all / 4) + 2 * Math.max(0, heavier - HEAVIEST_SIDE * all)
    );
  }

  improved(): this {
    const lighter = Number(this.totals[1] < this.totals[0]);
    for (let pass = 0, fruitless = 0; pass < 12 && fruitless < 2; pass++)
      fruitless = this.pass(lighter ^ (pass % 2)) ? 0 : fruitless + 1;
    return this;
  }

  private pass(to: number): boolean {
    const { heap, sides, losses, separator } = this;
    const { rowPtr, colIdx } = this.graph;
    const changes: number[] = [];
    const patience = Math.min(300, 2 * separator.length + 10);
    let [best, kept] = [this.cost, 0];
    heap.size = 0;
    for (const node of separator) this.offer(node, 1 - to, false);
    for (let idle = 0; heap.size > 0 && idle < patience;) {
      const loss = heap.smallestKey;
      const node = heap.pop();
      if (sides[node] !== SEPARATOR || losses[node] !== loss) continue;
      this.move(node, to);
      changes.push(node);
      for (let k = rowPtr[node]; k < rowPtr[node + 1]; k++) {
        const other = colIdx[k];
        if (sides[other] !== 1 - to) continue;
        this.move(other, SEPARATOR);
        changes.push(other);
        separator.push(other);
        this.offer(other, 1 - to, true);
      }
      idle++;
      if (this.cost < best) [best, kept, idle] = [this.cost, changes.length, 0];
    }
    for (let i = changes.length - 1; i >= kept; i--)
      this.move(changes[i], sides[changes[i]] === to ? SEPARATOR : 1 - to);
    this.separator = separator.filter((node) => sides[node] === SEPARATOR);
    return kept > 0;
  }

  private move(node: number, side: number): void {
    this.totals[this.sides[node]] -= this.graph.weights[node];
    this.totals[side] += this.graph.weights[node];
    this.sides[node] = side;
  }

  /** One that has just `arrived` from the far side makes its neighbours' moves cheaper. */
  private offer(node: number, far: number, arrived: boolean): void {
    const { rowPtr, colIdx, weights } = this.graph;
    const { sides, losses, heap } = this;
    let loss = -weights[node];
    for (let k = rowPtr[node]; k < rowPtr[node + 1]; k++) {
      const other = colIdx[k];
      if (sides[other] === far) loss += weights[other];
      else if (arrived && sides[other] === SEPARATOR)
        heap.push((losses[other] -= weights[node]), other);
    }
    heap.push((losses[node] = loss), node);
  }
}
