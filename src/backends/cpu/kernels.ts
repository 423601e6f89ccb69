// Real f64 loops. Complex work is put together from them, a plane at a time.
import type { Pattern } from '../../matrix/csr.js';

export function dot(x: Float64Array, y: Float64Array): number {
  // Four sums run side by side, and round less than one.
  let [s0, s1, s2, s3] = [0, 0, 0, 0];
  let i = 0;
  for (const end = x.length - 3; i < end; i += 4) {
    s0 += x[i] * y[i];
    s1 += x[i + 1] * y[i + 1];
    s2 += x[i + 2] * y[i + 2];
    s3 += x[i + 3] * y[i + 3];
  }
  for (; i < x.length; i++) s0 += x[i] * y[i];
  return s0 + s1 + (s2 + s3);
}

/** z = a·x */
export function scale(z: Float64Array, a: number, x: Float64Array): void {
  for (let i = 0; i < z.length; i++) z[i] = a * x[i];
}

/** z = a·x + b·y */
export function sumOfTwo(
  z: Float64Array,
  a: number,
  x: Float64Array,
  b: number,
  y: Float64Array,
): void {
  for (let i = 0; i < z.length; i++) z[i] = a * x[i] + b * y[i];
}

/** z = d∘x */
export function multiply(z: Float64Array, d: Float64Array, x: Float64Array): void {
  for (let i = 0; i < z.length; i++) z[i] = d[i] * x[i];
}

/** y = sign·A·x + base, where `base` may be y or absent. */
export function product(
  y: Float64Array,
  sign: number,
  { rows, rowPtr, colIdx }: Pattern,
  entries: Float64Array,
  x: Float64Array,
  base?: Float64Array,
): void {
  for (let row = 0, k = 0; row < rows; row++) {
    let sum = 0;
    for (const end = rowPtr[row + 1]; k < end; k++) sum += entries[k] * x[colIdx[k]];
    y[row] = base ? base[row] + sign * sum : sign * sum;
  }
}
