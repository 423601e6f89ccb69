// Applies the inverse of a matrix by its complete factors. The CPU solves with them where they are,
// and a GPU gets them as two triangular matrices.
import { transpose } from '../matrix/csr.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import { entrywise, reciprocals, scaled, type Numbers } from '../matrix/numbers.js';
import { matrixProduct } from '../matrix/products.js';
import { diagonalMatrix, selection } from '../matrix/rearrange.js';
import { signedSizes } from '../matrix/survey.js';
import { once, type Operator, type Attachable } from '../scheduler/operator.js';
import type { CompleteFactors } from './factors.js';
import { triangularInverse, type TriangularFactors } from './triangular-factors.js';

export function inverseBy(factors: CompleteFactors): Attachable {
  const { rows } = factors;
  const onGpu = once(() => triangularInverse(asTriangles(factors), 'exact'));
  const solver =
    (adjoint: boolean) =>
    (x: Numbers, y: Numbers): void =>
      factors.solveInto(y, x, adjoint);
  const onPlane =
    (adjoint: boolean) =>
    (x: Float64Array, y: Float64Array): void =>
      factors.solveInto({ re: y }, { re: x }, adjoint);
  const operator: LinearOperator = factors.complex
    ? { rows, cols: rows, complex: true, apply: solver(false), applyAdjoint: solver(true) }
    : { rows, cols: rows, apply: onPlane(false), applyAdjoint: onPlane(true) };
  return {
    attach: (space, width) =>
      space.parallel ? onGpu().attach(space, width) : hostOperator(operator),
  };
}

/** Our own code can be trusted with the method's vectors, so nothing is copied. */
function hostOperator(operator: LinearOperator, adjoint: boolean = false): Operator {
  return {
    record(step, y, x) {
      for (let j = 0; j < x.count; j++)
        step.stage({
          kind: 'external',
          operator,
          adjoint,
          source: x.column(j),
          target: y.column(j),
        });
    },
    adjoint: () => hostOperator(operator, !adjoint),
  };
}

/** Each triangle gets the root of the pivots' sizes, so that those of Cholesky are adjoints. */
export function asTriangles(factors: CompleteFactors): TriangularFactors {
  const { inverse, transposedL, transposedV } = factors.triangles();
  const roots = { re: signedSizes(inverse).map((size) => 1 / Math.sqrt(Math.abs(size))) };
  const rest = scaled(reciprocals(entrywise(inverse, roots)), factors.sign);
  const [before, after] = factors.sides.map(({ unknowns, scales }) =>
    selection(unknowns, factors.rows, scales && { re: scales }),
  );
  return {
    L: transpose(matrixProduct(diagonalMatrix(roots), transposedL)),
    U: matrixProduct(diagonalMatrix(rest), transposedV),
    maps: { before, after: transpose(after) },
  };
}
