// The entry point for Hermitian eigenproblems.
import { KrylovError } from '../errors.js';
import type { VectorFor } from '../matrix/fields.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { zeros } from '../matrix/numbers.js';
import { requireHermitian } from '../matrix/survey.js';
import { parseColumns, type Values } from '../matrix/values.js';
import { isComplex } from '../operators/kinds.js';
import {
  parseAnyShape,
  parseSystem,
  type SystemMatrix,
  hasEntries,
  callersOperator,
} from '../operators/system-matrix.js';
import {
  CHECKED_LATER,
  checkOptions,
  number,
  oneOf,
  optionError,
  type Rules,
} from '../option-checks.js';
import { parsePreconditioner } from '../preconditioners/parse.js';
import type { Overrides } from '../problem/hardware.js';
import { withPrepared } from '../problem/prepare.js';
import { Problem } from '../problem/problem.js';
import { countWanted, SEARCH_RULES } from './options.js';
import type { EigshOptions, EigshResult } from './types.js';

const RULES: Rules<EigshOptions> = {
  which: oneOf(['largest', 'smallest', 'magnitude']),
  M: CHECKED_LATER,
  sigma: number('a finite number', Number.isFinite),
  method: oneOf(['auto', 'lanczos', 'lobpcg']),
  preconditioner: CHECKED_LATER,
  x0: CHECKED_LATER,
  ...SEARCH_RULES,
};

/** Finds a few eigenvalues and eigenvectors of a real symmetric or Hermitian matrix, or of A·v = λ·M·v. */
export function eigsh<A extends Matrix, M extends Matrix = never, Start extends Values = never>(
  A: A,
  options?: EigshOptions & { M?: M; x0?: readonly Start[] },
): Promise<EigshResult<VectorFor<A, M, Start>>>;
export function eigsh(A: Matrix, options?: EigshOptions): Promise<EigshResult> {
  return eigshWith(A, options, {});
}

/** @internal */
export async function eigshWith(
  input: Matrix,
  given: EigshOptions | undefined,
  overrides: Overrides,
): Promise<EigshResult> {
  const A = parseSystem(input);
  const options = checkOptions(given, RULES, 'eigsh');
  const k = countWanted(options, A.rows, 'eigenvalues');
  if (hasEntries(A)) requireHermitian(A, 'eigsh', 'Symmetrize the matrix first, or use eigs.');
  const M = options.M === undefined ? undefined : parseMass(options.M, A.rows);
  const x0 = options.x0 === undefined ? [] : parseColumns(options.x0, 'x0', A.rows).slice(0, k);
  const named = options.preconditioner === 'auto' ? undefined : options.preconditioner;
  const preconditioner = named === undefined ? undefined : parsePreconditioner(named);
  const {
    sigma,
    method,
    which = method === 'lobpcg' || preconditioner ? 'smallest' : 'largest',
  } = options;
  if (sigma !== undefined && (options.which || preconditioner || method === 'lobpcg'))
    throw optionError(
      "Option sigma asks for the eigenvalues nearest to it, and goes with neither which, a preconditioner nor method 'lobpcg'.",
    );
  if (preconditioner && method === 'lanczos')
    throw optionError("A preconditioner needs method 'lobpcg' or 'auto'.");
  const operator = callersOperator(M);
  // A caller's shader has no float pairs to offer.
  if (operator && options.device) options.precision = 'f32';
  const specs = [preconditioner, operator && { type: 'operator' as const, operator }];
  const problem = new Problem(A, options, {
    overrides,
    specs,
    vectors: [M && zeros(0, isComplex(M)), ...x0],
  });
  const request = { ...options, k, which, M, x0, preconditioner };
  return withPrepared(problem, undefined, async (prepared) =>
    (await import('./eigenpairs.js')).findEigenpairs(prepared, request),
  );
}

function parseMass(input: Matrix, rows: number): SystemMatrix {
  const M = parseAnyShape(input);
  if (M.rows !== rows || M.cols !== rows)
    throw new KrylovError(
      'invalid-matrix',
      `M is ${M.rows} × ${M.cols}, but A is ${rows} × ${rows}.`,
    );
  if (hasEntries(M)) requireHermitian(M, 'Option M', 'Symmetrize it first.');
  return M;
}
