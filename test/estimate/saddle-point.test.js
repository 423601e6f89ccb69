// Stokes and Navier-Stokes flow, against values computed independently with NumPy in f64.
import { describe, expect, it } from 'vitest';
import {
  dualNormRule,
  solveDualNorm,
  solveNonlinear,
  stabilityConstants,
} from '../../src/estimate/index.ts';
import { navierStokesQ2Q1, stokesQ2Q1 } from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import { longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { diagonal, mapEntries } from '../support/problems.js';
import {
  apply,
  denseSolver,
  difference,
  energyNorm,
  expectRelative,
  inner,
} from '../support/true-errors.js';

const stokes = { 8: stokesQ2Q1(8), 16: stokesQ2Q1(16), 32: stokesQ2Q1(32) };
const flow = navierStokesQ2Q1(16, { viscosity: 0.1 });
const steps = ({ inner: solves }) => solves.map(({ iterations }) => iterations);

describe.each(BACKENDS)('Stokes flow on %s', (backend) => {
  const run = ({ A, b, H, h }, options) =>
    solveDualNorm(A, b, { backend, H, stability: 0.18, rtol: h * h, ...options });

  it.each([
    [8, 7, 4.00536516, 0.263216],
    [16, 11, 4.11938785, 0.052445],
    [32, 13, 4.12369787, 0.016325],
  ])('MINRES on %i² cells stops at step %i', async (n, stop, first, error) => {
    const { x, iterations, history, method } = await run(stokes[n]);
    expect([method, iterations]).toEqual(['minres', stop]);
    expectRelative(history[0], first, 1e-8);
    expectRelative(stokes[n].error(x), error, 1e-4);
  });

  it.each(['minres', 'gmres'])('%s has the known dual residuals', async (method) => {
    const { history, iterations } = await run(stokes[16], { method, restart: 12 });
    [0.60493011, 0.60476908, 0.10234545, 0.10234542, 0.02887447].forEach((value, k) =>
      expectRelative(history[k + 1], value, backend === 'cpu' ? 1e-6 : 1e-4),
    );
    expect(iterations).toBe(11);
  });

  it.each([false, true])(
    'goes far past the floor of f32 without drifting, null space given: %s',
    async (given) => {
      const { A, b, H, nullSpace } = stokes[8];
      const { x, converged } = await run(stokes[8], {
        rtol: 1e-12,
        nullSpace: given ? nullSpace : undefined,
      });
      const r = difference(b, apply(A, x));
      expect(converged).toBe(true);
      expect(Math.sqrt(inner(r, denseSolver(H)(r)))).toBeLessThan(0.18e-12 * energyNorm(H, x));
      expect(Math.abs(inner(nullSpace[0], apply(H, x)))).toBeLessThan(given ? 1e-7 : 1e-4);
    },
  );
});

describe('Stokes flow', () => {
  const { A, b, H, h, split, nullSpace } = stokes[8];

  it('has the known constants, which bound the true error', async () => {
    const { stability, continuity, nullity } = await stabilityConstants(A, H);
    expectRelative(stability, 0.181139, 1e-5);
    expectRelative(continuity, 1.617911, 1e-5);
    expect(nullity).toBe(1);
    // Pinning one pressure picks a solution, whose mean is then taken off.
    const pinned = denseSolver(
      mapEntries(A, (i, j, value) => [
        [i, j, value],
        ...(i === 0 && j === 0 ? [[split, split, 1]] : []),
      ]),
    )(b);
    const mass = apply(H, nullSpace[0]);
    const mean = inner(mass, pinned) / inner(mass, nullSpace[0]);
    const exact = pinned.map((value, i) => value - mean * nullSpace[0][i]);
    const { x, rule } = await solveDualNorm(A, b, { H, stability, rtol: h * h });
    const error = energyNorm(H, difference(exact, x)) / energyNorm(H, x);
    expect(error).toBeLessThan(rule.value);
    expect(error).toBeGreaterThan((rule.value * stability) / continuity);
  });

  it('takes the rule with any other method', async () => {
    const stop = dualNormRule({ H, stability: 0.18 });
    const { x, converged } = await solve(A, b, { method: 'minres', stop, rtol: h * h });
    expect(converged).toBe(true);
    expectRelative(stokes[8].error(x), 0.262882, 0.01);
  });

  it('is not fooled by an x that drifts along the null space', async () => {
    const source = apply(H, nullSpace[0]);
    const inconsistent = b.map((value, i) => value + 0.1 * source[i]);
    const stop = dualNormRule({ H, stability: 0.18 });
    const limits = { rtol: 1e-3, maxIterations: 200 };
    const options = { H, stability: 0.18, ...limits };
    expect((await solveDualNorm(A, inconsistent, options)).converged).toBe(false);
    const x0 = nullSpace[0].map((value) => 1e9 * value);
    expect(
      (await solve(A, b, { method: 'minres', stop, x0, ...limits, maxIterations: 0 })).converged,
    ).toBe(false);
    const { x } = await solveDualNorm(A, inconsistent, { ...options, nullSpace });
    expectRelative(stokes[8].error(x), 0.262882, 1e-4);
  });

  it('needs H, and independent null vectors', async () => {
    await expectError(
      () => solveDualNorm(A, b),
      'unsuitable-matrix',
      /saddle-point system needs the option H/,
    );
    const twice = [nullSpace[0], nullSpace[0]];
    await expectError(
      () => solveDualNorm(A, b, { H, nullSpace: twice }),
      'invalid-vector',
      /nullSpace\[1\]/,
    );
  });
});

describe.each(BACKENDS)('Picard iteration on %s', (backend) => {
  const { residual, picard, H, h, split } = flow;
  const run = (options) =>
    solveNonlinear(residual, picard, {
      backend,
      H,
      rtol: h * h,
      restart: 20,
      forcing: { factor: Math.sqrt(h), exponent: 0.5 },
      ...options,
    });

  longOnGpu(backend)('takes 3, 6, 9 and 13 inner steps', async () => {
    const result = await run();
    expect(steps(result)).toEqual([3, 6, 9, 13]);
    [0.752662, 0.122501, 8.36667e-3, 8.89838e-4].forEach((value, k) =>
      expectRelative(result.history[k + 1], value, backend === 'cpu' ? 1e-5 : 1e-3),
    );
    expectRelative(energyNorm(H, result.x), 1.485247, 1e-5);
    expectRelative(flow.error(result.x), 0.086499, 1e-3);
    expect(result).toMatchObject({
      converged: true,
      iterations: 4,
      rule: { value: result.history[4] },
    });
  });

  it.each(
    [
      [0.01, [7, 11, 13, 20]],
      [1, [3, 5, 7, 8, 9]],
    ].slice(0, backend === 'cpu' ? 2 : 1),
  )('takes the known three-term steps for τ = %f', async (tau, known) => {
    const result = await run({ regularization: { split, tau } });
    expect(steps(result)).toEqual(known);
    expect(result.inner[0].method).toBe('three-term-gmres');
    expectRelative(flow.error(result.x), 0.086499, 1e-3);
  });
});

describe('solveNonlinear', () => {
  const { residual, picard, newton, H } = navierStokesQ2Q1(6, { viscosity: 0.05 });
  const scalar = (f, slope, options) =>
    solveNonlinear(
      ([x]) => [-f(x)],
      ([x]) => diagonal([slope(x)]),
      { H: diagonal([1]), ...options },
    );

  it("needs fewer steps with Newton's matrix", async () => {
    const options = { H, rtol: 1e-10, forcing: { exponent: 1 } };
    const [slow, fast] = [
      await solveNonlinear(residual, picard, options),
      await solveNonlinear(residual, newton, options),
    ];
    expect(Math.hypot(...residual(fast.x))).toBeLessThan(1e-9);
    expect(slow.converged).toBe(true);
    expect(fast.iterations).toBeLessThan(0.6 * slow.iterations);
  });

  it('gives a finite x and a reason where Newton fails', async () => {
    const away = await scalar(Math.atan, (x) => 1 / (1 + x * x), { x0: [2], maxIterations: 7 });
    expect(Math.abs(away.x[0])).toBeGreaterThan(1e20);
    expect(away.reason).toBe('max-iterations');
    expect(await scalar(Math.log, (x) => 1 / x, { x0: [10] })).toMatchObject({
      reason: 'diverged',
      x: Float64Array.of(10),
    });
    expect(
      (
        await scalar(
          (x) => x * x - 2,
          (x) => 2 * x,
        )
      ).converged,
    ).toBe(false);
  });

  it('refuses bad input', async () => {
    await expectError(
      () => solveNonlinear(residual, picard, {}),
      'invalid-option',
      /needs the option H/,
    );
    await expectError(
      () => solveNonlinear(() => [1], picard, { H }),
      'invalid-vector',
      /residual has length 1/,
    );
    await expectError(
      () => solveNonlinear(residual, picard, { H, forcing: { q: 1 } }),
      'invalid-option',
      /"q"/,
    );
    await expectError(
      () => solveNonlinear(residual, picard, { H, regularization: {} }),
      'invalid-option',
      /split/,
    );
  });
});
