// The entry point for Hermitian eigenproblems.
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import { requireHermitian } from '../matrix/survey.js';
import type { Vector } from '../matrix/values.js';
import { checkOptions, oneOf, type Rules } from '../option-checks.js';
import type { Overrides } from '../problem/placement.js';
import { Problem } from '../problem/problem.js';
import { parseSystem } from '../problem/system-matrix.js';
import { SEARCH_RULES, searchSize } from './options.js';
import type { EigshOptions, EigshResult } from './types.js';

const RULES: Rules<EigshOptions> = {
  which: oneOf(['largest', 'smallest', 'magnitude']),
  ...SEARCH_RULES,
};

/** A few extreme eigenvalues and eigenvectors of a real symmetric or Hermitian matrix. */
export function eigsh<X extends Vector>(
  A: SparseMatrix<X>,
  options?: EigshOptions,
): Promise<EigshResult<X>>;
export function eigsh(
  A: LinearOperator & { complex?: false },
  options?: EigshOptions,
): Promise<EigshResult<Float64Array>>;
export function eigsh(
  A: SparseMatrix | LinearOperator,
  options?: EigshOptions,
): Promise<EigshResult>;
export function eigsh(
  A: SparseMatrix | LinearOperator,
  options?: EigshOptions,
): Promise<EigshResult> {
  return eigshWith(A, options, {});
}

export async function eigshWith(
  input: SparseMatrix | LinearOperator,
  given: EigshOptions | undefined,
  overrides: Overrides,
): Promise<EigshResult> {
  const A = parseSystem(input);
  const options = checkOptions(given, RULES, 'eigsh');
  const size = searchSize(options, A.rows, 'eigenvalues', 20);
  requireHermitian(A, 'eigsh', 'Symmetrize the matrix first.');
  const problem = new Problem(A, options, { overrides });
  return problem.open(undefined, async () =>
    (await import('./eigenpairs.js')).findEigenpairs(
      problem,
      size,
      options.which ?? 'largest',
      options.precision,
    ),
  );
}
