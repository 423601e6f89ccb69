// The entry point for the eigenvalues of any square matrix.
import type { Matrix } from '../matrix/linear-operator.js';
import { zeros } from '../matrix/numbers.js';
import { checkOptions, FINITE_SCALAR, oneOf, optionError, type Rules } from '../option-checks.js';
import { Problem } from '../problem/problem.js';
import { parseSystem } from '../problem/system-matrix.js';
import { countWanted, SEARCH_RULES } from './options.js';
import type { EigsOptions, EigsResult } from './types.js';

const RULES: Rules<EigsOptions> = {
  which: oneOf(['magnitude', 'largest-real', 'smallest-real']),
  sigma: FINITE_SCALAR,
  ...SEARCH_RULES,
};

/** A few eigenvalues and eigenvectors of a square matrix, by default those of largest magnitude. */
export async function eigs(input: Matrix, given?: EigsOptions): Promise<EigsResult> {
  const A = parseSystem(input);
  const options = checkOptions(given, RULES, 'eigs');
  const k = countWanted(options, A.rows, 'eigenvalues');
  const { sigma } = options;
  if (sigma !== undefined && (options.which || A.free))
    throw optionError('Option sigma needs the entries of A, and does not go with which.');
  const shift =
    typeof sigma === 'object'
      ? ([sigma.re, sigma.im] as const)
      : sigma === undefined
        ? undefined
        : ([sigma, 0] as const);
  // The eigenvectors of a real matrix are complex too.
  const problem = new Problem(A, options, { vectors: [zeros(0, true)] });
  return problem.open(undefined, async () =>
    (await import('./schur-pairs.js')).findSchurPairs(problem, { ...options, k }, shift),
  );
}
