// What every Krylov method in the registry must do, on both back ends.
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { solve, solveMany } from '../../src/index.ts';
import { METHODS } from '../../src/drivers/registry.ts';
import { denseSolve, pairs, product, relativeError, trueResidual } from '../support/algebra.js';
import { longIt, longOnGpu } from '../support/breadth.js';
import { BACKENDS, solveWith } from '../support/devices.js';
import {
  dense,
  diagonal,
  fromEntries,
  ones,
  scaledMatrix,
  scaledValues,
  tridiagonal,
  wellPosed,
} from '../support/problems.js';

// 'direct' takes no steps to speak of, and has its tests in test/direct.
const cases = Object.entries(METHODS)
  .filter(([method]) => method !== 'direct')
  .flatMap(([method, traits]) =>
    BACKENDS.map((backend) => ({
      method,
      backend,
      hermitian: traits.hermitian,
      symmetric: traits.symmetric,
    })),
  );

const CORE = ['cg', 'minres', 'bicgstab', 'gmres', 'fgmres', 'block-gmres'];

const isFinite = (x) => pairs(x).flat().every(Number.isFinite);

describe.each(cases)('$method on $backend', ({ method, backend, hermitian, symmetric }) => {
  const run = (A, b, options) => solve(A, b, { method, backend, ...options });
  const { A, b } = wellPosed({ hermitian, symmetric });

  it('solves a real system and reports what ran', async () => {
    const result = await run(A, b, { rtol: 1e-11 });
    const precision = backend === 'cpu' ? 'f64' : 'mixed';
    expect(result).toMatchObject({
      converged: true,
      reason: 'converged',
      method,
      backend,
      precision,
      preconditioner: 'none',
    });
    expect(relativeError(result.x, denseSolve(A, b))).toBeLessThan(1e-9);
    expect(result.relativeResidual / trueResidual(A, result.x, b)).toBeCloseTo(1, 3);
    expect(result.history).toHaveLength(result.iterations + 1);
    expect(result.history[0]).toBe(1);
    expect(result.matvecs).toBeGreaterThan(result.iterations);
  });

  // On a GPU, each further case costs seconds.
  const further = method === 'cg' || method === 'gmres' ? it : longOnGpu(backend);

  further('solves a complex system with a preconditioner', async () => {
    const complex = wellPosed({ hermitian, symmetric, complex: true });
    const result = await run(complex.A, complex.b, { rtol: 1e-11, preconditioner: 'jacobi' });
    expect(result.converged).toBe(true);
    expect(relativeError(result.x, denseSolve(complex.A, complex.b))).toBeLessThan(1e-9);
  });

  further('takes a complex right-hand side for a real matrix', async () => {
    const rhs = wellPosed({ hermitian, symmetric, complex: true }).b;
    const result = await run(A, rhs, { rtol: 1e-11, preconditioner: 'jacobi' });
    expect(relativeError(result.x, denseSolve(A, rhs))).toBeLessThan(1e-9);
  });

  further.each([
    ['f32', 1e-5],
    ['extended', 1e-13],
  ])('converges in precision %s', async (precision, rtol) => {
    const result = await run(A, b, { precision, rtol });
    expect(result).toMatchObject({
      converged: true,
      precision: backend === 'cpu' ? 'f64' : precision,
    });
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(rtol);
  });

  further('gives zero for b = 0, whatever the guess', async () => {
    const zero = new Float64Array(A.rows);
    for (const x0 of [undefined, b]) {
      expect(await run(A, zero, { x0 })).toMatchObject({
        x: zero,
        converged: true,
        iterations: 0,
        relativeResidual: 0,
      });
    }
  });

  further('keeps an exact guess, and improves an inexact one', async () => {
    const x0 = ones(A.rows);
    expect(await run(A, product(A, x0), { x0 })).toMatchObject({
      x: x0,
      converged: true,
      iterations: 0,
    });
    const result = await run(A, b, { x0 });
    expect(result.history[0]).toBeCloseTo(trueResidual(A, x0, b), 12);
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
  });

  further('solves n = 0, n = 1 and the identity', async () => {
    expect(await run(fromEntries(0, 0, []), [])).toMatchObject({
      x: new Float64Array(0),
      converged: true,
    });
    expect(relativeError((await run(dense([[3]]), [7], { rtol: 1e-14 })).x, [7 / 3])).toBeLessThan(
      1e-14,
    );
    const result = await run(diagonal([...ones(A.rows)]), b, { rtol: 1e-5 });
    expect(result).toMatchObject({ converged: true, iterations: 1 });
    expect(relativeError(result.x, b)).toBeLessThan(1e-5);
  });

  further('solves a singular system whose right-hand side is in range', async () => {
    const path = tridiagonal(20, -1, 2, -1);
    path.values[0] = path.values[path.values.length - 1] = 1;
    const rhs = product(path, b.slice(0, 20));
    const result = await run(path, rhs);
    expect(result.converged).toBe(true);
    expect(trueResidual(path, result.x, rhs)).toBeLessThanOrEqual(1e-8);
  });

  further('fails on an inconsistent system, with a finite x', async () => {
    for (const entries of [
      [1, 2, 3, 0],
      [0, 0, 0, 0],
    ]) {
      const result = await run(diagonal(entries), ones(4), { maxIterations: 200 });
      expect(result.converged).toBe(false);
      expect(['breakdown', 'stagnation', 'diverged', 'max-iterations']).toContain(result.reason);
      expect(isFinite(result.x)).toBe(true);
      expect(result.relativeResidual).toBeGreaterThanOrEqual(0.5);
    }
  });

  further('is as accurate at any scale of A and b', async () => {
    const expected = denseSolve(A, b).re;
    for (const [forA, forB] of [
      [1e150, 1e150],
      [1e-150, 1e-150],
      [1e150, 1e-150],
      [1e-150, 1e150],
      [1, 1e-25],
    ]) {
      const result = await run(scaledMatrix(A, forA), scaledValues(b, forB), { rtol: 1e-11 });
      expect(result.converged).toBe(true);
      expect(relativeError(scaledValues(result.x, forA / forB), expected)).toBeLessThan(1e-9);
    }
  });

  further('takes exactly the steps allowed', async () => {
    for (const maxIterations of [0, 1, 7, 90]) {
      const result = await run(A, b, { rtol: 0, maxIterations, restart: 4 });
      expect(result).toMatchObject({
        converged: false,
        reason: 'max-iterations',
        iterations: maxIterations,
      });
      expect(isFinite(result.x)).toBe(true);
    }
  });

  further('stops on atol alone', async () => {
    const result = await run(A, scaledValues(b, 1e6), { rtol: 0, atol: 1e-2 });
    expect(result.converged).toBe(true);
    expect(result.relativeResidual).toBeLessThan(1e-8);
    expect(result.relativeResidual).toBeGreaterThan(1e-13);
  });

  further('ends promptly below the reachable tolerance', async () => {
    const reachable = await run(A, b, { rtol: 1e-14 });
    const result = await run(A, b, { rtol: 1e-25 });
    expect(result).toMatchObject({ converged: false, reason: 'stagnation' });
    expect(result.relativeResidual).toBeLessThan(1e-15);
    expect(result.iterations).toBeLessThan(2 * reachable.iterations);
  });

  further('gives the same bits at any batch length', async () => {
    const results = [];
    for (const batchSteps of [1, 7, 200]) {
      const { x, history, matvecs } = await solveWith({ batchSteps }, A, b, {
        method,
        backend,
        rtol: 1e-12,
        restart: 10,
      });
      results.push({ x, history, matvecs });
    }
    expect(results[1]).toEqual(results[0]);
    expect(results[2]).toEqual(results[0]);
  });

  further('gives each of several right-hand sides its own verdict', async () => {
    const B = [b, scaledValues(b, 0), scaledValues(ones(A.rows), 1e-30)];
    const result = await solveMany(A, B, { method, backend });
    expect(result.columns.map((column) => column.converged)).toEqual([true, true, true]);
    B.forEach((column, j) =>
      expect(trueResidual(A, result.x[j], column)).toBeLessThanOrEqual(1e-8),
    );
    const cut = await solveMany(A, B, { method, backend, maxIterations: 2 });
    expect(cut).toMatchObject({ converged: false, reason: 'max-iterations', iterations: 2 });
    expect(cut.columns.map((column) => column.converged)).toEqual([false, true, false]);
  });

  function expectHonestClaims(seed, numRuns) {
    const value = fc
      .tuple(fc.integer({ min: -9, max: 9 }), fc.integer({ min: -6, max: 6 }))
      .map(([digit, power]) => digit * 10 ** power);
    const system = fc.integer({ min: 1, max: 8 }).chain((n) => {
      const index = fc.nat(n - 1);
      return fc.record({
        entries: fc.array(fc.tuple(index, index, value), {
          minLength: n,
          maxLength: 4 * n,
          size: 'max',
        }),
        rhs: fc.array(value, { minLength: n, maxLength: n }),
        rtol: fc.constantFrom(1e-3, 1e-8, 1e-13),
      });
    });
    const property = fc.asyncProperty(system, async ({ entries, rhs, rtol }) => {
      const mirrored =
        hermitian || symmetric ? entries.map(([row, col, entry]) => [col, row, entry]) : [];
      const matrix = fromEntries(rhs.length, rhs.length, [...entries, ...mirrored]);
      const result = await run(matrix, rhs, { rtol, maxIterations: 60 });
      expect(isFinite(result.x) && isFinite(result.history)).toBe(true);
      expect(result.iterations).toBeLessThanOrEqual(60);
      expect(result.converged).toBe(result.reason === 'converged');
      if (result.converged)
        expect(trueResidual(matrix, result.x, rhs)).toBeLessThanOrEqual(rtol * (1 + 1e-12));
    });
    return fc.assert(property, { seed, numRuns });
  }

  // The verdict is the host's whatever the method, so on a GPU the many variants share the cases.
  const shares = backend !== 'cpu' && !CORE.includes(method);
  const runs = backend === 'cpu' ? 30 : 5;
  further('never claims more than it delivers', () =>
    shares
      ? expectHonestClaims(Object.keys(METHODS).indexOf(method), 4)
      : expectHonestClaims(7, runs),
  );
  if (!shares) longIt('nor does it on many more systems', () => expectHonestClaims(8, 4 * runs));
});
