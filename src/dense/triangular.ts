import { norm, randomNumbers } from '../matrix/numbers.js';
import { conj, divOrZero, neg, sub } from './complex.js';
import { hermitianEigen, hermitianPart } from './hermitian-eigen.js';
import { addMultiple, Dense, innerProduct, multiplyBy, type Column } from './matrix.js';

function above(T: Dense, col: number): Column {
  const start = col * T.rows;
  return { re: T.re.subarray(start, start + col), im: T.im.subarray(start, start + col) };
}

/**
 * The upper triangular T with TᴴT = G, from G's upper triangle. A pivot that rounding has taken
 * below `floor` times its diagonal entry is raised to that.
 */
export function cholesky(G: Dense, floor: number): Dense {
  const T = new Dense(G.rows, G.cols);
  for (let j = 0; j < G.cols; j++) {
    for (let i = 0; i <= j; i++) {
      const rest = sub(G.at(i, j), innerProduct(above(T, i), T.column(j)));
      const pivot = Math.sqrt(Math.max(rest[0], floor * G.at(j, j)[0]));
      T.set(i, j, i < j ? divOrZero(rest, T.at(i, i)) : [pivot, 0]);
    }
  }
  return T;
}

/** T⁻¹B for upper triangular T. */
export function solveUpper(T: Dense, B: Dense): Dense {
  const X = B.clone();
  for (let j = 0; j < X.cols; j++) {
    for (let i = T.rows - 1; i >= 0; i--) {
      const value = divOrZero(X.at(i, j), T.at(i, i));
      addMultiple(X.column(j), ...neg(value), above(T, i));
      X.set(i, j, value);
    }
  }
  return X;
}

/** T⁻ᴴB for upper triangular T. */
export function solveUpperAdjoint(T: Dense, B: Dense): Dense {
  const X = new Dense(B.rows, B.cols);
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < T.rows; i++) {
      const rest = sub(B.at(i, j), innerProduct(above(T, i), X.column(j)));
      X.set(i, j, divOrZero(rest, conj(T.at(i, i))));
    }
  }
  return X;
}

/** The condition number in the 2-norm. An SVD would take far longer. */
export function triangularCondition(T: Dense): number {
  const adjoint = T.adjoint();
  const largest = largestEigenvalue(T.rows, (x) => adjoint.times(T.times(x)));
  return Math.sqrt(
    largest * largestEigenvalue(T.rows, (x) => solveUpper(T, solveUpperAdjoint(T, x))),
  );
}

const LANCZOS_STEPS = 24;

/** Of a positive definite matrix, from below. */
function largestEigenvalue(order: number, times: (x: Dense) => Dense): number {
  const steps = Math.min(order, LANCZOS_STEPS);
  const T = new Dense(steps, steps);
  let [previous, v] = [new Dense(order, 1), Dense.from(order, 1, randomNumbers(order, false, 0))];
  for (let j = 0, length = norm(v); j < steps && length > 0; j++, length = norm(v)) {
    multiplyBy(v, 1 / length, 0);
    const w = times(v);
    const [diagonal] = innerProduct(v, w);
    T.set(j, j, [diagonal, 0]);
    if (j > 0) T.set(j, j - 1, [2 * length, 0]);
    addMultiple(w, -diagonal, 0, v);
    addMultiple(w, -length, 0, previous);
    [previous, v] = [v, w];
  }
  return hermitianEigen(hermitianPart(T)).values[steps - 1] ?? 1;
}
