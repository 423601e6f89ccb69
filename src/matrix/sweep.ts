import type { Csr } from './csr.js';
import type { Numbers } from './numbers.js';

/** For each stored row in turn, overwrites the entry of x that its first column names by row·x. */
export function sweep(plan: Csr, x: Numbers): void {
  const { re, im } = plan.values;
  if (im && x.im) return complexSweep(plan, im, x.re, x.im);
  realSweep(plan, re, x.re);
  if (x.im) realSweep(plan, re, x.im);
}

function realSweep({ rows, rowPtr, colIdx }: Csr, entries: Float64Array, x: Float64Array): void {
  for (let row = 0, k = 0; row < rows; row++) {
    const target = colIdx[k];
    let sum = 0;
    for (const end = rowPtr[row + 1]; k < end; k++) sum += entries[k] * x[colIdx[k]];
    x[target] = sum;
  }
}

function complexSweep(
  { rows, rowPtr, colIdx, values: { re } }: Csr,
  im: Float64Array,
  xRe: Float64Array,
  xIm: Float64Array,
): void {
  for (let row = 0, k = 0; row < rows; row++) {
    const target = colIdx[k];
    let sumRe = 0;
    let sumIm = 0;
    for (const end = rowPtr[row + 1]; k < end; k++) {
      sumRe += re[k] * xRe[colIdx[k]] - im[k] * xIm[colIdx[k]];
      sumIm += re[k] * xIm[colIdx[k]] + im[k] * xRe[colIdx[k]];
    }
    xRe[target] = sumRe;
    xIm[target] = sumIm;
  }
}
