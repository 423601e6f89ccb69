// From an order to the tree of fronts, and what their factorization will cost.
import {
  integers,
  real,
  reals,
  type int,
  type Integers,
  type Reals,
} from '../../portable/arrays.js';
import { inverted, resized, sortRange } from '../../portable/lists.js';
import { frontWork } from '../work.js';
import { SLICE, type Graph } from './graph.js';
import type { Tree } from './tree.js';

/** Works on the nodes of the graph, by their places. A node joins the front before it if it can. */
export class FrontFinder {
  private count: int = 0;
  private done: int = 0;
  /** Of each front: its last pivot's parent, the weights of its pivots and of the rest, and its children. */
  private readonly parents: Integers;
  private readonly pivots: Integers;
  private readonly others: Integers;
  private readonly children: Integers;
  /** Where the rest of each front is listed, in order. The latest front's list ends the pool. */
  private readonly starts: Integers;
  private readonly ends: Integers;
  private pool: Integers;
  /** Entries of the latest front that are stored although they are zero. */
  private zeros: number = 0;
  private readonly waiting: Integers;
  private height: int = 0;
  private readonly places: Integers;
  private readonly marks: Integers;
  private readonly found: Integers;

  constructor(
    private readonly graph: Graph,
    private readonly tree: Tree,
  ) {
    const nodes = graph.nodes;
    this.parents = integers(nodes);
    this.pivots = integers(nodes);
    this.others = integers(nodes);
    this.children = integers(nodes);
    this.starts = integers(nodes);
    this.ends = integers(nodes);
    this.waiting = integers(nodes);
    this.found = integers(nodes);
    this.places = inverted(tree.order);
    this.marks = integers(nodes).fill(-1);
    this.pool = integers(2 * graph.starts[nodes] + nodes);
  }

  /** Tells whether nodes are left. */
  advance(): boolean {
    for (let effort = 0; effort < SLICE && this.done < this.graph.nodes; this.done++)
      effort += 16 + 4 * this.add(this.done);
    return this.done < this.graph.nodes;
  }

  /** Gives the number of nodes that are new to the front. */
  private add(place: int): int {
    const order = this.tree.order;
    const weights = this.graph.weights;
    const latest = this.count - 1;
    const continues = latest >= 0 && this.parents[latest] === place;
    if (continues) this.height--;
    const height = this.height;
    const count = this.findNew(place, continues ? this.marks[place] : place);
    let added = 0;
    for (let k = 0; k < count; k++) added += weights[order[this.found[k]]];

    const own = weights[order[place]];
    const others = added + (continues ? this.others[latest] - own : 0);
    const zeros = continues ? this.zeros + real(this.pivots[latest]) * real(added) : 0;
    const joins =
      continues && (added === 0 || tolerates(real(this.pivots[latest] + own), real(others), zeros));
    const front = joins ? latest : this.count++;
    const end = latest < 0 ? 0 : this.ends[latest];
    const from = continues ? this.starts[latest] + 1 : end;
    this.starts[front] = joins ? from : end;
    this.ends[front] = this.starts[front] + end - from + count;
    if (count > 0) this.mergeFound(from, end, count, this.ends[front]);
    this.parents[front] = this.tree.parents[place];
    this.pivots[front] += own;
    this.others[front] = others;
    this.children[front] += height - this.height + (continues && !joins ? 1 : 0);
    this.zeros = joins ? zeros : 0;
    this.waiting[this.height] = front;
    this.height++;
    return count;
  }

  /** Takes a node's children off the stack, and lists their rest and its neighbours that lack `mark`. */
  private findNew(place: int, mark: int): int {
    const marks = this.marks;
    const found = this.found;
    const node = this.tree.order[place];
    let count = 0;
    for (
      ;
      this.height > 0 && this.parents[this.waiting[this.height - 1]] === place;
      this.height--
    ) {
      const child = this.waiting[this.height - 1];
      for (let k = this.starts[child] + 1, end = this.ends[child]; k < end; k++) {
        const other = this.pool[k];
        found[count] = other;
        if (marks[other] !== mark) count++;
        marks[other] = mark;
      }
    }
    for (let k = this.graph.starts[node], end = this.graph.starts[node + 1]; k < end; k++) {
      const other = this.places[this.graph.neighbours[k]];
      if (other <= place || marks[other] === mark) continue;
      marks[other] = mark;
      found[count] = other;
      count++;
    }
    return count;
  }

  /** Merges the nodes found with those of the pool from `from` to `end`, backwards from `to`. */
  private mergeFound(from: int, end: int, count: int, to: int): void {
    if (to > this.pool.length) this.pool = resized(this.pool, end, 2 * to);
    const pool = this.pool;
    const found = this.found;
    sortRange(found, 0, count);
    for (let i = end - 1, j = count - 1, at = to - 1; j >= 0 || (i >= from && at > i); at--) {
      const next = j < 0 || (i >= from && pool[i] > found[j]) ? pool[i--] : found[j--];
      pool[at] = next;
    }
  }

  /** For each front, the unknowns that it eliminates, those that it passes on, and its children. */
  shapes(): Integers {
    const shapes = integers(3 * this.count);
    for (let front = 0; front < this.count; front++) {
      shapes[3 * front] = this.pivots[front];
      shapes[3 * front + 1] = this.others[front];
      shapes[3 * front + 2] = this.children[front];
    }
    return shapes;
  }

  unknowns(firstUnknowns: Integers): Integers {
    const nodes = this.tree.order;
    const order = integers(firstUnknowns[nodes.length]);
    for (let place = 0, at = 0; place < nodes.length; place++)
      for (let i = firstUnknowns[nodes[place]]; i < firstUnknowns[nodes[place] + 1]; i++, at++)
        order[at] = i;
    return order;
  }

  /** The places of the unknowns that each front passes on. */
  rest(): Integers {
    const offsets = integers(this.graph.nodes + 1);
    for (let place = 0; place < this.graph.nodes; place++)
      offsets[place + 1] = offsets[place] + this.graph.weights[this.tree.order[place]];
    let length = 0;
    for (let front = 0; front < this.count; front++) length += this.others[front];
    const rest = integers(length);
    const pool = this.pool;
    for (let front = 0, at = 0; front < this.count; front++)
      for (let k = this.starts[front], end = this.ends[front]; k < end; k++)
        for (let i = offsets[pool[k]], last = offsets[pool[k] + 1]; i < last; i++, at++)
          rest[at] = i;
    return rest;
  }

  /** The entries, work, largest front and stack of an `Analysis`. */
  totals(): Reals {
    const totals = reals(4);
    const heights = reals(this.count + 1);
    for (let front = 0, top = 0; front < this.count; front++) {
      const pivots = real(this.pivots[front]);
      const others = real(this.others[front]);
      top += 1 - this.children[front];
      heights[top] = heights[top - 1] + others * others;
      totals[0] += pivots * ((pivots - 1) / 2 + others);
      totals[1] += frontWork(pivots, others);
      totals[2] = Math.max(totals[2], pivots + others);
      totals[3] = Math.max(totals[3], heights[top]);
    }
    return totals;
  }
}

/** Wider fronts run faster, which pays for some stored zeros (Ashcraft and Grimes 1989). */
function tolerates(pivots: number, others: number, zeros: number): boolean {
  const share = pivots <= 4 ? 0.4 : pivots <= 16 ? 0.2 : pivots <= 48 ? 0.08 : 0.03;
  return zeros <= share * pivots * (pivots / 2 + others);
}
