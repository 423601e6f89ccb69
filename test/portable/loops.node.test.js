// Rows pass through a window of WebAssembly memory. The entries are small integers, so every result is exact.
import { describe, expect, it, vi } from 'vitest';
import { WINDOW } from '../../src/portable/window.ts';
import { generator } from '../support/algebra.js';
import { fromEntries } from '../support/problems.js';
import { watchWasm } from '../support/wasm.js';

const ORDER = WINDOW + 1234;
const next = generator(5);
const whole = (limit) => Math.min(limit - 1, Math.floor(Math.abs(next()) * limit));

/** Row 0 and the last row are empty, row 7 is longer than a window, and no row refers to it. */
const entries = [];
for (let col = 8; col < ORDER; col++) entries.push([7, col, 1 + whole(3)]);
for (let row = 1; row + 1 < ORDER; row++)
  for (let left = whole(4); left > 0; left--)
    entries.push([row, 8 + whole(ORDER - 8), whole(7) - 3]);
const A = fromEntries(ORDER, ORDER, entries);
const x = Float64Array.from({ length: ORDER }, () => whole(9) - 4);

function times({ rows, rowPtr, colIdx, values }, vector) {
  const y = new Float64Array(rows);
  for (let row = 0; row < rows; row++)
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) y[row] += values[k] * vector[colIdx[k]];
  return y;
}
const expectSame = (actual, expected) =>
  expect(expected.findIndex((value, i) => value !== actual[i])).toBe(-1);

describe.each([true, false])('with WebAssembly allowed: %s', (allowed) => {
  /** Anew, so that no memory is left from the other case. */
  async function toolkit() {
    vi.resetModules();
    const wasm = watchWasm();
    if (!allowed) wasm.forbid();
    return { ...(await import('../../src/sparse/index.ts')), wasm };
  }

  it('products, sums and transposes hold across windows', async () => {
    const { add, multiply, transpose, wasm } = await toolkit();
    const before = structuredClone(A);
    const y = times(A, x);
    expectSame(multiply(A, x), y);
    expectSame(times(multiply(A, A), x), times(A, y));
    const transposed = new Float64Array(ORDER);
    for (const [row, col, value] of entries) transposed[col] += value * x[row];
    expectSame(times(transpose(A), x), transposed);
    expectSame(
      times(add(A, transpose(A), 2), x),
      y.map((value, i) => value + 2 * transposed[i]),
    );
    expectSame(A.values, before.values);
    expect(wasm.started > 0).toBe(allowed);
  });

  it('a fault in the last window is found', async () => {
    const { multiply } = await toolkit();
    const last = A.colIdx.length - 1;
    const faulty = (name, value) => ({ ...A, [name]: A[name].with(last, value) });
    expect(() => multiply(faulty('colIdx', ORDER), x)).toThrow(`colIdx[${last}]`);
    expect(() => multiply(faulty('values', NaN), x)).toThrow(`values[${last}]`);
  });
});
