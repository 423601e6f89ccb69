// Real dense solves and norms for the tests of error estimates. They share no code with the library.
import { expect } from 'vitest';
import { grid } from './problems.js';

export const inner = (x, y) => x.reduce((sum, entry, i) => sum + entry * y[i], 0);
export const difference = (x, y) => x.map((entry, i) => entry - y[i]);

export function apply({ rows, rowPtr, colIdx, values }, x) {
  return Float64Array.from({ length: rows }, (_, row) => {
    let sum = 0;
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) sum += values[k] * x[colIdx[k]];
    return sum;
  });
}

export const energyNorm = (H, x) => Math.sqrt(inner(x, apply(H, x)));

/** Gaussian elimination with partial pivoting on full rows. Gives a function that solves. */
export function denseSolver({ rows: n, rowPtr, colIdx, values }) {
  const rows = Array.from({ length: n }, (_, index) => {
    const line = new Float64Array(n);
    for (let k = rowPtr[index]; k < rowPtr[index + 1]; k++) line[colIdx[k]] = values[k];
    return { index, line };
  });
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k; i < n; i++)
      if (Math.abs(rows[i].line[k]) > Math.abs(rows[best].line[k])) best = i;
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const pivot = rows[k].line;
    const last = pivot.findLastIndex((entry) => entry !== 0);
    for (const { line } of rows.slice(k + 1)) {
      if (line[k] === 0) continue;
      line[k] /= pivot[k];
      for (let j = k + 1; j <= last; j++) line[j] -= line[k] * pivot[j];
    }
  }
  return (b) => {
    const x = Float64Array.from(rows, ({ index }) => b[index]);
    for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) x[i] -= rows[i].line[j] * x[j];
    for (let i = n - 1; i >= 0; i--) {
      for (let j = i + 1; j < n; j++) x[i] -= rows[i].line[j] * x[j];
      x[i] /= rows[i].line[i];
    }
    return x;
  };
}

/** Entries from a formula in an index that starts at 1. */
export const tabulate = (length, entry) => Float64Array.from({ length }, (_, i) => entry(i + 1));

/** Convection and diffusion on an m × m grid, with [re, im] added to the diagonal. */
export function drift(m, p, q, [re, im] = [0, 0]) {
  const centre = [4 + re, im];
  return grid(m, { centre, west: -1 - p, east: -1 + p, south: -1 - q, north: -1 + q });
}

export function expectRelative(actual, expected, tolerance) {
  expect(Math.abs(actual / expected - 1), `${actual} against ${expected}`).toBeLessThan(tolerance);
}

/** Arithmetic that reproduces values computed in f64. */
export const PRECISE = [
  { backend: 'cpu', precision: 'mixed' },
  { backend: 'webgpu', precision: 'extended' },
];
