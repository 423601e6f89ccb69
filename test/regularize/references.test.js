// The expected figures are from NumPy prototypes of the papers' methods, in f64.
import { describe, expect, it } from 'vitest';
import { addNoise, blurProblem, illPosedProblem } from '../../src/gallery/index.ts';
import { lanczosPreconditioner, regularize } from '../../src/regularize/index.ts';
import { product, relativeError } from '../support/algebra.js';
import { itEachOn, longOnGpu } from '../support/breadth.js';
import { BACKENDS, newDevice } from '../support/devices.js';
import { diagonal, ones, zhouWalker } from '../support/problems.js';

const ramp = (n) => ones(n).map((_, i) => i + 1);
const indicator = (n, from, to) => ones(n).map((_, i) => Number(i >= from && i < to));

describe.each(BACKENDS)('on %s', (backend) => {
  const onCpu = backend === 'cpu';
  async function run({ A, b, x, noiseNorm }, options) {
    const result = await regularize(A, b, { backend, noiseNorm, ...options });
    return { ...result, error: x && relativeError(result.x, x) };
  }
  const steps = (problem, maxIterations, options) =>
    run(problem, { rule: 'none', maxIterations, ...options });
  /** To the five digits that every figure has; in f32 to `single`. */
  function expectFigure(actual, expected, single = 1e-3) {
    expect(Math.abs(actual / expected - 1)).toBeLessThan(onCpu ? 5e-5 : single);
  }

  describe('the stopping rules of Hämarik and Palm', () => {
    const phillips = illPosedProblem('phillips', 64, { noiseNorm: 1e-2 });

    it.each([
      ['cgls', 'discrepancy', 9, 1.16826e-2],
      ['cgls', 'monotone-error', 8, 1.13304e-2],
      ['cgls', 'residual-change', 11],
      ['cgls', 'rough-noise', 5],
      ['cgls', 'hanke-raus', 4, 2.404165e-2],
      ['cgls', 'solution-plateau', 13],
      // ψ(15) and ψ(16) differ by a relative 1e-15, so this is from 80-digit arithmetic.
      ['cgls', 'step-size', 16],
      ['cgls', 'norm-product', 18],
      ['cgls', 'l-curve', 20],
      ['cgme', 'harmonic-discrepancy', 8, 3.37072e-2],
      ['cgme', 'harmonic-plateau', 8],
      ['cgme', 'change-plateau', 5, 2.402834e-2],
      ['cgme', 'step-size', 9],
      ...'monotone-error early-least-residual least-residual harmonic-minimum hanke-raus norm-product l-curve'
        .split(' ')
        .map((rule) => ['cgme', rule, 4, 2.404068e-2]),
    ])('%s with %s stops at %d', async (method, rule, iterations, error) => {
      const result = await run(phillips, { method, rule, maxIterations: 30 });
      expect(result).toMatchObject({ converged: true, iterations, method, rule, backend });
      expectFigure(
        result.history[3] * Math.hypot(...phillips.b),
        method === 'cgls' ? 0.2241579907 : 0.2275335866,
      );
      expectFigure(result.relativeResidual, result.history[iterations], 5e-3);
      if (error) expectFigure(result.error, error);
    });

    itEachOn(
      backend,
      [
        ['landweber', 1 / 36, 'monotone-error', 2518, 1.217802e-2],
        ['implicit', 1, 'monotone-error', 70, 1.220755e-2],
        ...(onCpu
          ? [
              ['landweber', 1 / 36, 'discrepancy', 2518, 1.217802e-2],
              ['implicit', 1, 'discrepancy', 71, 1.214628e-2],
            ]
          : []),
      ],
      ([method]) => method === 'landweber',
    )('%s with step %f and %s stops at %d', async (method, stepSize, rule, iterations, error) => {
      const result = await run(phillips, { method, stepSize, rule });
      expect(result).toMatchObject({ converged: true, iterations });
      expectFigure(result.error, error);
    });
  });

  describe('GMRES as Calvetti, Lewis and Reichel stop it', () => {
    const noisy = (name, digits) =>
      illPosedProblem(name, 100, { noiseNorm: 10 ** -digits, distribution: 'uniform' });

    itEachOn(
      backend,
      [
        ['baart', 'gmres', [2, 3, 3, 3, 4, 5, 5, 5, 6, 7, 7, 7], 8, 3.6268e-2],
        ['baart', 'cgls', [2, 3, 3, 4, 5, 5, 6, 7, 7, 7, 8, 9], 6, 0.16585],
        ['heat', 'cgls', [2, 7, 12, 19, 26, 40, 53, 78, 93, 97, 97, 97], 4, 7.9743e-2],
      ],
      ([, method]) => method === 'gmres',
    )('%s by %s', async (name, method, stops, levelsOnGpu, thirdError) => {
      for (const [j, iterations] of stops.slice(0, onCpu ? 12 : levelsOnGpu).entries()) {
        const result = await run(noisy(name, j + 1), { method, maxIterations: iterations + 2 });
        expect(result).toMatchObject({ converged: true, iterations });
        expect(result.residualNorm).toBeLessThanOrEqual(10 ** -(j + 1));
        if (j === 2) expectFigure(result.error, thirdError, 5e-3);
      }
    });

    it('returns rubbish on heat, and never claims a residual that it lacks', async () => {
      const coarse = await run(noisy('heat', 1), { method: 'gmres', maxIterations: 12 });
      expect([coarse.iterations, coarse.error]).toEqual([11, expect.closeTo(36.4, 0)]);
      const fine = await run(noisy('heat', 6), { method: 'gmres' });
      expect(fine.converged).toBe(false);
      expect(fine.residualNorm).toBeGreaterThan(1e-6);
    });
  });

  describe('the variants of Matinfar and others', () => {
    it('range restriction gives the shortest solution of a singular system', async () => {
      const singular = { A: diagonal([1, 2, 3, 0]), b: ones(4) };
      for (const [method, last] of Object.entries({ rrgmres: 0, gmres: 11 / 6 })) {
        const { x } = await steps(singular, 3, { method });
        expect(relativeError(x, [1, 1 / 2, 1 / 3, last])).toBeLessThan(onCpu ? 1e-13 : 1e-5);
      }
    });

    it.each([
      [{ method: 'gmres' }, 3.015934197e-1],
      [{ method: 'gmres', smoothing: 'mr' }, 3.015934197e-1],
      [{ method: 'gmres', smoothing: 'qmr' }, 4.059354942e-1],
      [{ method: 'rrgmres' }, 9.585591862e-1],
    ])('ten steps of %j', async (options, residual) => {
      const A = zhouWalker(10, 5, 20);
      const result = await steps({ A, b: ones(100) }, 10, options);
      expectFigure(result.relativeResidual, residual);
      expectFigure(result.history[10], residual);
    });

    it.runIf(onCpu)(
      "Tikhonov's equations for shaw take 11 steps, or 14 range-restricted",
      async () => {
        const { A, b } = illPosedProblem('shaw', 1000);
        for (const [method, expected] of Object.entries({ gmres: 11, rrgmres: 14 })) {
          const result = await run({ A, b }, { method, damp: 1e-4, rtol: 0, atol: 1e-12 });
          expect(result.converged).toBe(true);
          expect(Math.abs(result.iterations - expected)).toBeLessThanOrEqual(1);
        }
      },
    );
  });

  describe('prior information, after Dong, Garde and Hansen', () => {
    const deriv2 = illPosedProblem('deriv2', 32, { example: 2, noise: 1e-5 });
    const prior = [ones(32), ramp(32)];

    longOnGpu(backend).each([
      [{ method: 'r3gmres', prior }, 5, 1.9762e-4],
      [{ method: 'rrgmres', prior }, 12, 9.8927e-4],
      [{ method: 'gmres', prior }, 10, 4.3639e-3],
      [{ smoothingPrior: 2 }, 7, 3.8979e-4],
      [{}, 15, 7.2597e-2],
    ])('case %# on deriv2 is best where it should be', async (options, best, error) => {
      const errors = [Infinity];
      const onIterate = ({ iteration, x }) => (errors[iteration] = relativeError(x, deriv2.x));
      await steps(deriv2, 15, { ...options, onIterate });
      expect(errors.indexOf(Math.min(...errors))).toBe(best);
      expectFigure(errors[best], error, 1e-4);
    });

    it('the discrepancy principle stops R3GMRES', async () => {
      const result = await run(deriv2, { method: 'r3gmres', prior });
      expect(result).toMatchObject({ converged: true, iterations: 4 });
      expectFigure(result.error, 4.01223e-4);
    });

    it.each([
      ['r3gmres', 3.50726153e-3, 4.12988452e-2],
      ['rrgmres', 6.48714252e-3, 0.131076978],
      ['gmres', 1.86490567e-3, 8.05255171e-2],
    ])('three steps of %s on gravity with a jump', async (method, residual, error) => {
      const { A, x: smooth } = illPosedProblem('gravity', 100);
      const x = smooth.map((value, i) => value + Number(i >= 50));
      const { b } = addNoise(product(A, x), { noise: 1e-3 });
      const jump = [indicator(100, 0, 50), indicator(100, 50, 100)];
      const result = await steps({ A, b, x }, 3, { method, prior: jump });
      expectFigure(result.history[3], residual);
      expectFigure(result.error, error);
    });
  });

  describe('the Lanczos preconditioner of Erfani and others', () => {
    const shaw = illPosedProblem('shaw', 257, { noise: 1e-3 });
    const coarse = illPosedProblem('shaw', 33).A;
    const build = ({ A, b }, options) => lanczosPreconditioner(A, b, { backend, ...options });

    it.each([
      ['on the fine grid', {}, 0.10956632, 0.05525107],
      ['on a coarse grid', { coarse, galerkin: false }, 8.9118882, 0.19335193],
      [
        'on a coarse grid, scaled as printed',
        { coarse, interpolation: 'scaled' },
        2.3679417,
        0.17871867,
      ],
      ['on a coarse grid with fine values', { coarse }, 0.14337854, 0.062095479],
    ])('set up %s', async (_, options, first, third) => {
      const preconditioner = await build(shaw, { size: 5, ...options });
      expectFigure((await steps(shaw, 1, { preconditioner })).error, first);
      expectFigure((await steps(shaw, 3, { preconditioner })).error, third);
    });

    it('moves the singular values to 1 if asked, even from above', async () => {
      const gravity = illPosedProblem('gravity', 64, { noise: 0 });
      for (const [level, error] of [
        [undefined, 0.06426],
        [1, 0.0512],
      ]) {
        const preconditioner = await build(gravity, { size: 3, level });
        expect((await steps(gravity, 3, { preconditioner })).error).toBeCloseTo(error, 4);
      }
    });

    it.runIf(onCpu)('interpolates between cell centres', async () => {
      const fine = illPosedProblem('heat', 2000, { noise: 1e-3 });
      const preconditioner = await build(fine, { size: 8, coarse: illPosedProblem('heat', 250).A });
      expectFigure((await steps(fine, 4, { preconditioner })).error, 0.12591);
    });

    it.each([
      ['threshold', 'heat', 250, 1e-3, 17],
      ['threshold', 'shaw', 250, 1e-3, 7],
      ['gcv', 'heat', 250, 1e-3, 21],
      ['picard', 'shaw', 200, 1e-3, 7],
      ['picard', 'shaw', 200, 1e-1, 4],
    ])('size %s for %s(%d) at noise %f is %d', async (size, name, n, noise, expected) => {
      const problem = illPosedProblem(name, n, { noise });
      const { values } = await build(problem, { size, noiseNorm: problem.noiseNorm });
      expect(values).toHaveLength(expected);
    });

    it('takes its size from the corner of the L-curve of CGLS', async () => {
      const phillips = illPosedProblem('phillips', 64, { noiseNorm: 1e-2 });
      expect((await build(phillips, { size: 'l-curve', maxSize: 30 })).values).toHaveLength(20);
    });
  });

  describe('enrichment, after Calvetti, Reichel and Shuibi', () => {
    it.each([
      [0, 9.310597736e-4, 9.265351867e-3],
      [1e-3, 1.761230998e-3, 6.314626418e-2],
    ])('three steps on deriv2 with damp %f', async (damp, residual, error) => {
      const deriv2 = illPosedProblem('deriv2', 32, { example: 2, noise: 1e-3 });
      const result = await steps(deriv2, 3, { damp, prior: [ones(32), ramp(32)] });
      expectFigure(result.history[3], residual);
      expectFigure(result.error, error);
    });

    longOnGpu(backend)('the blurred picture as a prior cuts 144 steps to 52', async () => {
      const device = onCpu ? undefined : await newDevice();
      const blur = blurProblem(50, { sigma: 1.5, radius: 18, noise: 1e-3, device });
      const [plain, enriched] = [
        await run(blur, { device }),
        await run(blur, { device, prior: [blur.b] }),
      ];
      device?.destroy();
      // In f32 the prototypes take 154 and 54.
      const [counts, margin] = onCpu ? [[144, 52], 0] : [[154, 54], 0.05];
      [plain, enriched].forEach(({ converged, iterations }, i) => {
        expect(converged).toBe(true);
        expect(Math.abs(iterations / counts[i] - 1)).toBeLessThanOrEqual(margin);
      });
      expectFigure(plain.history[10], 1.449529537e-2);
      expectFigure(enriched.history[10], 4.3512758e-3);
      expectFigure(plain.error, 0.2811);
      expectFigure(enriched.error, 0.270832);
    });

    it('step functions recover the jumps of the Cauchy problem in 3 steps', async () => {
      const cauchy = illPosedProblem('cauchy', 300, { noise: 1e-4 });
      const prior = [cauchy.b, indicator(300, 100, 300), indicator(300, 0, 199)];
      const result = await run(cauchy, { prior, maxIterations: 10 });
      expect(result.iterations).toBe(3);
      expectFigure(result.error, 0.122926);
    });

    it.runIf(onCpu)(
      'the search for damp takes 26 halvings, and fewer steps if enriched',
      async () => {
        const baart = illPosedProblem('baart', 1000, { noise: 1e-4 });
        const { A, b } = baart;
        const options = { damp: 'search', reorthogonalize: false };
        const results = [await run(baart, options), await run(baart, { ...options, prior: [b] })];
        const gradient = b.map((_, j) =>
          b.reduce((sum, bi, i) => sum + A.values[i * A.cols + j] * bi, 0),
        );
        const first = Math.hypot(...gradient) / Math.hypot(...b) / 2;
        for (const { converged, damp, error } of results) {
          expect([converged, error < 0.062]).toEqual([true, true]);
          expect(2 * Math.log2(first / damp)).toBeCloseTo(26, 6);
        }
        expect(results[1].iterations).toBeLessThan(results[0].iterations);
      },
    );

    it.runIf(!onCpu)('the search for damp ends where it does on the CPU', async () => {
      const phillips = illPosedProblem('phillips', 64, { noise: 0.05 });
      const options = { damp: 'search', precision: 'f32', prior: [ones(64), ramp(64)] };
      const expected = await run(phillips, { ...options, backend: 'cpu' });
      const { converged, damp, error } = await run(phillips, options);
      expect([converged, damp]).toEqual([true, expect.closeTo(expected.damp, 12)]);
      expectFigure(error, expected.error);
    });
  });
});
