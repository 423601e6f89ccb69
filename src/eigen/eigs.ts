// The entry point for the eigenvalues of any square matrix.
import type { Matrix } from '../matrix/linear-operator.js';
import { zeros } from '../matrix/numbers.js';
import { parseSystem, hasEntries } from '../operators/system-matrix.js';
import { checkOptions, FINITE_SCALAR, oneOf, optionError, type Rules } from '../option-checks.js';
import { withPrepared } from '../problem/prepare.js';
import { Problem } from '../problem/problem.js';
import { countWanted, SEARCH_RULES } from './options.js';
import type { EigsOptions, EigsResult } from './types.js';

const RULES: Rules<EigsOptions> = {
  which: oneOf(['magnitude', 'largest-real', 'smallest-real']),
  sigma: FINITE_SCALAR,
  ...SEARCH_RULES,
};

/** Finds a few eigenvalues and eigenvectors of a square matrix, by default those of largest magnitude. */
export async function eigs(input: Matrix, given?: EigsOptions): Promise<EigsResult> {
  const A = parseSystem(input);
  const options = checkOptions(given, RULES, 'eigs');
  const k = countWanted(options, A.rows, 'eigenvalues');
  const { sigma } = options;
  if (sigma !== undefined && (options.which || !hasEntries(A)))
    throw optionError('Option sigma needs the entries of A, and does not go with which.');
  const shift =
    typeof sigma === 'object'
      ? ([sigma.re, sigma.im] as const)
      : sigma === undefined
        ? undefined
        : ([sigma, 0] as const);
  // The eigenvectors of a real matrix are complex too.
  const problem = new Problem(A, options, { vectors: [zeros(0, true)] });
  return withPrepared(problem, undefined, async (prepared) =>
    (await import('./schur-pairs.js')).findSchurPairs(prepared, { ...options, k }, shift),
  );
}
