// Portable loops over vectors. Their callers say what each argument is.
import type { int, Reals } from '../../portable/arrays.js';

/** NaN if there is one. */
export function findLargest(start: int, end: int, values: Reals, result: Reals): void {
  let largest = result[0];
  for (let i = start; i < end; i++) {
    const size = Math.abs(values[i]);
    if (!(size <= largest)) largest = Math.max(largest, size);
  }
  result[0] = largest;
}

export function addSquares(
  start: int,
  end: int,
  values: Reals,
  scale: number,
  result: Reals,
): void {
  let sum = result[0];
  for (let i = start; i < end; i++) sum += scale * values[i] * (scale * values[i]);
  result[0] = sum;
}

export function addDot(start: int, end: int, x: Reals, y: Reals, result: Reals): void {
  let sum = result[0];
  for (let i = start; i < end; i++) sum += x[i] * y[i];
  result[0] = sum;
}

export function rescale(start: int, end: int, x: Reals, a: number, b: number, y: Reals): void {
  for (let i = start; i < end; i++) y[i] = a * x[i] * b;
}

export function addMultiple(start: int, end: int, x: Reals, a: number, y: Reals): void {
  for (let i = start; i < end; i++) y[i] += a * x[i];
}

export function multiplyEntries(start: int, end: int, x: Reals, y: Reals, z: Reals): void {
  for (let i = start; i < end; i++) z[i] = x[i] * y[i];
}
