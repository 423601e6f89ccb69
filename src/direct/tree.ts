// From an order to the tree of fronts, and what their factorization will cost.
import { sortColumns } from '../matrix/assemble.js';
import { countsToOffsets } from '../matrix/csr.js';
import { positionsIn } from '../matrix/rearrange.js';
import { inSlices, type Job } from '../yield.js';
import type { Graph } from './graph.js';
import { frontWork } from './minimum-degree.js';

export interface Analysis {
  /** The unknowns in the order of elimination. Fronts name them by their place in it. */
  readonly order: Int32Array;
  /** Where each front's pivots start. Children come before their parent. */
  readonly firstPivots: Int32Array;
  /** The later unknowns of each front, in order. */
  readonly restStarts: Int32Array;
  readonly rest: Int32Array;
  readonly childCounts: Int32Array;
  /** Of one triangular factor. */
  readonly entries: number;
  /** Multiplications in a symmetric factorization. */
  readonly work: number;
  readonly largestFront: number;
  /** The most entries of square updates that wait for their parents at one time. */
  readonly stack: number;
}

interface Tree {
  readonly order: Int32Array;
  /** By places in the order; -1 for a root. */
  readonly parents: Int32Array;
}

/** The elimination tree (Liu 1986), numbered so that each node follows its largest subtree. */
export function postordered(graph: Graph, order: Int32Array): Tree {
  const parents = parentsIn(graph, order, positionsIn(order));
  const { rows } = graph;
  const [sizes, heirs] = [new Int32Array(rows).fill(1), new Int32Array(rows).fill(-1)];
  for (let node = 0; node < rows; node++) {
    const parent = parents[node];
    if (parent < 0) continue;
    sizes[parent] += sizes[node];
    if (heirs[parent] < 0 || sizes[node] >= sizes[heirs[parent]]) heirs[parent] = node;
  }
  return renumbered({ order, parents }, sizes, heirs);
}

function parentsIn(
  { rows, rowPtr, colIdx }: Graph,
  order: Int32Array,
  places: Int32Array,
): Int32Array {
  const parents = new Int32Array(rows).fill(-1);
  const ancestors = parents.slice();
  for (let place = 0; place < rows; place++) {
    for (let k = rowPtr[order[place]], end = rowPtr[order[place] + 1]; k < end; k++) {
      for (let node = places[colIdx[k]]; node >= 0 && node < place;) {
        const next = ancestors[node];
        ancestors[node] = place;
        if (next < 0) parents[node] = place;
        node = next;
      }
    }
  }
  return parents;
}

function renumbered({ order, parents }: Tree, sizes: Int32Array, heirs: Int32Array): Tree {
  const [moved, below, newOrder, newParents] = [0, 1, 2, 3].map(() => new Int32Array(order.length));
  for (let node = order.length - 1, top = node; node >= 0; node--) {
    const parent = parents[node];
    if (parent < 0) top = (moved[node] = top) - sizes[node];
    else if (heirs[parent] === node) moved[node] = moved[parent] - 1;
    else below[parent] = (moved[node] = below[parent]) - sizes[node];
    below[node] = moved[node] - 1 - (heirs[node] < 0 ? 0 : sizes[heirs[node]]);
    newOrder[moved[node]] = order[node];
    newParents[moved[node]] = parent < 0 ? -1 : moved[parent];
  }
  return { order: newOrder, parents: newParents };
}

export function* findFronts(graph: Graph, tree: Tree, firstUnknowns: Int32Array): Job<Analysis> {
  const finder = new FrontFinder(graph, tree);
  yield* inSlices(graph.rows, 16 * graph.rowPtr[graph.rows], (start, end) => {
    for (let place = start; place < end; place++) finder.add(place);
  });
  return finder.inUnknowns(firstUnknowns);
}

/** Works on the nodes of the graph, by their places. A node joins the front before it if it can. */
class FrontFinder {
  private count = 0;
  /** Of each front: its last pivot, the weights of its pivots and of the rest, and its children. */
  private readonly lasts: Int32Array;
  private readonly pivots: Int32Array;
  private readonly others: Int32Array;
  private readonly children: Int32Array;
  /** Where the rest of each front is listed, in order. The latest front's list ends the pool. */
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  private pool: Int32Array;
  /** Entries of the latest front that are stored although they are zero. */
  private zeros = 0;
  private readonly waiting: Int32Array;
  private height = 0;
  private readonly places: Int32Array;
  private readonly marks: Int32Array;
  private readonly found: Int32Array;

  constructor(
    private readonly graph: Graph,
    private readonly tree: Tree,
  ) {
    const perNode = (): Int32Array => new Int32Array(graph.rows);
    [this.lasts, this.pivots, this.others, this.children] = [0, 1, 2, 3].map(perNode);
    [this.starts, this.ends, this.waiting, this.found] = [0, 1, 2, 3].map(perNode);
    [this.places, this.marks] = [positionsIn(tree.order), perNode().fill(-1)];
    this.pool = new Int32Array(2 * graph.rowPtr[graph.rows] + graph.rows);
  }

  add(place: number): void {
    const { lasts, starts, ends, waiting, marks, found, places, pool } = this;
    const { rowPtr, colIdx, weights } = this.graph;
    const { order, parents } = this.tree;
    const latest = this.count - 1;
    const continues = latest >= 0 && parents[lasts[latest]] === place;
    const mark = continues ? marks[place] : place;
    let count = 0;
    let children = 0;
    if (continues) this.height--;
    for (; this.height > 0 && parents[lasts[waiting[this.height - 1]]] === place; children++) {
      const child = waiting[--this.height];
      for (let k = starts[child] + 1; k < ends[child]; k++)
        if (marks[pool[k]] !== mark) marks[(found[count++] = pool[k])] = mark;
    }
    for (let k = rowPtr[order[place]], end = rowPtr[order[place] + 1]; k < end; k++) {
      const other = places[colIdx[k]];
      if (other > place && marks[other] !== mark) marks[(found[count++] = other)] = mark;
    }
    let added = 0;
    for (let k = 0; k < count; k++) added += weights[order[found[k]]];

    const own = weights[order[place]];
    const others = added + (continues ? this.others[latest] - own : 0);
    const zeros = continues ? this.zeros + this.pivots[latest] * added : 0;
    const joins = continues && (added === 0 || tolerates(this.pivots[latest] + own, others, zeros));
    const front = joins ? latest : this.count++;
    const end = latest < 0 ? 0 : ends[latest];
    const from = continues ? starts[latest] + 1 : end;
    starts[front] = joins ? from : end;
    ends[front] = starts[front] + end - from + count;
    if (count > 0) this.mergeFound(from, end, count, ends[front]);
    lasts[front] = place;
    this.pivots[front] += own;
    this.others[front] = others;
    this.children[front] += children + Number(continues && !joins);
    this.zeros = joins ? zeros : 0;
    waiting[this.height++] = front;
  }

  /** Merges the nodes found with those of the pool from `from` to `end`, backwards from `to`. */
  private mergeFound(from: number, end: number, count: number, to: number): void {
    if (to > this.pool.length) {
      const longer = new Int32Array(2 * to);
      longer.set(this.pool);
      this.pool = longer;
    }
    const { pool, found } = this;
    sortColumns(found, 0, count);
    for (let i = end - 1, j = count - 1, at = to - 1; j >= 0 || (i >= from && at > i); at--)
      pool[at] = j < 0 || (i >= from && pool[i] > found[j]) ? pool[i--] : found[j--];
  }

  inUnknowns(firstUnknowns: Int32Array): Analysis {
    const { count, pool, pivots, others, starts, ends, children } = this;
    const { order, offsets } = expanded(this.tree.order, firstUnknowns);
    const [firstPivots, restStarts] = [new Int32Array(count + 1), new Int32Array(count + 1)];
    firstPivots.set(pivots.subarray(0, count), 1);
    restStarts.set(others.subarray(0, count), 1);
    [firstPivots, restStarts].forEach(countsToOffsets);
    const rest = new Int32Array(restStarts[count]);
    for (let front = 0, at = 0; front < count; front++) {
      for (let k = starts[front]; k < ends[front]; k++)
        for (let i = offsets[pool[k]]; i < offsets[pool[k] + 1]; i++) rest[at++] = i;
    }
    return {
      order,
      firstPivots,
      restStarts,
      rest,
      childCounts: children.slice(0, count),
      ...this.totals(),
    };
  }

  private totals(): Pick<Analysis, 'entries' | 'work' | 'largestFront' | 'stack'> {
    const { count, pivots, others, children } = this;
    const heights = new Float64Array(count + 1);
    let entries = 0;
    let work = 0;
    let largestFront = 0;
    let stack = 0;
    for (let front = 0, top = 0; front < count; front++) {
      top += 1 - children[front];
      heights[top] = heights[top - 1] + others[front] * others[front];
      stack = Math.max(stack, heights[top]);
      largestFront = Math.max(largestFront, pivots[front] + others[front]);
      entries += pivots[front] * ((pivots[front] - 1) / 2 + others[front]);
      work += frontWork(pivots[front], others[front]);
    }
    return { entries, work, largestFront, stack };
  }
}

/** The unknowns of some nodes, and where each node's start among them. */
function expanded(
  nodes: Int32Array,
  firstUnknowns: Int32Array,
): { order: Int32Array; offsets: Int32Array } {
  const offsets = new Int32Array(nodes.length + 1);
  const order = new Int32Array(firstUnknowns[nodes.length]);
  for (let place = 0, at = 0; place < nodes.length; offsets[++place] = at)
    for (let i = firstUnknowns[nodes[place]]; i < firstUnknowns[nodes[place] + 1]; i++)
      order[at++] = i;
  return { order, offsets };
}

/** Wider fronts run faster, which pays for some stored zeros (Ashcraft and Grimes 1989). */
function tolerates(pivots: number, others: number, zeros: number): boolean {
  const share = pivots <= 4 ? 0.4 : pivots <= 16 ? 0.2 : pivots <= 48 ? 0.08 : 0.03;
  return zeros <= share * pivots * (pivots / 2 + others);
}
