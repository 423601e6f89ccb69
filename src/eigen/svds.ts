// The entry point for singular value problems.
import type { Matrix, RealMatrix } from '../matrix/linear-operator.js';
import { checkOptions } from '../option-checks.js';
import { Problem } from '../problem/problem.js';
import { parseAnyShape } from '../problem/system-matrix.js';
import { SEARCH_RULES, searchSize } from './options.js';
import type { SvdsOptions, SvdsResult } from './types.js';

/** The largest singular values of A, with their left and right vectors. */
export function svds(A: RealMatrix, options?: SvdsOptions): Promise<SvdsResult<Float64Array>>;
export function svds(A: Matrix, options?: SvdsOptions): Promise<SvdsResult>;
export async function svds(input: Matrix, given?: SvdsOptions): Promise<SvdsResult> {
  const A = parseAnyShape(input);
  const options = checkOptions(given, SEARCH_RULES, 'svds');
  const size = searchSize(options, Math.min(A.rows, A.cols), 'singular values', 12);
  const problem = new Problem(A, options);
  return problem.open({ powerSteps: 1 }, async () =>
    (await import('./singular-triplets.js')).findTriplets(problem, size, options.precision),
  );
}
