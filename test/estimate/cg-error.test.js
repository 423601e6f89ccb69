// The error estimates of CG, against dense solves and values computed independently with NumPy.
import { describe, expect, it, vi } from 'vitest';
import { GpuMachine } from '../../src/backends/webgpu/machine.ts';
import { cgErrorCurves, cgErrorRule, rescaleGuess } from '../../src/estimate/index.ts';
import { poisson2d } from '../../src/gallery/index.ts';
import { createSolver, solve, solveMany } from '../../src/index.ts';
import * as ref from '../support/algebra.js';
import { BACKENDS, solveWith } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import {
  dense,
  diagonal,
  ones,
  scaledMatrix,
  scaledValues,
  tridiagonal,
  wellPosed,
} from '../support/problems.js';
import {
  apply,
  denseSolver,
  difference,
  energyNorm,
  expectRelative,
  tabulate,
} from '../support/true-errors.js';

const A = poisson2d(30);
const b = tabulate(900, (i) => 1 + Math.sin(i * i) / 2);
const exact = denseSolver(A)(b);
const relativeError = (x) => energyNorm(A, difference(exact, x)) / energyNorm(A, exact);
const pcg = { method: 'cg', preconditioner: 'ic0' };
const iterate = async (maxIterations, options) =>
  (await solve(A, b, { ...pcg, rtol: 0, maxIterations, ...options })).x;

describe.each(BACKENDS)('cgErrorRule on %s', (backend) => {
  const run = (rule, options) =>
    solve(A, b, { ...pcg, backend, stop: cgErrorRule(rule), ...options });

  it('fires for step 22, after 26 steps', async () => {
    const { x, iterations, converged, rule, traces } = await run(
      { delay: 4 },
      { rtol: 1e-6, trace: true },
    );
    expect([converged, iterations, rule.name]).toEqual([true, 26, 'A-norm-error']);
    expectRelative(rule.value, 9.8039e-7, backend === 'cpu' ? 1e-5 : 1e-3);
    expectRelative(traces.estimate[10 + 3], 1.93808446e-3, 1e-4);
    expectRelative(relativeError(await iterate(22)), 9.8124e-7, 1e-5);
    expect(relativeError(x)).toBeLessThan(0.1 * rule.value);
    if (backend === 'cpu') expectRelative(relativeError(x), 4.08e-8, 0.01);
  });

  it('bounds the absolute error in the norms of A and M', async () => {
    const energy = await run({ reference: 1 }, { rtol: 0.35 });
    expect(energy.iterations).toBe(14);
    expectRelative(energy.rule.value, 3.49106738e-1, 1e-4);
    const weighted = await run({ norm: 'M', reference: 1 }, { rtol: 0.95 });
    expect(weighted.iterations).toBe(18);
    expectRelative(weighted.rule.value, 9.41197793e-1, 1e-4);
  });

  it.each(['mixed', 'f32'])(
    'delivers 1e-12 in %s, far below the floor of f32',
    async (precision) => {
      const { x, converged } = await run({}, { rtol: 1e-12, precision });
      expect(converged).toBe(true);
      expect(relativeError(x)).toBeLessThan(1e-12);
    },
  );

  it.each([1e-140, 1e140])('takes A at the scale %s', async (scale) => {
    const options = { ...pcg, backend, stop: cgErrorRule(), rtol: 1e-6 };
    expect(
      (await solve(scaledMatrix(A, scale), scaledValues(b, 1 / scale), options)).iterations,
    ).toBe(26);
  });

  it('ends when the residual reaches its floor within the delay', async () => {
    const { x, converged } = await run({ delay: 200 }, { rtol: 1e-8 });
    expect(converged).toBe(true);
    expect(relativeError(x)).toBeLessThan(1e-8);
  });

  it('ends when the Krylov space closes within the delay', async () => {
    const options = { method: 'cg', backend, stop: cgErrorRule({ delay: 20 }), rtol: 1e-10 };
    const { x, converged } = await solve(diagonal([1, 3, 7]), [1, 1, 1], options);
    expect(converged).toBe(true);
    expect(ref.relativeError(x, [1, 1 / 3, 1 / 7])).toBeLessThan(1e-10);
  });
});

describe('cgErrorRule', () => {
  it('estimates the Euclidean error without a preconditioner', async () => {
    const { iterations, rule } = await solve(A, b, {
      method: 'cg',
      stop: cgErrorRule({ norm: 'M', delay: 10 }),
      rtol: 1e-6,
    });
    const error = ref.relativeError(
      await iterate(iterations - 20, { preconditioner: 'none' }),
      exact,
    );
    expect(rule.value).toBeLessThan(error);
    expectRelative(rule.value, error, 0.05);
  });

  it('is a lower bound, and so stops early where CG stagnates', async () => {
    const T = tridiagonal(200, -1, 2, -1);
    const last = tabulate(200, (i) => Number(i === 200));
    const { x, iterations } = await solve(T, last, {
      method: 'cg',
      stop: cgErrorRule(),
      rtol: 0.03,
    });
    const solution = tabulate(200, (i) => i / 201);
    expect(iterations).toBe(65 + 4);
    expectRelative(energyNorm(T, difference(solution, x)) / energyNorm(T, solution), 0.0967, 1e-3);
  });

  it('claims nothing below the reach of f64', async () => {
    const result = await solve(A, b, { ...pcg, stop: cgErrorRule(), rtol: 1e-19 });
    expect(result.converged).toBe(false);
    expect(result.rule.value).toBeGreaterThan(1e-17);
  });

  it('judges each column, and each solve of a solver, by its own steps', async () => {
    const options = { ...pcg, stop: cgErrorRule(), rtol: 1e-6 };
    const { columns } = await solveMany(A, [b, scaledValues(b, 0), scaledValues(b, 3)], options);
    expect(columns.map(({ iterations }) => iterations)).toEqual([26, 0, 26]);
    const solver = await createSolver(A, options);
    await solver.solve(b);
    expect(await solver.solve(b, { x0: ones(900), maxIterations: 2 })).toMatchObject({
      converged: false,
      rule: { value: Infinity },
    });
    solver.destroy();
  });

  it('judges a column by the rule even when its start has a small residual', async () => {
    const x0 = [scaledValues(b, 0), scaledValues(exact, 1 + 1e-7)];
    const options = { ...pcg, backend: 'webgpu', stop: cgErrorRule(), rtol: 1e-6, x0 };
    const [first, second] = (await solveMany(A, [b, b], options)).columns;
    expect(second).toMatchObject({ converged: true, rule: { name: first.rule.name } });
  });

  it('takes a Hermitian matrix', async () => {
    const system = wellPosed({ hermitian: true, complex: true });
    const { x } = await solve(system.A, system.b, {
      method: 'cg',
      stop: cgErrorRule(),
      rtol: 1e-6,
    });
    expect(ref.relativeError(x, ref.denseSolve(system.A, system.b))).toBeLessThan(1e-6);
  });

  it('reads back a batch at a time, and does not depend on the batch', async () => {
    const options = { ...pcg, backend: 'webgpu', stop: cgErrorRule(), rtol: 1e-6 };
    const read = vi.spyOn(GpuMachine.prototype, 'read');
    const whole = await solveWith({ batchSteps: 64 }, A, b, options);
    const reads = read.mock.calls.length;
    read.mockRestore();
    expect(reads).toBeLessThanOrEqual(4);
    const pieces = await solveWith({ batchSteps: 5 }, A, b, options);
    expect([pieces.x, pieces.rule]).toEqual([whole.x, whole.rule]);
  });

  it('refuses what it cannot estimate', async () => {
    await expectError(() => cgErrorRule({ d: 4 }), 'invalid-option', /"d"/);
    await expectError(
      () => solve(A, b, { method: 'gmres', stop: cgErrorRule() }),
      'invalid-option',
      /'cg'/,
    );
    await expectError(
      () => solve(A, b, { ...pcg, stop: cgErrorRule({ norm: 'M' }) }),
      'invalid-option',
      /reference/,
    );
  });
});

describe.each([
  { backend: 'cpu', tolerance: 1e-8 },
  { backend: 'webgpu', precision: 'f32', tolerance: 1e-4 },
])('cgErrorCurves on $backend', ({ tolerance, ...where }) => {
  const run = (options) =>
    cgErrorCurves(A, b, { ...where, preconditioner: 'ic0', steps: 60, ...options });

  it.each([false, true])(
    'gives the known curves, reorthogonalized: %s',
    async (reorthogonalize) => {
      const curves = await run({ reorthogonalize });
      const known = {
        0: [180.129791, 174.734226, 1, 943.622622],
        5: [22.6781436, 22.6681938, 1.25844544e-1, 48.884302],
        10: [3.52040739e-1, 3.49106738e-1, 1.93808446e-3, 9.41197793e-1],
      };
      for (const j of [0, 5, 10]) {
        ['reconstructed', 'aNorm', 'relativeANorm', 'mNorm'].forEach((name, i) =>
          expectRelative(curves[name][j], known[j][i], tolerance),
        );
        expectRelative(
          curves.reconstructed[j],
          energyNorm(A, difference(exact, await iterate(j))),
          tolerance,
        );
      }
      for (const variant of Object.values(curves.variants))
        expectRelative(variant[5], known[5][1], 10 * tolerance);
      expectRelative(curves.solutionNorm ** 2, 32446.74177422, tolerance);
      // No estimate claims much more than the run has delivered.
      expect(Math.min(...curves.relativeANorm)).toBeGreaterThan(0.3 * relativeError(curves.x));
    },
  );

  it('is no lower bound from a bad start, until that is rescaled', async () => {
    const x0 = tabulate(900, (i) => 10 + 50 * Math.cos(i));
    expectRelative((await run({ x0 })).relativeANorm[0] / relativeError(x0), 1.075, 1e-3);
    const rescaled = rescaleGuess(A, b, x0);
    expectRelative(rescaled[0] / x0[0], 3.223169919e-3, 1e-9);
    expectRelative((await run({ x0: rescaled })).relativeANorm[5], 0.131942631, tolerance);
  });
});

describe('cgErrorCurves under rounding', () => {
  // Eigenvalues that make CG lose orthogonality early (Tichý 2002).
  const indices = [...tabulate(48, (i) => i)];
  const values = indices.map((i) => 0.1 + ((i - 1) / 47) * 999.9 * 0.9 ** (48 - i));
  const Q = (i, k) => Math.sqrt(2 / 48) * Math.sin(((i - 0.5) * (k - 0.5) * Math.PI) / 48);
  const S = dense(
    indices.map((i) =>
      indices.map((j) => indices.reduce((sum, k) => sum + Q(i, k) * Q(j, k) * values[k - 1], 0)),
    ),
  );
  const f = apply(S, ones(48));
  const errorOf = (x) => energyNorm(S, difference(ones(48), x));

  it('keeps ν, η and ϑ* true, and loses μ and ϑ', async () => {
    const { aNorm, mNorm, variants, reconstructed } = await cgErrorCurves(S, f, { steps: 200 });
    [9.539653102, 1.947455639, 1.291440407].forEach((value, k) =>
      expectRelative(aNorm[5 * k], value, 1e-8),
    );
    [0.6563788002, 0.5428124968, 0.6530238305].forEach((value, k) =>
      expectRelative(mNorm[5 * k], value, 1e-8),
    );
    const failsAt = (curve) =>
      reconstructed[curve.findIndex((value, j) => Math.abs(value / aNorm[j] - 1) > 0.5)] /
        reconstructed[0] || 0;
    for (const name of ['mu', 'muStar']) expect(failsAt(variants[name])).toBeGreaterThan(0.01);
    expect(failsAt(variants.theta)).toBeGreaterThan(1e-10);
    expect(failsAt(variants.theta)).toBeLessThan(1e-6);
    for (const name of ['eta', 'thetaStar']) expect(failsAt(variants[name])).toBeLessThan(1e-12);
    expectRelative(reconstructed[80], errorOf((await cgErrorCurves(S, f, { steps: 80 })).x), 1e-6);
  });

  it('needs only n steps when reorthogonalized', async () => {
    const after = async (reorthogonalize) =>
      errorOf((await cgErrorCurves(S, f, { steps: 48, reorthogonalize })).x);
    expect(await after(true)).toBeLessThan(1e-9);
    expect(await after(false)).toBeGreaterThan(1e-2);
  });

  it('refuses a matrix that is not positive definite', async () => {
    await expectError(
      () => cgErrorCurves(diagonal([1, -2]), [1, 1]),
      'unsuitable-matrix',
      /positive definite/,
    );
    await expectError(
      () => cgErrorCurves(tridiagonal(3, 1, 4, 2), ones(3)),
      'unsuitable-matrix',
      /symmetric/,
    );
  });
});
