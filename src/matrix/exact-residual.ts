// b − Ax as if in twice the precision of f64 (Ogita, Rump and Oishi 2005).
import type { Csr, Pattern } from './csr.js';
import { addScaled, copyOf, type Numbers, zeros } from './numbers.js';

/** Splits a number into two halves whose products are exact (Dekker 1971). */
const SPLITTER = 2 ** 27 + 1;

/** x is complex if b is. */
export function exactResidual(A: Csr, x: Numbers, b: Numbers): Numbers {
  const { re, im } = A.values;
  const [sums, errors] = [copyOf(b), zeros(A.rows, Boolean(b.im))];
  accumulate(sums.re, errors.re, -1, A, re, x.re);
  if (sums.im && errors.im && x.im) {
    accumulate(sums.im, errors.im, -1, A, re, x.im);
    if (im) accumulate(sums.re, errors.re, 1, A, im, x.im);
    if (im) accumulate(sums.im, errors.im, -1, A, im, x.re);
  }
  addScaled(sums, 1, errors);
  return sums;
}

function accumulate(
  sums: Float64Array,
  errors: Float64Array,
  sign: number,
  { rows, rowPtr, colIdx }: Pattern,
  entries: Float64Array,
  x: Float64Array,
): void {
  for (let row = 0, k = 0; row < rows; row++) {
    let sum = sums[row];
    let error = 0;
    for (const end = rowPtr[row + 1]; k < end; k++) {
      const a = sign * entries[k];
      const b = x[colIdx[k]];
      const product = a * b;
      const aHigh = SPLITTER * a - (SPLITTER * a - a);
      const bHigh = SPLITTER * b - (SPLITTER * b - b);
      const aLow = a - aHigh;
      const bLow = b - bHigh;
      const next = sum + product;
      const taken = next - sum;
      // Within 2²⁷ of overflow the halves are not finite, and the product stays rounded.
      error += aLow * bLow - (product - aHigh * bHigh - aLow * bHigh - aHigh * bLow) || 0;
      error += sum - (next - taken) + (product - taken);
      sum = next;
    }
    sums[row] = sum;
    errors[row] += error;
  }
}
