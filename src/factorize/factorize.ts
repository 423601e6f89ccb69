// The entry point for complete factors that a caller keeps.
import type { VectorFor } from '../matrix/fields.js';
import { isOperator, type Matrix } from '../matrix/linear-operator.js';
import type { MathjsMatrix } from '../matrix/mathjs.js';
import { parseWithOrder, requireSquare, type SparseMatrix } from '../matrix/sparse-matrix.js';
import { KrylovError } from '../errors.js';
import { checkOptions, oneOf, type Rules } from '../option-checks.js';
import { DEVICE_RULES, STOP_RULES } from '../problem/options.js';
import type { Factorization, FactorizeOptions } from './types.js';

const RULES: Rules<FactorizeOptions> = {
  kind: oneOf(['auto', 'cholesky', 'ldl', 'lu']),
  memoryLimit: DEVICE_RULES.memoryLimit,
  signal: STOP_RULES.signal,
  onSetup: STOP_RULES.onSetup,
};

/** Factors a square matrix on the CPU. After this one await, solves and new values are synchronous. */
export function factorize<A extends SparseMatrix | MathjsMatrix>(
  A: A,
  options?: FactorizeOptions,
): Promise<Factorization<VectorFor<A>>>;
export async function factorize(A: Matrix, options?: FactorizeOptions): Promise<unknown> {
  if (isOperator(A))
    throw new KrylovError(
      'invalid-matrix',
      'factorize needs the entries of A, which an operator lacks.',
    );
  const given = parseWithOrder(A);
  requireSquare(given.matrix);
  const checked = checkOptions(options, RULES, 'factorize');
  checked.signal?.throwIfAborted();
  return (await import('./factorization.js')).factorizationOf(given, checked);
}
