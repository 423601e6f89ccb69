import { type Csr, diagonal } from '../matrix/csr.js';
import { magnitude, type Numbers, reciprocals } from '../matrix/numbers.js';
import { diagonalOperator } from '../scheduler/operator.js';
import {
  type Preconditioner,
  type SetupContext,
  TRY_PIVOTING,
  unsuitable,
} from './preconditioner.js';

/** M is the diagonal of A, or its absolute value where M has to be definite. */
export function jacobi(A: Csr, { definite }: SetupContext): Preconditioner {
  const inverse = inverseDiagonal(A, 'jacobi');
  const values = definite ? { re: inverse.re.map((_, i) => magnitude(inverse, i)) } : inverse;
  return { attach: (space) => diagonalOperator(space, values) };
}

export function inverseDiagonal(A: Csr, user: string): Numbers {
  const inverse = reciprocals(diagonal(A));
  const row = inverse.re.findIndex((_, i) => magnitude(inverse, i) === 0);
  if (row < 0) return inverse;
  throw unsuitable(user, `divides by the diagonal, which is zero in row ${row}`, TRY_PIVOTING);
}
