// The entry point for singular value problems.
import type { VectorFor } from '../matrix/fields.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { checkOptions, oneOf } from '../option-checks.js';
import { Problem } from '../problem/problem.js';
import { parseAnyShape } from '../problem/system-matrix.js';
import { countWanted, SEARCH_RULES } from './options.js';
import type { SvdsOptions, SvdsResult } from './types.js';

/** The largest or smallest singular values of A, with their left and right vectors. */
export function svds<A extends Matrix>(
  A: A,
  options?: SvdsOptions,
): Promise<SvdsResult<VectorFor<A>>>;
export async function svds(input: Matrix, given?: SvdsOptions): Promise<SvdsResult> {
  const A = parseAnyShape(input);
  const options = checkOptions(
    given,
    { which: oneOf(['largest', 'smallest']), ...SEARCH_RULES },
    'svds',
  );
  const k = countWanted(options, Math.min(A.rows, A.cols), 'singular values');
  const problem = new Problem(A, options);
  return problem.open({ powerSteps: 1 }, async () =>
    (await import('./singular-triplets.js')).findTriplets(problem, { ...options, k }),
  );
}
