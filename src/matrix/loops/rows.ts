// Portable loops that check a pattern, multiply by it or count it. Their callers say what each argument is.
import type { int, Integers, Reals } from '../../portable/arrays.js';

/** The result turns negative at a fault. */
export function checkStarts(start: int, end: int, rowPtr: Integers, result: Integers): void {
  let signs = result[0];
  for (let row = start; row < end; row++)
    signs |= rowPtr[row + 1] | (rowPtr[row + 1] - rowPtr[row]);
  result[0] = signs;
}

export function checkColumns(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  cols: int,
  result: Integers,
): void {
  let signs = result[0];
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    let before = -1;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      signs |= colIdx[k] | (colIdx[k] - 1 - before);
      before = colIdx[k];
    }
    signs |= cols - 1 - before;
  }
  result[0] = signs;
}

/** y += sign·A·x, or y += |A|·|x| if `sign` is 0. */
export function addProduct(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  entries: Reals,
  x: Reals,
  sign: number,
  y: Reals,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const last = rowPtr[row + 1];
    let sum = 0.0;
    if (sign === 0) for (; k < last; k++) sum += Math.abs(entries[k] * x[colIdx[k]]);
    else for (; k < last; k++) sum += entries[k] * x[colIdx[k]];
    y[row] += sign === 0 ? sum : sign * sum;
  }
}

/** Splits a number into two halves whose products are exact (Dekker 1971). */
const SPLITTER = 134217729.0;

/** The same with the rounding errors kept apart. */
export function addExactProduct(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  entries: Reals,
  x: Reals,
  sign: number,
  sums: Reals,
  errors: Reals,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    let sum = sums[row];
    let error = 0.0;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const a = sign * entries[k];
      const b = x[colIdx[k]];
      const product = a * b;
      const aHigh = SPLITTER * a - (SPLITTER * a - a);
      const bHigh = SPLITTER * b - (SPLITTER * b - b);
      const aLow = a - aHigh;
      const bLow = b - bHigh;
      const next = sum + product;
      const taken = next - sum;
      const lost = aLow * bLow - (product - aHigh * bHigh - aLow * bHigh - aHigh * bLow);
      // Within 2²⁷ of overflow the halves are not finite, and the product stays rounded.
      if (Math.abs(lost) >= 0) error += lost;
      error += sum - (next - taken) + (product - taken);
      sum = next;
    }
    sums[row] = sum;
    errors[row] += error;
  }
}

/** Over the entries too. Column j is counted at j + 1. */
export function countColumns(start: int, end: int, colIdx: Integers, counts: Integers): void {
  for (let k = start; k < end; k++) counts[colIdx[k] + 1] += 1;
}
