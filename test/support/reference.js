// Comparisons with values that were computed independently, with NumPy in f64.
import { expect } from 'vitest';
import { solve, solveMany } from '../../src/index.ts';
import { axpy, dot, matvec, minus, norm, pairs, scale, split } from './algebra.js';

/**
 * `close` holds the CPU to the digits given, and WebGPU to what f32 allows for that figure.
 * `after` takes exactly so many steps.
 */
export function referenceTools(backend) {
  const run = (A, b, options) =>
    (Array.isArray(b) && typeof b[0] === 'object' ? solveMany : solve)(A, b, {
      backend,
      ...options,
    });
  return {
    onCpu: backend === 'cpu',
    run,
    after: (maxIterations, A, b, options) => run(A, b, { rtol: 0, maxIterations, ...options }),
    close: (actual, expected, { digits = 10, f32 = 1e-4 } = {}) => {
      const tolerance = Math.max(5.1 * 10 ** -digits, backend === 'cpu' ? 0 : f32);
      expect(Math.abs(actual / expected - 1), `${actual} for ${expected}`).toBeLessThan(tolerance);
    },
  };
}

export function expectWithin(actual, least, most) {
  expect(actual).toBeGreaterThanOrEqual(least);
  expect(actual).toBeLessThanOrEqual(most);
}

export const residualsOf = (A, B, X) =>
  B.map((b, j) => split(axpy([-1, 0], matvec(A, pairs(X[j])), pairs(b))));

export const frobenius = (columns) => Math.hypot(...columns.map((column) => norm(pairs(column))));

/** ‖B − AX‖_F/‖B‖_F */
export const blockResidual = (A, B, { x }) => frobenius(residualsOf(A, B, x)) / frobenius(B);

/** The largest singular value of some real columns, by the power method on their Gram matrix. */
export function twoNorm(columns) {
  const gram = columns.map((x) => columns.map((y) => dot(pairs(x), pairs(y))[0]));
  let [v, size] = [gram.map((_, i) => 1 + i), 0];
  for (let step = 0; step < 5000; step++) {
    const image = gram.map((row) => row.reduce((sum, entry, j) => sum + entry * v[j], 0));
    size = Math.hypot(...image);
    v = image.map((entry) => entry / size);
  }
  return Math.sqrt(size);
}

/** The Q factor of real columns. */
export function orthonormalized(columns) {
  const Q = [];
  for (const column of columns) {
    const rest = [...Q, ...Q].reduce((v, q) => axpy(minus([0, 0], dot(q, v)), q, v), pairs(column));
    Q.push(scale([1 / norm(rest), 0], rest));
  }
  return Q.map((q) => split(q, false));
}
