// Comparisons with values that were computed independently, with NumPy in f64.
import { expect } from 'vitest';
import { solve, solveMany } from '../../src/index.ts';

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
    close(actual, expected, { digits = 10, f32 = 1e-4 } = {}) {
      const tolerance = Math.max(5.1 * 10 ** -digits, backend === 'cpu' ? 0 : f32);
      expect(Math.abs(actual / expected - 1), `${actual} for ${expected}`).toBeLessThan(tolerance);
    },
  };
}

export function expectWithin(actual, least, most) {
  expect(actual).toBeGreaterThanOrEqual(least);
  expect(actual).toBeLessThanOrEqual(most);
}
