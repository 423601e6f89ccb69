// Upper bounds on ‖r_k‖/‖r_0‖ after k steps of unrestarted GMRES, for every right-hand side.
import { diagonalOf, schurForm, triangularEigenvectors } from '../dense/schur.js';
import { svd } from '../dense/svd.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import type { ComplexVector } from '../matrix/values.js';
import { checkArgument, checkOptions, integer, number, POSITIVE } from '../option-checks.js';
import { outlineOfField } from './field-of-values.js';
import { smallDense } from './input.js';
import { smallestPolynomial } from './minimax.js';
import { enclosePseudospectrum } from './pseudospectrum.js';

/** The bound after a number of steps. */
export type Bound = (steps: number) => number;

export interface FieldOptions {
  /** Use W(T^(1/root))^root, which may avoid the origin where W(T) does not. A power of two; default 1. */
  root?: number;
}

const FIELD_RULES = {
  root: number(
    'a power of two up to 2^24',
    (root) => Number.isInteger(Math.log2(root)) && root >= 1 && root <= 2 ** 24,
  ),
};

function bound(factor: number, points: Parameters<typeof smallestPolynomial>[0]): Bound {
  return (steps) => {
    checkArgument(steps, integer(0), 'The number of steps');
    return Number.isFinite(factor)
      ? factor * Math.max(Number.EPSILON, smallestPolynomial(points, steps))
      : Infinity;
  };
}

/** From the eigenvalues and the condition number of the eigenvectors. */
export function eigenvalueBound(T: SparseMatrix): Bound {
  const triangular = schurForm(smallDense(T)).T;
  const { values } = svd(triangularEigenvectors(triangular));
  const condition = values[0] / values[values.length - 1];
  // Beyond this the matrix is defective for all that f64 can tell.
  return bound(condition < 1e12 ? condition : Infinity, diagonalOf(triangular));
}

/** From a curve round the ε-pseudospectrum (Trefethen 1990). */
export function pseudospectrumBound(T: SparseMatrix, epsilon: number): Bound {
  checkArgument(epsilon, POSITIVE, 'epsilon');
  const { points, length } = enclosePseudospectrum(schurForm(smallDense(T)).T, epsilon);
  return bound(length / (2 * Math.PI * epsilon), points);
}

/** From the field of values (Crouzeix and Palencia 2017). It says nothing if that holds the origin. */
export function fieldOfValuesBound(T: SparseMatrix, options?: FieldOptions): Bound {
  const { root = 1 } = checkOptions(options, FIELD_RULES, 'fieldOfValuesBound');
  return bound(1 + Math.SQRT2, outlineOfField(smallDense(T), root).enclosure);
}

/** Points on the edge of the field of values. */
export function fieldOfValues(T: SparseMatrix, options?: FieldOptions): ComplexVector {
  const { root = 1 } = checkOptions(options, FIELD_RULES, 'fieldOfValues');
  const { edge } = outlineOfField(smallDense(T), root);
  return { re: Float64Array.from(edge, ([re]) => re), im: Float64Array.from(edge, ([, im]) => im) };
}
