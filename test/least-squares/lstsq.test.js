import { describe, expect, it } from 'vitest';
import { dense, lstsq } from '../../src/index.ts';
import { readVector } from '../../src/io/index.ts';
import { lstsqWith } from '../../src/least-squares/lstsq.ts';
import {
  axpy,
  generator,
  matvec,
  norm,
  pairs,
  product,
  randomVector,
  relativeError,
  split,
  times,
} from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import {
  describeWithMatrices,
  publicFile,
  publicMatrix,
  publicReference,
} from '../support/matrices.js';
import { scaledMatrix, scaledValues } from '../support/problems.js';
import { adjointOf, denseLeastSquares, fitColumns, randomMatrix } from '../support/rectangular.js';

const METHODS = ['lsqr', 'lsmr', 'cgls'];
const data = (length, complex = false) =>
  split(randomVector(length, complex, generator(3)), complex);

function normalResidual(A, b, x, damp = 0) {
  const r = axpy([-1, 0], matvec(A, pairs(x)), pairs(b));
  const gradient = axpy([-(damp ** 2), 0], pairs(x), matvec(adjointOf(A), r));
  return norm(gradient) / norm(matvec(adjointOf(A), pairs(b)));
}

const A = randomMatrix(40, 12);
const b = data(40);
const small = dense([
  [1, 0],
  [0, 1],
  [1, 1],
]);

describe.each(BACKENDS)('lstsq on %s', (backend) => {
  it.each(METHODS)('%s matches a dense solve, and reports recomputed norms', async (method) => {
    const result = await lstsq(A, b, { backend, method, rtol: 1e-11 });
    expect(result).toMatchObject({ converged: true, reason: 'converged', method, backend });
    expect(relativeError(result.x, denseLeastSquares(A, b))).toBeLessThan(1e-10);
    expect(result.normalResidual).toBeLessThanOrEqual(1e-11);
    expect(result.normalResidual).toBeCloseTo(normalResidual(A, b, result.x), 14);
    expect(result.relativeResidual).toBeCloseTo(relativeError(product(A, result.x), b), 13);
    expect(result.history).toHaveLength(result.iterations + 1);
  });

  it.each(METHODS)('%s takes its textbook steps', async (method) => {
    const normal = (v) => matvec(adjointOf(A), matvec(A, v));
    const first = matvec(adjointOf(A), pairs(b));
    const basis = [first, normal(first), normal(normal(first))];
    const y =
      method === 'lsmr'
        ? fitColumns(basis.map(normal), first)
        : fitColumns(
            basis.map((v) => matvec(A, v)),
            pairs(b),
          );
    const expected = basis.reduce((sum, v, j) => axpy(y[j], v, sum), pairs(Array(12).fill(0)));
    const result = await lstsq(A, b, { backend, method, maxIterations: 3 });
    expect(result).toMatchObject({ converged: false, reason: 'max-iterations', iterations: 3 });
    expect(relativeError(result.x, split(expected))).toBeLessThan(1e-10);
    expect(result.history[3]).toBeCloseTo(normalResidual(A, b, result.x), 10);
  });

  it.each(METHODS)('%s penalizes x, whatever the starting guess', async (method) => {
    const result = await lstsq(small, [1, 2, 3], { backend, method, damp: 1, x0: [4, 4] });
    expect(relativeError(result.x, [0.875, 1.375])).toBeLessThan(1e-12);
    expect(result.residualNorm).toBeCloseTo(Math.hypot(0.125, 0.625, 0.75), 12);
    expect(result.normalResidual).toBeLessThan(1e-12);
  });

  it.each(METHODS)('%s gives the shortest solution if A lacks rank', async (method) => {
    // Two equal columns share their coefficient equally.
    const twice = dense([
      [1, 1, 0],
      [0, 0, 1],
      [1, 1, 1],
      [2, 2, 0],
    ]);
    const { x } = await lstsq(twice, [1, 0, 3, 1], { backend, method });
    expect(relativeError(x, [9 / 22, 9 / 22, 12 / 11])).toBeLessThan(1e-12);
    const [wide, c] = [adjointOf(A), data(12)];
    const shortest = await lstsq(wide, c, { backend, method, rtol: 1e-12 });
    expect(relativeError(product(wide, shortest.x), c)).toBeLessThan(1e-11);
    const inRowSpace = product(A, denseLeastSquares(A, shortest.x));
    expect(relativeError(shortest.x, inRowSpace)).toBeLessThan(1e-12);
  });

  it('refines steps in f32 to double precision, although the residual is large', async () => {
    const result = await lstsq(A, b, { backend, precision: 'mixed', rtol: 1e-12 });
    expect(result.precision).toBe(backend === 'cpu' ? 'f64' : 'mixed');
    expect(result.relativeResidual).toBeGreaterThan(0.5);
    expect(relativeError(result.x, denseLeastSquares(A, b))).toBeLessThan(1e-11);
  });

  it('solves a damped complex problem', async () => {
    const [C, c] = [randomMatrix(20, 8, true), data(20, true)];
    for (const method of backend === 'cpu' ? METHODS : ['lsqr']) {
      const { x } = await lstsq(C, c, { backend, method, damp: 0.5, precision: 'mixed' });
      expect(relativeError(x, denseLeastSquares(C, c, 0.5))).toBeLessThan(1e-7);
    }
  });

  it.each([
    [1e-150, 1e100],
    [1e30, 1e-30],
  ])('takes A of size %d and b of size %d', async (aSize, bSize) => {
    const options = { backend, damp: aSize };
    const { x } = await lstsq(scaledMatrix(A, aSize), scaledValues(b, bSize), options);
    const expected = denseLeastSquares(A, b, 1);
    expect(relativeError(scaledValues(x, aSize / bSize), expected)).toBeLessThan(1e-7);
  });

  it.each(METHODS)('%s admits a tolerance that it cannot meet', async (method) => {
    const result = await lstsq(A, b, { backend, method, rtol: 1e-30 });
    expect(result).toMatchObject({ converged: false, reason: 'stagnation' });
    expect(relativeError(result.x, denseLeastSquares(A, b))).toBeLessThan(1e-13);
  });

  it('gives the same bits at any batch length', async () => {
    const run = (batchSteps) => lstsqWith(A, b, { backend }, { batchSteps });
    expect(await run(1)).toEqual(await run(7));
  });
});

describe('lstsq', () => {
  it.each([
    ['b = 0', small, [0, 0, 0], { x0: [1, 1] }, [0, 0]],
    ['b orthogonal to the range', small, [0.1, 0.1, -0.1], {}, [0, 0]],
    ['an exact guess', small, [1, 2, 3], { x0: [1, 2] }, [1, 2]],
    ['A = 0', dense([[0, 0]]), [1], {}, [0, 0]],
    ['no columns', dense([[], []]), [1, 2], {}, []],
  ])('has nothing to do for %s', async (_, matrix, rhs, options, x) => {
    expect(await lstsq(matrix, rhs, options)).toMatchObject({
      converged: true,
      iterations: 0,
      x: Float64Array.from(x),
    });
  });

  it('takes a rectangular operator, and a complex b with it', async () => {
    const operator = {
      rows: 40,
      cols: 12,
      apply: (x, y) => y.set(product(A, x)),
      applyAdjoint: (x, y) => y.set(product(adjointOf(A), x)),
    };
    const turned = (values) => split(pairs(values).map((entry) => times(entry, [1, 2])));
    const { x } = await lstsq(operator, turned(b));
    expect(relativeError(x, turned(denseLeastSquares(A, b)))).toBeLessThan(1e-7);
    const forwardOnly = { ...operator, applyAdjoint: undefined };
    await expectError(() => lstsq(forwardOnly, b), 'invalid-matrix', /applyAdjoint/);
  });

  it('reports progress, and stops at an abort', async () => {
    const controller = new AbortController();
    const seen = [];
    const onProgress = ({ iteration }) => seen.push(iteration) === 2 && controller.abort('enough');
    const pending = lstsqWith(A, b, { signal: controller.signal, onProgress }, { batchSteps: 2 });
    await expect(pending).rejects.toBe('enough');
    expect(seen).toEqual([2, 4]);
  });

  it.each([
    [[1, 2], {}, 'invalid-vector', /b has length 2/],
    [[1, 2, 3], { x0: [1, 2, 3] }, 'invalid-vector', /x0 has length 3/],
    [[1, 2, 3], { damp: -1 }, 'invalid-option', /damp/],
    [[1, 2, 3], { lambda: 1 }, 'invalid-option', /Unknown option/],
    [[1, 2, 3], { memoryLimit: 10 }, 'too-large', /memoryLimit/],
  ])('refuses bad input %#', (rhs, options, code, message) =>
    expectError(() => lstsq(small, rhs, options), code, message),
  );
});

describeWithMatrices('lstsq on public matrices', () => {
  itEach(
    [
      ['webgpu', {}],
      ...METHODS.map((method) => ['cpu', { method }]),
      ['cpu', { reorthogonalize: true, maxIterations: 320 }],
    ],
    ([backend]) => backend === 'cpu',
  )('illc1033 on %s with %j', async (backend, options) => {
    const expected = (await publicReference())['illc1033.rra'].least_squares;
    const rhs = await readVector(await publicFile('illc1033.rra'));
    const result = await lstsq(await publicMatrix('illc1033.rra'), rhs, { backend, ...options });
    expect(result.converged).toBe(true);
    expect(relativeError([Math.hypot(...result.x)], [expected.solution_norm2])).toBeLessThan(1e-6);
    expect(relativeError([result.residualNorm], [expected.residual_norm2])).toBeLessThan(1e-6);
  });

  longIt(
    'lp_e226_transposed matches a dense solve, and f32 hands over to float pairs',
    async () => {
      const [matrix, rhs] = [await publicMatrix('lp_e226_transposed.mtx'), data(472)];
      const expected = denseLeastSquares(matrix, rhs);
      for (const backend of BACKENDS) {
        const result = await lstsq(matrix, rhs, {
          backend,
          precision: 'mixed',
          preconditioner: 'none',
          rtol: 1e-11,
        });
        expect(relativeError(result.x, expected)).toBeLessThan(1e-7);
        expect(result.attempts.map(({ precision }) => precision)).toEqual(
          backend === 'cpu' ? ['f64'] : ['mixed', 'extended'],
        );
      }
    },
  );
});
