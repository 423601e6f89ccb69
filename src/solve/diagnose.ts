// Says why a solve ended as it did, and what to do about it.
import { METHODS, type MethodName } from '../drivers/registry.js';
import type { Csr } from '../matrix/csr.js';
import { magnitude } from '../matrix/numbers.js';
import { propertiesOf } from '../matrix/properties.js';
import { filterEntries } from '../matrix/rearrange.js';
import { findAsymmetry } from '../matrix/survey.js';
import { hasEntries } from '../operators/system-matrix.js';
import type { Answer } from '../problem/answer.js';
import { precisionLimit, inconsistent } from '../problem/diagnoses.js';
import type { Problem } from '../problem/problem.js';
import type { Diagnosis } from '../problem/types.js';

const BAD_SPREAD = 1e6;

/** `nullity` is the dimension of a null space that the caller did not name. */
export function diagnose(
  column: Answer,
  problem: Problem,
  method: MethodName,
  nullity: number,
): Diagnosis | undefined {
  const A = hasEntries(problem.A) ? problem.A : undefined;
  const { norm: size, outside } = column.current;
  if (column.inconsistent || column.minimal)
    return inconsistent((column.minimal ? Math.hypot(size, outside) : outside) / column.bNorm);
  if (column.converged) return nullity > 0 ? singular(nullity) : undefined;
  const asymmetry = METHODS[method].hermitian && A && findAsymmetry(A);
  if (asymmetry) return notSymmetric(A, method, asymmetry);
  if (column.atFloor()) return precisionLimit(problem.confirmsInF32 ? 'f32' : 'f64');
  const definite = method === 'cg' || method === 'block-cg';
  const { spread = 1, signedDiagonal = true } = A ? propertiesOf(A) : {};
  if (definite && (column.indefinite || !signedDiagonal)) {
    return {
      code: 'indefinite',
      message: `The matrix, or its preconditioner, has eigenvalues of both signs, and '${method}' needs a definite one. Use method 'auto' or 'minres'.`,
    };
  }
  if (spread > BAD_SPREAD || (column.current.norm <= column.target && column.shortfall > 1)) {
    return {
      code: 'badly-scaled',
      message:
        `Rows or columns differ in size by a factor of ${spread.toExponential(0)}, as with penalties, ` +
        "and the small ones are not yet solved. Use method 'auto', or a preconditioner such as 'jacobi'.",
    };
  }
  return nullity > 0 ? singular(nullity) : undefined;
}

function singular(nullity: number): Diagnosis {
  return {
    code: 'singular',
    message:
      `The matrix is singular, with a null space of dimension ${nullity}, so a solution is one of ` +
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
