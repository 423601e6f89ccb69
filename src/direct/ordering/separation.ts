// Two sides of a graph, and the separator between them.
import {
  integers,
  real,
  smaller,
  truncated,
  type int,
  type Integers,
} from '../../portable/arrays.js';
import type { Graph } from './graph.js';
import { NodeHeap } from './node-heap.js';

export const SEPARATOR = 2;
const STARTS = 4;
/** No side may outweigh this share of the graph. */
const HEAVIEST_SIDE = 0.62;

/** The side of each node, for a small graph. */
export function bestSeparation(graph: Graph): Integers {
  let best = grownFrom(graph, 0);
  for (let turn = 1; turn < STARTS; turn++) {
    const other = grownFrom(graph, truncated((real(turn) * real(graph.nodes)) / real(STARTS)));
    if (other.cost() < best.cost()) best = other;
  }
  return best.sides;
}

/** Side 0 grows breadth first to half the weight, and its rim is the separator. */
function grownFrom(graph: Graph, root: int): Separation {
  const sides = integers(graph.nodes).fill(1);
  const queue = integers(graph.nodes);
  let missing = 0;
  for (let node = 0; node < graph.nodes; node++) missing += graph.weights[node];
  queue[0] = root;
  for (let at = 0, end = 1, unseen = 0; missing > 0; at++) {
    if (at === end) {
      while (sides[unseen] !== 1) unseen++;
      queue[end] = unseen;
      end++;
    }
    const node = queue[at];
    missing -= 2 * graph.weights[node];
    sides[node] = 0;
    for (let k = graph.starts[node]; k < graph.starts[node + 1]; k++) {
      const other = graph.neighbours[k];
      if (sides[other] !== 1) continue;
      sides[other] = SEPARATOR;
      queue[end] = other;
      end++;
    }
  }
  const separation = new Separation(graph, sides);
  separation.improve();
  return separation;
}

/**
 * A node of the separator can move to one side if its neighbours on the other take its place. A pass
 * makes such moves towards one side, also at a loss, and keeps the best state (Fiduccia and Mattheyses 1982).
 */
export class Separation {
  private readonly totals: Integers;
  private readonly heap: NodeHeap;
  /** The nodes of the separator, and during a pass all that have been in it. */
  private readonly members: Integers;
  private count: int;
  private readonly changes: Integers;

  constructor(
    private readonly graph: Graph,
    readonly sides: Integers,
  ) {
    const totals = integers(3);
    const members = integers(graph.nodes);
    let count = 0;
    for (let node = 0; node < graph.nodes; node++) {
      totals[sides[node]] += graph.weights[node];
      members[count] = node;
      if (sides[node] === SEPARATOR) count++;
    }
    this.totals = totals;
    this.members = members;
    this.count = count;
    this.heap = new NodeHeap(graph.nodes);
    this.changes = integers(2 * graph.nodes);
  }

  cost(): number {
    const totals = this.totals;
    const heavier = Math.max(real(totals[0]), real(totals[1]));
    const all = real(totals[0] + totals[1] + totals[SEPARATOR]);
    const excess = Math.max(0, heavier - HEAVIEST_SIDE * all);
    return real(totals[SEPARATOR]) * (1 + heavier / all / 4) + 2 * excess;
  }

  improve(): void {
    const lighter = this.totals[1] < this.totals[0] ? 1 : 0;
    for (let pass = 0, fruitless = 0; pass < 12 && fruitless < 2; pass++)
      fruitless = this.pass(lighter ^ (pass & 1)) ? 0 : fruitless + 1;
  }

  private pass(to: int): boolean {
    const sides = this.sides;
    const members = this.members;
    const changes = this.changes;
    const neighbours = this.graph.neighbours;
    const patience = smaller(300, 2 * this.count + 10);
    let best = this.cost();
    let made = 0;
    let kept = 0;
    this.heap.size = 0;
    for (let i = 0; i < this.count; i++) this.offer(members[i], 1 - to, false);
    for (let idle = 0; this.heap.size > 0 && idle < patience; idle++) {
      const node = this.heap.pop();
      this.move(node, to);
      changes[made] = node;
      made++;
      for (let k = this.graph.starts[node], end = this.graph.starts[node + 1]; k < end; k++) {
        const other = neighbours[k];
        if (sides[other] !== 1 - to) continue;
        this.move(other, SEPARATOR);
        changes[made] = other;
        made++;
        members[this.count] = other;
        this.count++;
        this.offer(other, 1 - to, true);
      }
      const cost = this.cost();
      if (cost >= best) continue;
      best = cost;
      kept = made;
      idle = -1;
    }
    for (let i = made - 1; i >= kept; i--)
      this.move(changes[i], sides[changes[i]] === to ? SEPARATOR : 1 - to);
    let count = 0;
    for (let i = 0; i < this.count; i++) {
      members[count] = members[i];
      if (sides[members[i]] === SEPARATOR) count++;
    }
    this.count = count;
    return kept > 0;
  }

  private move(node: int, side: int): void {
    this.totals[this.sides[node]] -= this.graph.weights[node];
    this.totals[side] += this.graph.weights[node];
    this.sides[node] = side;
  }

  /** One that has just `arrived` from the far side makes its neighbours' moves cheaper. */
  private offer(node: int, far: int, arrived: boolean): void {
    const sides = this.sides;
    const weights = this.graph.weights;
    const neighbours = this.graph.neighbours;
    let loss = -weights[node];
    for (let k = this.graph.starts[node], end = this.graph.starts[node + 1]; k < end; k++) {
      const other = neighbours[k];
      if (sides[other] === far) loss += weights[other];
      else if (arrived && sides[other] === SEPARATOR) this.heap.lower(other, weights[node]);
    }
    this.heap.push(node, loss);
  }
}
