import { expect } from 'vitest';
import { abs, distance, dot, matvec, minus, norm, pairs, relativeError, scale } from './algebra.js';
import { mapEntries } from './problems.js';

export const listOf = (length, entry) => Array.from({ length }, (_, i) => entry(i));

export const nearest = (values, sigma, k) =>
  values.toSorted((a, b) => Math.abs(a - sigma) - Math.abs(b - sigma)).slice(0, k);

/** Turns the phase of each unknown of a real square matrix, which keeps its eigenvalues and singular values. */
export const phased = (A) =>
  mapEntries(A, (i, j, value) => [[i, j, value * Math.cos(i - j), value * Math.sin(i - j)]]);

/** The eigenvalues of the Laplacian on a grid, ascending. */
export function laplacianSpectrum(...sizes) {
  const modes = (n) =>
    Array.from({ length: n }, (_, i) => 2 - 2 * Math.cos(((i + 1) * Math.PI) / (n + 1)));
  return sizes
    .reduce((sums, n) => sums.flatMap((sum) => modes(n).map((mode) => sum + mode)), [0])
    .sort((a, b) => a - b);
}

export function expectEigenpairs(A, result, values, tolerance = 1e-8, M) {
  expect(result).toMatchObject({ converged: true });
  expect(result.values).toHaveLength(values.length);
  expect(relativeError(result.values, values)).toBeLessThan(tolerance);
  const vectors = result.vectors.map(pairs);
  const weighted = M ? vectors.map((v) => matvec(M, v)) : vectors;
  vectors.forEach((v, i) => {
    const overlaps = weighted
      .slice(Math.max(0, i - 20), i + 1)
      .toReversed()
      .map((w, j) => abs(minus(dot(w, v), [Number(j === 0), 0])));
    expect(Math.max(...overlaps)).toBeLessThan(1e-12);
    const size = (Math.max(...values.map(Math.abs)) || 1) * norm(weighted[i]);
    const residual = distance(matvec(A, v), scale([result.values[i], 0], weighted[i])) / size;
    expect(residual).toBeLessThanOrEqual(tolerance);
    expect(result.residuals[i] / size).toBeCloseTo(residual, 12);
  });
}
