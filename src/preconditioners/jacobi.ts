import { KrylovError } from '../errors.js';
import { conjugate, type Csr, diagonal } from '../matrix/csr.js';
import { magnitude, type Numbers, zeros } from '../matrix/numbers.js';
import { once, type Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { Preconditioner, SetupContext } from './preconditioner.js';

/** M is the diagonal of A, or its absolute value where M has to be definite. */
export function jacobi(A: Csr, { definite }: SetupContext): Preconditioner {
  const inverse = inverseDiagonal(A, 'jacobi');
  const values = definite ? { re: inverse.re.map((_, i) => magnitude(inverse, i)) } : inverse;
  return { attach: (space) => diagonalOperator(space, values) };
}

export function inverseDiagonal(A: Csr, user: string): Numbers {
  const entries = diagonal(A);
  const inverse = zeros(A.rows, Boolean(entries.im));
  for (let row = 0; row < A.rows; row++) {
    const size = magnitude(entries, row);
    if (!Number.isFinite(1 / size)) {
      throw new KrylovError(
        'unsuitable-matrix',
        `Preconditioner '${user}' divides by the diagonal, which is zero in row ${row}. ` +
          "Use preconditioner 'none', or leave method and preconditioner at 'auto'.",
      );
    }
    inverse.re[row] = entries.re[row] / size / size;
    if (inverse.im && entries.im) inverse.im[row] = -entries.im[row] / size / size;
  }
  return inverse;
}

export function diagonalOperator(space: Workspace, values: Numbers): Operator {
  const stored = once(() => space.constant('diagonal', values));
  const operator: Operator = {
    record: (step, y, x) => step.multiply(y, stored(), x),
    adjoint: once(() => (values.im ? diagonalOperator(space, conjugate(values)) : operator)),
  };
  return operator;
}
