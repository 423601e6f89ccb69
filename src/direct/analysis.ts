// The symbolic phase: an order, the tree of fronts, and what the factorization will cost.
import { sortColumns } from '../matrix/assemble.js';
import type { Pattern } from '../matrix/csr.js';
import { positionsIn } from '../matrix/rearrange.js';
import { inSlices, type Job } from '../yield.js';
import { nestedDissection } from './dissection.js';
import { nodeGraph, type Graph } from './graph.js';
import { frontWork, minimumDegree } from './minimum-degree.js';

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

/** In multiplications of the factorization: what dissection costs for each edge of the graph. */
const DISSECTION_WORK = 10_000;
/** Dissection has not been seen to beat minimum degree by more. */
const DISSECTION_GAIN = 8;

/** By the column indices, so that new values and scaled copies find the analysis of their pattern. */
const analyses = new WeakMap<Int32Array, Analysis>();

/** Undefined if the work would be more than `maxWork`. */
export function* analyse(A: Pattern, maxWork: number = Infinity): Job<Analysis | undefined> {
  const analysis =
    analyses.get(A.colIdx) ??
    (maxWork === Infinity || leastWork(A) <= maxWork ? yield* analyseAnew(A, maxWork) : undefined);
  if (analysis) analyses.set(A.colIdx, analysis);
  return analysis && analysis.work <= maxWork ? analysis : undefined;
}

function* analyseAnew(A: Pattern, maxWork: number): Job<Analysis | undefined> {
  const { graph, firstUnknowns } = yield* nodeGraph(A);
  const byDegree = yield* minimumDegree(graph, DISSECTION_GAIN * maxWork);
  if (!byDegree) return undefined;
  let fronts: Front[] | undefined;
  let order = byDegree.order;
  if (byDegree.work > 2 * DISSECTION_WORK * graph.rowPtr[graph.rows]) {
    const dissected = postordered(graph, yield* nestedDissection(graph));
    fronts = yield* frontsOf(graph, dissected);
    if (workOf(fronts) < byDegree.work) order = dissected.order;
    else fronts = undefined;
  }
  if (!fronts) {
    const tree = postordered(graph, order);
    [fronts, order] = [yield* frontsOf(graph, tree), tree.order];
  }
  return inUnknowns(fronts, order, firstUnknowns);
}

/** Smaller matrices are analysed in no time. */
const GUESSED_ENTRIES = 500_000;

/**
 * A low guess at the work, for one pass over the matrix: the levels of a breadth-first search are
 * separators, and on a mesh not much wider than the best. Hubs make them wide, yet cause no fill.
 */
function leastWork({ rows, rowPtr, colIdx }: Pattern): number {
  if (colIdx.length < GUESSED_ENTRIES || colIdx.length < 4 * rows) return 0;
  const [queue, seen] = [new Int32Array(rows), new Uint8Array(rows)];
  const longest = (10 * colIdx.length) / rows;
  let [count, levels] = [(seen[0] = 1), 0];
  for (let at = 0; at < count; levels++) {
    for (const end = count; at < end; at++) {
      if (rowPtr[queue[at] + 1] - rowPtr[queue[at]] > longest) continue;
      for (let k = rowPtr[queue[at]]; k < rowPtr[queue[at] + 1]; k++) {
        if (!seen[colIdx[k]]) queue[count++] = colIdx[k];
        seen[colIdx[k]] = 1;
      }
    }
  }
  return (count / levels) ** 3;
}

interface Tree {
  readonly order: Int32Array;
  /** By places in the order; -1 for a root. */
  readonly parents: Int32Array;
}

/** The elimination tree (Liu 1986), numbered so that each node follows its largest subtree. */
function postordered({ rows, rowPtr, colIdx }: Graph, order: Int32Array): Tree {
  const places = positionsIn(order);
  const [parents, ancestors] = [new Int32Array(rows).fill(-1), new Int32Array(rows).fill(-1)];
  for (let place = 0; place < rows; place++) {
    for (let k = rowPtr[order[place]]; k < rowPtr[order[place] + 1]; k++) {
      for (let node = places[colIdx[k]]; node >= 0 && node < place;) {
        const next = ancestors[node];
        ancestors[node] = place;
        if (next < 0) parents[node] = place;
        node = next;
      }
    }
  }
  const [sizes, largest] = [new Int32Array(rows).fill(1), new Int32Array(rows)];
  const heirs = ancestors.fill(-1);
  for (let node = 0; node < rows; node++) {
    const parent = parents[node];
    if (parent < 0) continue;
    sizes[parent] += sizes[node];
    if (sizes[node] < largest[parent]) continue;
    largest[parent] = sizes[node];
    heirs[parent] = node;
  }
  const [moved, below] = [places, new Int32Array(rows)];
  const tree = { order: new Int32Array(rows), parents: new Int32Array(rows) };
  for (let node = rows - 1, top = rows - 1; node >= 0; node--) {
    const parent = parents[node];
    if (parent < 0) top = (moved[node] = top) - sizes[node];
    else if (heirs[parent] === node) moved[node] = moved[parent] - 1;
    else below[parent] = (moved[node] = below[parent]) - sizes[node];
    below[node] = moved[node] - 1 - largest[node];
    tree.order[moved[node]] = order[node];
    tree.parents[moved[node]] = parent < 0 ? -1 : moved[parent];
  }
  return tree;
}

/** In nodes of the graph, by their places. `pivots` and `others` are weights. */
interface Front {
  last: number;
  rest: Int32Array;
  pivots: number;
  others: number;
  /** Stored entries that are known to be zero. */
  zeros: number;
  children: number;
}

function workOf(fronts: readonly Front[]): number {
  return fronts.reduce((sum, { pivots, others }) => sum + frontWork(pivots, others), 0);
}

function* frontsOf(
  { rows, rowPtr, colIdx, weights }: Graph,
  { order, parents }: Tree,
): Job<Front[]> {
  const places = positionsIn(order);
  const [marks, found] = [new Int32Array(rows).fill(-1), new Int32Array(rows)];
  const [fronts, waiting]: Front[][] = [[], []];
  let pool = new Int32Array(0);
  const addNode = (place: number): void => {
    const [node, latest] = [order[place], waiting.at(-1)];
    const continues = latest !== undefined && parents[latest.last] === place;
    const mark = continues ? marks[place] : place;
    let [count, added, children] = [0, 0, 0];
    const visit = (other: number): void => {
      if (other <= place || marks[other] === mark) return;
      marks[other] = mark;
      found[count++] = other;
      added += weights[order[other]];
    };
    if (continues) waiting.pop();
    for (; waiting.length > 0 && parents[waiting[waiting.length - 1].last] === place; children++) {
      const { rest } = waiting.pop()!;
      for (let k = 1; k < rest.length; k++) visit(rest[k]);
    }
    for (let k = rowPtr[node]; k < rowPtr[node + 1]; k++) visit(places[colIdx[k]]);

    let rest = continues ? latest.rest.subarray(1) : found.subarray(0, 0);
    if (count > 0) {
      const length = rest.length + count;
      if (pool.length < length) pool = new Int32Array(length + 2 ** 16);
      sortColumns(found, 0, count);
      mergeSorted(rest, found, count, pool);
      [rest, pool] = [pool.subarray(0, length), pool.subarray(length)];
    }
    const others = added + (continues ? latest.others - weights[node] : 0);
    const zeros = continues ? latest.zeros + latest.pivots * added : 0;
    if (continues && (added === 0 || tolerates(latest.pivots + weights[node], others, zeros))) {
      Object.assign(latest, { last: place, rest, others, zeros });
      latest.pivots += weights[node];
      latest.children += children;
    } else {
      const pivots = weights[node];
      fronts.push({
        last: place,
        rest,
        pivots,
        others,
        zeros: 0,
        children: children + Number(continues),
      });
    }
    waiting.push(fronts[fronts.length - 1]);
  };
  yield* inSlices(rows, 16 * rowPtr[rows], (start, end) => {
    for (let place = start; place < end; place++) addNode(place);
  });
  return fronts;
}

function mergeSorted(a: Int32Array, b: Int32Array, count: number, target: Int32Array): void {
  for (let i = 0, j = 0; i + j < a.length + count;)
    target[i + j] = j === count || (i < a.length && a[i] < b[j]) ? a[i++] : b[j++];
}

/** Wider fronts run faster, which pays for some stored zeros (Ashcraft and Grimes 1989). */
function tolerates(pivots: number, others: number, zeros: number): boolean {
  const share = pivots <= 4 ? 0.4 : pivots <= 16 ? 0.2 : pivots <= 48 ? 0.08 : 0.03;
  return zeros <= share * pivots * (pivots / 2 + others);
}

function inUnknowns(
  fronts: readonly Front[],
  nodes: Int32Array,
  firstUnknowns: Int32Array,
): Analysis {
  const starts = new Int32Array(nodes.length + 1);
  const order = new Int32Array(firstUnknowns[nodes.length]);
  for (let place = 0, at = 0; place < nodes.length; starts[++place] = at)
    for (let i = firstUnknowns[nodes[place]]; i < firstUnknowns[nodes[place] + 1]; i++)
      order[at++] = i;
  const [firstPivots, restStarts] = [0, 1].map(() => new Int32Array(fronts.length + 1));
  const rest = new Int32Array(fronts.reduce((sum, { others }) => sum + others, 0));
  const childCounts = new Int32Array(fronts.length);
  const heights = [0];
  const sizes = { entries: 0, largestFront: 0, stack: 0 };
  fronts.forEach(({ last, rest: later, pivots, others, children }, index) => {
    let at = restStarts[index];
    for (let k = 0; k < later.length; k++)
      for (let i = starts[later[k]]; i < starts[later[k] + 1]; i++) rest[at++] = i;
    restStarts[index + 1] = at;
    firstPivots[index + 1] = starts[last + 1];
    childCounts[index] = children;
    heights.length -= children;
    heights.push(heights[heights.length - 1] + others * others);
    sizes.stack = Math.max(sizes.stack, heights[heights.length - 1]);
    sizes.largestFront = Math.max(sizes.largestFront, pivots + others);
    sizes.entries += pivots * ((pivots - 1) / 2 + others);
  });
  return { order, firstPivots, restStarts, rest, childCounts, work: workOf(fronts), ...sizes };
}
