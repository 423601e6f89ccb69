import { conj, divOrZero, neg, sub } from './complex.js';
import { addMultiple, Dense, innerProduct } from './matrix.js';

/**
 * The upper triangular T with TᴴT = G, from G's upper triangle. A pivot that rounding has taken
 * below `floor` times its diagonal entry is raised to that.
 */
export function cholesky(G: Dense, floor: number): Dense {
  const T = new Dense(G.rows, G.cols);
  for (let j = 0; j < G.cols; j++) {
    for (let i = 0; i <= j; i++) {
      const rest = sub(G.at(i, j), innerProduct(T.column(i), T.column(j)));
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
      addMultiple(X.column(j), ...neg(value), T.column(i));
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
      const rest = sub(B.at(i, j), innerProduct(T.column(i), X.column(j)));
      X.set(i, j, divOrZero(rest, conj(T.at(i, i))));
    }
  }
  return X;
}
