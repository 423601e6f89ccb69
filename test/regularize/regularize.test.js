import { describe, expect, it } from 'vitest';
import { addNoise, blurOperator, illPosedProblem } from '../../src/gallery/index.ts';
import { dense, lstsq } from '../../src/index.ts';
import { lanczosPreconditioner, regularize } from '../../src/regularize/index.ts';
import { regularizeWith } from '../../src/regularize/regularize.ts';
import {
  axpy,
  generator,
  matvec,
  pairs,
  randomVector,
  relativeError,
  split,
  trueResidual,
} from '../support/algebra.js';
import { BACKENDS, watchedDevice } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { diagonal, ones, scaledMatrix, scaledValues, tridiagonal } from '../support/problems.js';
import { adjointOf, denseLeastSquares, fitColumns, randomMatrix } from '../support/rectangular.js';

const METHODS = ['cgls', 'cgme', 'landweber', 'implicit', 'gmres', 'rrgmres', 'r3gmres'];
const { A, b, x: exact, noiseNorm } = illPosedProblem('phillips', 64, { noiseNorm: 1e-2 });

describe.each(BACKENDS)('regularize on %s', (backend) => {
  it('needs no option', async () => {
    const result = await regularize(A, b, { backend });
    expect(result).toMatchObject({ converged: true, method: 'cgls', rule: 'step-size' });
    expect(relativeError(result.x, exact)).toBeLessThan(0.03);
  });

  it('returns the chosen iterate, not the last, at any batch length', async () => {
    const options = { backend, rule: 'solution-plateau', maxIterations: 30 };
    const iterates = [];
    const onIterate = ({ iteration, x }) => (iterates[iteration] = x);
    const watched = await regularize(A, b, { ...options, onIterate });
    expect(iterates).toHaveLength(watched.iterations + 11);
    expect(watched.x).toEqual(iterates[watched.iterations]);
    expect(await regularizeWith(A, b, options, { batchSteps: 7 })).toEqual(watched);
  });

  it.each([
    { noiseNorm: noiseNorm / 100 },
    { noiseNorm: noiseNorm / 100, rule: 'monotone-error' },
    { rule: 'solution-plateau' },
    { rule: 'norm-product' },
  ])('says that %j never fired', async (options) => {
    const result = await regularize(A, b, { backend, ...options, maxIterations: 12 });
    expect(result).toMatchObject({ converged: false, reason: 'max-iterations', iterations: 12 });
    expect(result.relativeResidual / result.history[12]).toBeCloseTo(1, 3);
  });

  it('reports the failure of GMRES on a shift', async () => {
    const data = ones(10).map((_, i) => (i === 1 ? 1.01 : 0));
    const options = { backend, method: 'gmres', noiseNorm: 0.01 };
    const result = await regularize(tridiagonal(10, 1, 0, 0), data, options);
    expect(result).toMatchObject({ converged: false, reason: 'breakdown', residualNorm: 1.01 });
  });

  it.each([
    [1e-120, 1e100],
    [1e25, 1e-25],
  ])('takes A of size %d and b of size %d', async (aSize, bSize) => {
    const options = { backend, noiseNorm: noiseNorm * bSize, maxIterations: 12 };
    const result = await regularize(scaledMatrix(A, aSize), scaledValues(b, bSize), options);
    expect(result.iterations).toBe(9);
    expect(relativeError(scaledValues(result.x, aSize / bSize), exact)).toBeCloseTo(1.16826e-2, 5);
  });

  it.each(['cgls', 'gmres'])(
    "%s with damp minimizes Tikhonov's functional from any start",
    async (method) => {
      const [tall, data] = [randomMatrix(20, 8), ones(20)];
      const result = await regularize(tall, data, { backend, method, damp: 2, x0: ones(8) });
      expect(result).toMatchObject({ converged: true, rule: 'tolerance', damp: 2 });
      expect(relativeError(result.x, denseLeastSquares(tall, data, 2))).toBeLessThan(1e-7);
    },
  );
});

describe('regularize', () => {
  it('takes another step if only the estimate in f32 has reached the noise', async () => {
    const options = { backend: 'webgpu', precision: 'f32', method: 'gmres', maxIterations: 20 };
    const iterates = [];
    const onIterate = ({ iteration, x }) => (iterates[iteration] = x);
    const { history } = await regularize(A, b, { ...options, rule: 'none', onIterate });
    const gaps = iterates.map((x, n) => trueResidual(A, x, b) / history[n] - 1);
    const step = gaps.findIndex((gap, n) => n > 0 && gap > 1e-5);
    expect(step).toBeGreaterThan(0);
    const bound = history[step] * (1 + gaps[step] / 2) * Math.hypot(...b);
    const result = await regularize(A, b, { ...options, noiseNorm: bound });
    expect(result).toMatchObject({ converged: true, iterations: step + 1 });
  });

  it.each([
    ['cgls', 14],
    ['r3gmres', 9],
  ])(
    '%s finds the best complex iterate in its space, with dependent priors',
    async (method, rows) => {
      const C = randomMatrix(rows, 9, true);
      const [data, w] = [rows, 9].map((length, seed) =>
        randomVector(length, true, generator(seed)),
      );
      const next = (v) => (method === 'cgls' ? matvec(adjointOf(C), v) : v);
      const first = method === 'cgls' ? next(data) : matvec(C, data);
      const basis = [w, first, next(matvec(C, first))];
      const y = fitColumns(
        basis.map((v) => matvec(C, v)),
        data,
      );
      const expected = basis.reduce((sum, v, j) => axpy(y[j], v, sum), pairs(new Float64Array(9)));
      const prior = [split(w), scaledValues(split(w), 1e9), new Float64Array(9)];
      const { x } = await regularize(C, split(data), {
        method,
        prior,
        rule: 'none',
        maxIterations: 2,
      });
      expect(relativeError(x, split(expected))).toBeLessThan(1e-12);
    },
  );

  it.each(METHODS)('%s has a default rule with and without the noise norm', async (method) => {
    for (const options of [{ noiseNorm }, {}]) {
      const result = await regularize(A, b, { method, ...options });
      expect(result.converged).toBe(true);
      expect(relativeError(result.x, exact)).toBeLessThan(0.1);
    }
  });

  it.each(METHODS)('%s takes trivial problems', async (method) => {
    const identity = diagonal([2, 2, 2]);
    for (const options of [{ method }, { method, noiseNorm: 1e-9 }]) {
      const zero = await regularize(identity, [0, 0, 0], options);
      expect(zero).toMatchObject({ converged: true, iterations: 0, x: new Float64Array(3) });
      const { x, converged } = await regularize(identity, [2, 4, 6], options);
      expect([converged, relativeError(x, [1, 2, 3]) < 1e-9]).toEqual([true, true]);
      expect((await regularize(diagonal([0, 0]), [1, 1], options)).x).toEqual(new Float64Array(2));
      expect((await regularize(dense([]), [], options)).x).toHaveLength(0);
    }
    const none = await regularize(A, b, { method, noiseNorm, maxIterations: 0 });
    expect(none).toMatchObject({ reason: 'max-iterations', iterations: 0, history: [1] });
  });

  it('stops earlier with a safety factor, and at once if b is all noise', async () => {
    const safe = await regularize(A, b, { noiseNorm, safety: 2 });
    const [before, at] = safe.history.slice(-2).map((share) => share * Math.hypot(...b));
    expect([before > 2 * noiseNorm, at <= 2 * noiseNorm]).toEqual([true, true]);
    expect((await regularize(A, b, { noiseNorm: 100 })).iterations).toBe(0);
  });

  it('polishes a CGLS iterate by Landweber steps, which lower its error', async () => {
    const options = { noiseNorm, rule: 'monotone-error' };
    const { x: x0 } = await regularize(A, b, options);
    const kept = x0.slice();
    const { x, iterations } = await regularize(A, b, { ...options, method: 'landweber', x0 });
    expect(iterations).toBeGreaterThan(0);
    expect(relativeError(x, exact)).toBeLessThan(relativeError(x0, exact));
    expect(x0).toEqual(kept);
  });

  it('leaves out of a smoothing prior the polynomials that A does not see', async () => {
    const { x } = await regularize(dense([[0.3, -0.3]]), [0.6], { smoothingPrior: 1 });
    expect(x[0] - x[1]).toBeCloseTo(2, 12);
    expect(Math.hypot(...x)).toBeLessThan(10);
  });

  it("looks past the empty coefficients of a symmetric solution for Picard's size", async () => {
    const { values } = await lanczosPreconditioner(A, b, { size: 'picard', noiseNorm });
    expect(values.length).toBeGreaterThan(6);
  });

  it('searches for damp in the same way when every iterate is watched', async () => {
    const options = { noiseNorm, damp: 'search', prior: [b] };
    const seen = [];
    const watched = await regularize(A, b, {
      ...options,
      onIterate: (one) => seen.push(one.iteration),
    });
    expect(watched).toEqual(await regularize(A, b, options));
    expect(seen).toEqual(watched.history.slice(1).map((_, i) => i + 1));
  });

  it('reports progress, and stops at an abort', async () => {
    const controller = new AbortController();
    const seen = [];
    const onProgress = (progress) => seen.push(progress) && controller.abort('enough');
    const options = { signal: controller.signal, onProgress };
    await expect(regularizeWith(A, b, options, { batchSteps: 3 })).rejects.toBe('enough');
    expect(seen).toEqual([{ iteration: 3, residual: expect.closeTo(0.224158 / 15.28, 3) }]);
  });

  it.each([
    [{ rule: 'discrepancy' }, /needs the option noiseNorm/],
    [{ rule: 'hanke-raus', method: 'gmres' }, /needs a method/],
    [{ rule: 'tolerance' }, /positive damp/],
    [{ rtol: 1e-3 }, /belong to rule 'tolerance'/],
    [{ damp: 'search' }, /needs noiseNorm/],
    [{ damp: 1, method: 'gmres', noiseNorm, rule: 'discrepancy' }, /never sees/],
    [{ damp: 1, smoothingPrior: 1 }, /neither damp/],
    [{ prior: [b], method: 'cgme' }, /Option prior needs a method/],
    [{ prior: b }, /array of at most 8 vectors/],
    [{ preconditioner: 'jacobi' }, /lanczosPreconditioner/],
    [{ method: 'landweber', stepSize: 1 }, /diverges/],
    [{ noise: 1 }, /Unknown option/],
  ])('refuses options %#', (options, message) =>
    expectError(() => regularize(A, b, options), 'invalid-option', message),
  );

  it('refuses what does not fit the matrix', async () => {
    await expectError(() => regularize(A, b, { prior: [[1]] }), 'invalid-vector', /prior\[0\]/);
    const tall = () => regularize(randomMatrix(3, 2), ones(3), { method: 'gmres' });
    await expectError(tall, 'unsuitable-matrix', /square/);
    const coarse = randomMatrix(70, 70);
    await expectError(() => lanczosPreconditioner(A, b, { coarse }), 'invalid-option', /coarse/);
    await expectError(
      () => lanczosPreconditioner(A, b, { size: 'picard' }),
      'invalid-option',
      /noiseNorm/,
    );
  });
});

describe('the blur in WGSL', async () => {
  const { device, watcher: calls } = await watchedDevice();
  const mixing = [
    [0.7, 0.2, 0.1],
    [0.25, 0.5, 0.25],
    [0.05, 0.15, 0.8],
  ];
  const blur = blurOperator(261, 10, { sigma: 2, radius: 11, mixing, device });
  const picture = Float64Array.from({ length: blur.cols }, generator(0));
  const blurred = new Float64Array(blur.rows);
  blur.apply(picture, blurred);
  const noisy = addNoise(blurred, { noise: 0.02 });

  it('gives the iterates of its twin on the CPU, with few readbacks', async () => {
    const options = { rule: 'none', maxIterations: 32, reorthogonalize: false };
    const { result, reads, dispatches } = await calls.during(() =>
      regularize(blur, noisy.b, { ...options, device }),
    );
    expect(relativeError(result.x, (await regularize(blur, noisy.b, options)).x)).toBeLessThan(
      1e-3,
    );
    expect(result).toMatchObject({ converged: true, precision: 'f32', backend: 'webgpu' });
    expect(reads.filter((bytes) => bytes === 4 * blur.cols)).toHaveLength(1);
    expect(reads.length).toBeLessThanOrEqual(4);
    expect(dispatches).toBeLessThanOrEqual(33 * 14);
  });

  it('serves lstsq through its shaders alone, and frees its buffers', async () => {
    const { rows, cols, encode, encodeAdjoint } = blur;
    const result = await lstsq({ rows, cols, encode, encodeAdjoint }, noisy.b, {
      device,
      damp: 0.3,
    });
    expect(result.converged).toBe(true);
    expect(relativeError(result.x, (await lstsq(blur, noisy.b, { damp: 0.3 })).x)).toBeLessThan(
      1e-4,
    );
    blur.destroy();
    expect(calls.alive.size).toBe(0);
    await expectError(() => lstsq(blur, noisy.b, { device }), 'destroyed', /blur/);
  });
});
