// The dense loops of a factorization. Matrices are stored by columns, from places in an array. In
// WebAssembly, kernels.as takes the place of this file.
import type { int, Integers, Reals } from '../../portable/arrays.js';
import { sweep, type Triangle } from './triangle.js';

/**
 * C −= sign·A·Bᵀ for C of m by n and k columns in A and B, all with the same `stride`. If `lower`,
 * entries above the diagonal may be left out. `spare` has room for (n + min(m, 256) + 8)·k + 16 numbers.
 */
export function update(
  numbers: Reals,
  c: int,
  a: int,
  b: int,
  stride: int,
  m: int,
  n: int,
  k: int,
  sign: number,
  lower: boolean,
  _spare: Reals,
): void {
  for (let j = 0; j < n; j++) {
    for (let l = 0; l < k; l++) {
      const factor = sign * numbers[b + l * stride + j];
      const to = c + j * stride;
      const from = a + l * stride;
      for (let i = lower ? j : 0; i < m; i++) numbers[to + i] -= factor * numbers[from + i];
    }
  }
}

/** Sets to = factor·from, or with `adding`, to += factor·from. */
export function scale(
  numbers: Reals,
  to: int,
  from: int,
  count: int,
  factor: number,
  adding: boolean,
): void {
  for (let i = 0; i < count; i++)
    numbers[to + i] = factor * numbers[from + i] + (adding ? numbers[to + i] : 0);
}

/** Adds a packed update from the stack to a front, at the rows and columns that `places` lists. */
export function addUpdate(
  numbers: Reals,
  front: int,
  stride: int,
  stack: Reals,
  from: int,
  places: Integers,
  count: int,
  lower: boolean,
): void {
  for (let j = 0, at = from; j < count; j++) {
    const column = front + stride * places[j];
    for (let i = lower ? j : 0; i < count; i++) numbers[column + places[i]] += stack[at++];
  }
}

/** Copies the columns of a block one after another: each from the diagonal plus `skip`, or whole if that is negative. */
export function packColumns(
  target: Reals,
  to: int,
  numbers: Reals,
  from: int,
  stride: int,
  rows: int,
  columns: int,
  skip: int,
): void {
  for (let j = 0, at = to; j < columns; j++)
    for (let i = skip < 0 ? 0 : j + skip; i < rows; i++)
      target[at++] = numbers[from + j * stride + i];
}

export function clear(numbers: Reals, front: int, order: int, _lower: boolean): void {
  numbers.fill(0, front, front + order * order);
}

/** Neither may be NaN. */
export function largerSize(a: number, b: number): number {
  return a < b ? b : a;
}

/** Sweeps with 1, 2 or 4 lanes. `work` has room for those of a front's rows. */
export function forward(triangle: Triangle, x: Reals, lanes: int, _work: Reals): void {
  sweep(triangle, x, lanes, true, 1);
}

export function backward(
  triangle: Triangle,
  x: Reals,
  lanes: int,
  conjugation: number,
  _work: Reals,
): void {
  sweep(triangle, x, lanes, false, conjugation);
}
