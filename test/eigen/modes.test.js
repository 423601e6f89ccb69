// The lowest and the interior modes of K·x = λ·M·x.
import { describe, expect, it } from 'vitest';
import { poisson2d, poisson3d } from '../../src/gallery/index.ts';
import { eigsh } from '../../src/index.ts';
import { product, relativeError } from '../support/algebra.js';
import { assembly, eachGridEdge, freeTruss } from '../support/assembly.js';
import { longIt, longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { diagonal, mapEntries, scaledMatrix, tridiagonal } from '../support/problems.js';
import { expectEigenpairs, laplacianSpectrum, listOf, nearest } from '../support/spectra.js';

const lowest = { which: 'smallest' };

/** Linear elements on a string, with the consistent mass matrix. */
function string(n, unit = 1) {
  const cosines = listOf(n, (i) => Math.cos(((i + 1) * Math.PI) / (n + 1)));
  return {
    K: tridiagonal(n, -1, 2, -1),
    M: scaledMatrix(tridiagonal(n, 1, 4, 1), unit),
    values: cosines.map((c) => (2 - 2 * c) / (4 + 2 * c) / unit),
  };
}

describe.each(BACKENDS)('modes on %s', (backend) => {
  const { K, M, values } = string(130, 1e-9);

  it('of a string, by shift and invert', async () => {
    const result = await eigsh(K, { backend, M, k: 3, ...lowest });
    expectEigenpairs(K, result, values.slice(0, 3), 1e-8, M);
    expect(result).toMatchObject({ method: 'shift-invert', backend });
  });

  it('of a string, by LOBPCG', async () => {
    const result = await eigsh(K, { backend, M, k: 2, preconditioner: 'amg' });
    expectEigenpairs(K, result, values.slice(0, 2), 1e-8, M);
    expect(result).toMatchObject({ method: 'lobpcg', backend });
  });

  longOnGpu(backend)('near a shift, even one that is an eigenvalue', async () => {
    for (const sigma of [values[40] * 1.001, values[40]])
      expectEigenpairs(
        K,
        await eigsh(K, { backend, M, k: 4, sigma }),
        nearest(values, sigma, 4),
        1e-8,
        M,
      );
    const D = diagonal(listOf(200, (i) => i ** 1.5));
    expectEigenpairs(D, await eigsh(D, { backend, k: 3, sigma: 8 }), [8, 3 ** 1.5, 5 ** 1.5]);
  });

  longOnGpu(backend)('at the top of the spectrum', async () => {
    for (const method of ['auto', 'lobpcg'])
      expectEigenpairs(
        K,
        await eigsh(K, { backend, M, k: 2, method, which: 'largest' }),
        values.toReversed().slice(0, 2),
        1e-8,
        M,
      );
  });

  longOnGpu(backend)('of a Hermitian pencil', async () => {
    const [H, W] = [
      tridiagonal(130, [-0.6, 0.8], 2, [-0.6, -0.8]),
      tridiagonal(130, [0.6, -0.8], 4, [0.6, 0.8]),
    ];
    for (const preconditioner of ['auto', 'ic0'])
      expectEigenpairs(
        H,
        await eigsh(H, { backend, M: W, k: 2, preconditioner, ...lowest }),
        string(130).values.slice(0, 2),
        1e-8,
        W,
      );
  });

  longOnGpu(backend)('of Poisson problems, in a count that hardly grows', async () => {
    const counts = [];
    for (const n of [50, 150]) {
      const result = await eigsh(poisson2d(n), { backend, method: 'lobpcg' });
      expect(result.converged).toBe(true);
      expect(relativeError(result.values, laplacianSpectrum(n, n).slice(0, 6))).toBeLessThan(1e-10);
      counts.push(result.iterations);
    }
    expect(counts[1]).toBeLessThanOrEqual(Math.min(60, 1.4 * counts[0]));
  });

  longOnGpu(backend).each([1e8, 1e12, 1e20])(
    'of a membrane held by a penalty of %s',
    async (penalty) => {
      const matrix = assembly(22 * 22);
      eachGridEdge(22, (i, j) => matrix.edge(i, j, 1));
      const onRim = (i) => [i % 22, Math.floor(i / 22)].some((place) => place % 21 === 0);
      const A = mapEntries(matrix.finish(), (i, j, value) => [
        [i, j, value + (i === j && onRim(i) ? penalty : 0)],
      ]);
      for (const method of backend === 'cpu' ? ['auto', 'lobpcg', 'lanczos'] : ['auto']) {
        const result = await eigsh(A, { backend, method, k: 3, maxIterations: 300, ...lowest });
        if (result.converged || method === 'auto')
          expect(relativeError(result.values, laplacianSpectrum(20, 20).slice(0, 3))).toBeLessThan(
            1e-6,
          );
        if (method === 'auto') expect(result.converged).toBe(true);
      }
    },
  );
});

describe.each(['auto', 'lobpcg'])('modes by method %s', (method) => {
  const run = (A, options) => eigsh(A, { backend: 'cpu', method, ...lowest, ...options });

  it('of a graph in many parts', async () => {
    const matrix = assembly(15 * 30);
    for (let i = 0; i < 15 * 30; i++) if (i % 30 > 0) matrix.edge(i, i - 1, 1);
    const A = matrix.finish();
    const next = 2 - 2 * Math.cos(Math.PI / 30);
    expectEigenpairs(A, await run(A, { k: 18 }), [...Array(15).fill(0), next, next, next]);
    const { converged, values } = await run(A, { k: 4 });
    expect([converged, Math.max(...values.map(Math.abs)) < 1e-12]).toEqual([true, true]);
  });

  it('of a free body', async () => {
    const { A } = freeTruss(9);
    const { values } = await eigsh(A, { k: A.rows, ...lowest });
    expect(values.filter((value) => Math.abs(value) < 1e-12)).toHaveLength(3);
    expectEigenpairs(A, await run(A, { k: 7 }), values.slice(0, 7));
  });

  it('with unknowns that have no mass', async () => {
    // Two springs in series between the masses.
    const [K, M] = [tridiagonal(201, -1, 2, -1), diagonal(listOf(201, (i) => i % 2))];
    expectEigenpairs(
      K,
      await run(K, { M, k: 4 }),
      laplacianSpectrum(100)
        .slice(0, 4)
        .map((value) => value / 2),
      1e-8,
      M,
    );
  });

  it('of an indefinite matrix, and far from zero', async () => {
    for (const shift of [-3, 1000]) {
      const A = mapEntries(poisson2d(14), (i, j, value) => [[i, j, value + (i === j ? shift : 0)]]);
      expectEigenpairs(
        A,
        await run(A, { k: 4 }),
        laplacianSpectrum(14, 14)
          .slice(0, 4)
          .map((value) => value + shift),
      );
    }
  });

  longIt('by the dozen, with their multiplicities', async () => {
    const [A, k] = [poisson3d(9), method === 'auto' ? 200 : 40];
    expectEigenpairs(A, await run(A, { k }), laplacianSpectrum(9, 9, 9).slice(0, k));
  });

  it('from guesses, even those of other modes', async () => {
    const A = poisson2d(30, 23);
    const cold = await run(A, { k: 6 });
    const warm = await run(A, { k: 6, x0: cold.vectors });
    expect(warm.iterations).toBeLessThanOrEqual(cold.iterations * (method === 'auto' ? 1 : 0.7));
    expectEigenpairs(
      A,
      await run(A, { k: 3, x0: cold.vectors.slice(3) }),
      laplacianSpectrum(30, 23).slice(0, 3),
    );
  });

  it('of operators', async () => {
    const { K, M, values } = string(60);
    const [A, mass] = [K, M].map((matrix) => ({
      rows: 60,
      cols: 60,
      apply: (x, y) => y.set(product(matrix, x)),
    }));
    expectEigenpairs(K, await run(A, { M: mass, k: 3 }), values.slice(0, 3), 1e-8, M);
  });
});

it('a small problem is solved densely', async () => {
  const { K, M, values } = string(30);
  const result = await eigsh(K, { M, k: 30, ...lowest });
  expectEigenpairs(K, result, values, 1e-12, M);
  expect(result.method).toBe('dense');
});

it('the count of pivots finds the copies that one vector misses', async () => {
  const A = poisson3d(8);
  const values = nearest(laplacianSpectrum(8, 8, 8), 2.9, 12);
  const result = await eigsh(A, { sigma: 2.9, k: 12, blockSize: 1 });
  expectEigenpairs(A, result, values);
});

it.each([
  [{ M: tridiagonal(5, 0, 1, 0) }, 'invalid-matrix', /M is 5 × 5/],
  [{ M: tridiagonal(150, 1, 1.9, 1) }, 'unsuitable-matrix', /negative eigenvalues/],
  [{ M: tridiagonal(150, 0, -1, 0) }, 'unsuitable-matrix', /negative in row 0/],
  [{ M: tridiagonal(150, 1, 4, 0) }, 'unsuitable-matrix', /Option M/],
  [{ M: diagonal(listOf(150, (i) => Number(i < 3))) }, 'invalid-option', /rank 3/],
  [{ M: diagonal(listOf(150, (i) => i % 2)) }, 'unsuitable-matrix', /infinite/],
  [{ sigma: 1, ...lowest }, 'invalid-option', /nearest/],
  [{ sigma: NaN }, 'invalid-option', /finite/],
  [{ x0: [[1]] }, 'invalid-vector', /x0/],
])('refuses options %#', (options, code, message) =>
  expectError(() => eigsh(tridiagonal(150, -1, 2, -1), options), code, message),
);

it('the crowded top of a long chain comes from factors', async () => {
  const n = 10_000;
  const { converged, values, attempts } = await eigsh(tridiagonal(n, -1, 2, -1), { k: 3 });
  expect([converged, attempts.map(({ method }) => method)]).toEqual([
    true,
    ['lanczos', 'shift-invert'],
  ]);
  values.forEach((value, j) =>
    expect(value).toBeCloseTo(2 + 2 * Math.cos(((j + 1) * Math.PI) / (n + 1)), 12),
  );
});
