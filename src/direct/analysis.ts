// The symbolic phase: an order, the tree of fronts, and what the factorization will cost.
import type { Pattern } from '../matrix/csr.js';
import type { Job } from '../yield.js';
import { nestedDissection } from './dissection.js';
import { nodeGraph } from './graph.js';
import { minimumDegree } from './minimum-degree.js';
import { findFronts, postordered, type Analysis } from './tree.js';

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
  const analysisFor = (order: Int32Array): Job<Analysis> =>
    findFronts(graph, postordered(graph, order), firstUnknowns);
  if (byDegree.work > 2 * DISSECTION_WORK * graph.rowPtr[graph.rows]) {
    const dissected = yield* analysisFor(yield* nestedDissection(graph));
    if (dissected.work < byDegree.work) return dissected;
  }
  return yield* analysisFor(byDegree.order);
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
