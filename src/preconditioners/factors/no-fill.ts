// Incomplete LU on the pattern of A (Meijerink and van der Vorst 1977).
import { type Csr, diagonalPositions } from '../../matrix/csr.js';
import { copyOf, F64_ROUNDOFF, magnitude } from '../../matrix/numbers.js';

/**
 * L's multipliers and U in one matrix, or the first row whose pivot vanishes. With `positive`, a
 * pivot must be positive as well.
 */
export function factorWithoutFill(A: Csr, positive: boolean): Csr | { failedRow: number } {
  const { rows, rowPtr, colIdx } = A;
  const values = copyOf(A.values);
  const { re, im } = values;
  const pivots = diagonalPositions(A);
  const places = new Int32Array(rows).fill(-1);
  for (let row = 0; row < rows; row++) {
    const own = pivots[row];
    if (own < 0) return { failedRow: row };
    const original = magnitude(values, own);
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) places[colIdx[k]] = k;
    for (let k = rowPtr[row]; k < own; k++) {
      const pivot = pivots[colIdx[k]];
      if (im) {
        const square = re[pivot] ** 2 + im[pivot] ** 2;
        const real = (re[k] * re[pivot] + im[k] * im[pivot]) / square;
        im[k] = (im[k] * re[pivot] - re[k] * im[pivot]) / square;
        re[k] = real;
      } else re[k] /= re[pivot];
      for (let l = pivot + 1; l < rowPtr[colIdx[k] + 1]; l++) {
        const place = places[colIdx[l]];
        if (place < rowPtr[row]) continue;
        re[place] -= re[k] * re[l];
        if (!im) continue;
        re[place] += im[k] * im[l];
        im[place] -= re[k] * im[l] + im[k] * re[l];
      }
    }
    const size = positive ? re[own] : magnitude(values, own);
    const least = (positive ? SMALLEST_POSITIVE_PIVOT : 4 * F64_ROUNDOFF) * original;
    if (!(size > least && size < Infinity)) return { failedRow: row };
  }
  return { ...A, values };
}

/** As a share of its diagonal entry. A smaller one leaves a nearly singular preconditioner. */
export const SMALLEST_POSITIVE_PIVOT = 1e-10;
