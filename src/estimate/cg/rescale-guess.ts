import { multiply } from '../../matrix/csr.js';
import { asComplex, norm, realDot, scaled, unitScale } from '../../matrix/numbers.js';
import { parseSquare, type SparseMatrix } from '../../matrix/sparse-matrix.js';
import { parseVector, toVector, type Values, type Vector } from '../../matrix/values.js';
import { unscaled } from '../../problem/scaling.js';

/**
 * The real multiple of x0 with the least A-norm error, for a positive definite A. It is never worse
 * than zero, which keeps the estimate of the relative error a lower bound (Strakoš and Tichý 2005).
 */
export function rescaleGuess(A: SparseMatrix, b: Values, x0: ArrayLike<number>): Float64Array;
export function rescaleGuess(A: SparseMatrix, b: Values, x0: Values): Vector;
export function rescaleGuess(A: SparseMatrix, b: Values, x0: Values): Vector {
  const matrix = parseSquare(A);
  const [rhs, guess] = [parseVector(b, 'b', matrix.rows), parseVector(x0, 'x0', matrix.rows)];
  const direction = scaled(guess, unitScale(norm(guess)));
  const curvature = realDot(direction, multiply(matrix, direction));
  const slope = realDot(direction, direction.im ? asComplex(rhs) : rhs);
  return toVector(
    curvature > 0 ? unscaled(scaled(direction, slope), curvature, 1) : scaled(direction, 0),
  );
}
