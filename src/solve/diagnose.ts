// Says why a solve ended as it did, and what to do about it.
import { METHODS, type MethodName } from '../drivers/registry.js';
import type { Csr } from '../matrix/csr.js';
import { magnitude } from '../matrix/numbers.js';
import { propertiesOf } from '../matrix/properties.js';
import { filterEntries } from '../matrix/rearrange.js';
import { findAsymmetry } from '../matrix/survey.js';
import { hasEntries } from '../operators/system-matrix.js';
import type { Answer } from '../problem/answer.js';
import { precisionLimit, inconsistent, withUnknowns } from '../problem/diagnoses.js';
import type { Problem } from '../problem/problem.js';
import type { Diagnosis } from '../problem/types.js';
import { type Rank, unnamedNullSpace } from '../rank/null-space.js';

const BAD_SPREAD = 1e6;

const UNSETTLED: Diagnosis = {
  code: 'ill-conditioned',
  message:
    'The residual meets the tolerance, but further corrections did not show that x has settled, so ' +
    "parts of it may be wrong. Look for parts that are only weakly held, or use method 'direct' on backend 'cpu'.",
};

export function diagnose(
  column: Answer,
  problem: Problem,
  method: MethodName,
  rank: Rank,
): Diagnosis | undefined {
  const A = hasEntries(problem.A) ? problem.A : undefined;
  const { norm: size, outside } = column.current;
  const { vectors, dimension } = unnamedNullSpace(rank, problem.rows);
  if (column.inconsistent || column.minimal) {
    const share = (column.minimal ? Math.hypot(size, outside) : outside) / column.bNorm;
    return withUnknowns(inconsistent(share), vectors);
  }
  const rankLoss =
    dimension > 0
      ? withUnknowns(singular(dimension, Boolean(rank.pseudoInverse)), vectors)
      : undefined;
  const definite = method === 'cg' || method === 'block-cg';
  if (column.converged) {
    if (definite && column.indefinite) return indefinite(method);
    return rankLoss ?? (column.unsettled ? { ...UNSETTLED } : undefined);
  }
  const asymmetry = METHODS[method].hermitian && A && findAsymmetry(A);
  if (asymmetry) return notSymmetric(A, method, asymmetry);
  if (column.atFloor()) return rankLoss ?? precisionLimit(problem.confirmsInF32 ? 'f32' : 'f64');
  const { spread = 1, signedDiagonal = true } = A ? propertiesOf(A) : {};
  if (definite && (column.indefinite || !signedDiagonal)) return indefinite(method);
  if (spread > BAD_SPREAD || (column.current.norm <= column.target && column.shortfall > 1)) {
    return {
      code: 'badly-scaled',
      message:
        `Rows or columns differ in size by a factor of ${spread.toExponential(0)}, as with penalties, ` +
        "and the small ones are not yet solved. Use method 'auto', or a preconditioner such as 'jacobi'.",
    };
  }
  return rankLoss;
}

function indefinite(method: MethodName): Diagnosis {
  return {
    code: 'indefinite',
    message: `The matrix, or its preconditioner, has eigenvalues of both signs, and '${method}' is meant for a definite one. If that is as intended, use method 'auto' or 'minres'.`,
  };
}

/** Only QR finds the whole null space for certain. */
function singular(dimension: number, whole: boolean): Diagnosis {
  return {
    code: 'singular',
    message:
      `The matrix is singular as far as f64 can tell, with a null space of dimension ${dimension}${whole ? '' : ' at least'}, so a solution is one of ` +
      'many. If that is not intended, a boundary value or support is missing, or an equation is repeated.',
  };
}

function notSymmetric(
  A: Csr,
  method: string,
  { row, col }: { row: number; col: number },
): Diagnosis {
  const holds = (side: number): boolean =>
    filterEntries(A, (i, j, k) => side * (j - i) > 0 && magnitude(A.values, k) > 0).colIdx.length >
    0;
  const triangle = !holds(1) ? 'lower' : !holds(-1) && 'upper';
  const cure = triangle
    ? `Only the ${triangle} triangle is stored; if it stands for the whole matrix, give csr or coo the option triangle: '${triangle}'.`
    : "If rows were replaced to fix boundary values, clear their columns too, or else use method 'auto' or 'gmres'.";
  return {
    code: 'not-symmetric',
    message:
      `Method '${method}' needs a ${A.values.im ? 'Hermitian' : 'symmetric'} matrix, but entries ` +
      `(${row}, ${col}) and (${col}, ${row}) do not match. ${cure}`,
  };
}
