// The entry point for singular value problems.
import type { VectorFor } from '../matrix/fields.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { parseAnyShape } from '../operators/system-matrix.js';
import { checkOptions, oneOf } from '../option-checks.js';
import { withPrepared } from '../problem/prepare.js';
import { Problem } from '../problem/problem.js';
import { countWanted, SEARCH_RULES } from './options.js';
import type { SvdsOptions, SvdsResult } from './types.js';

/** Finds the largest or smallest singular values of A, with their left and right vectors. */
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
  const problem = new Problem(A, options, { adjoint: true });
  return withPrepared(problem, { powerSteps: 1 }, async (prepared) =>
    (await import('./singular-triplets.js')).findTriplets(prepared, { ...options, k }),
  );
}
