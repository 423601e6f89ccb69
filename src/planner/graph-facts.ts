// The facts that take a search of the matrix's graph.
import type { Csr } from '../matrix/csr.js';
import { searchBreadthFirst, reverseCuthillMcKee, meanBandwidth } from '../matrix/graph.js';
import type { Properties } from '../matrix/properties.js';
import { positionsIn } from '../matrix/rearrange.js';
import { rowSurvey, sampledRows } from '../matrix/survey.js';
import type { Job } from '../yield.js';
import { isDiffusive } from './candidates.js';
import { THRESHOLDS } from './table.js';

/** Where rows sum to a share s of their diagonal, x falls by about exp(−2√s) from one neighbour to the next. */
export function decaysFrom(A: Csr, matrix: Properties, source: number): boolean {
  if (!matrix.signedDiagonal) return false;
  if (matrix.meanOffDiagonalWeight < THRESHOLDS.decay.weight) return true;
  const { realSums, diagonal } = rowSurvey(A);
  const shares = Float64Array.from(
    sampledRows(A.rows),
    (row) => realSums[row] / diagonal[row] || 0,
  );
  const rate = 2 * Math.sqrt(shares.toSorted()[shares.length >> 1]);
  const falls = (steps: number): boolean => rate * steps > THRESHOLDS.decay.logarithm;
  return isDiffusive(matrix) && falls(A.rows) && falls(searchBreadthFirst(A, source).levels);
}

/** Scattered numbering makes every product miss the cache, and spoils aggregation. */
export function* narrowerOrder(A: Csr, present: number): Job<Int32Array | undefined> {
  const order = yield* reverseCuthillMcKee(A);
  return THRESHOLDS.scattered.gain * meanBandwidth(A, positionsIn(order)) < present
    ? order
    : undefined;
}
