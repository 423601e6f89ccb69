// Faults that users have reported in other solvers.
import { describe, expect, it } from 'vitest';
import { csr, eigsh, solve } from '../../src/index.ts';
import { orthonormalityError, pairs, relativeError, trueResidual } from '../support/algebra.js';
import { BACKENDS } from '../support/devices.js';
import { dense, diagonal, fromEntries, ones, scaledValues } from '../support/problems.js';

const S = dense([
  [4, 1, 0],
  [1, 3, 1],
  [0, 1, 2],
]);
const G = dense([
  [4, 1, 0],
  [2, 5, 1],
  [0, -1, 3],
]);

describe.each(BACKENDS)('known pitfalls on %s', (backend) => {
  async function expectSolution(A, b, options, x, tolerance = 1e-7) {
    const result = await solve(A, b, { backend, ...options });
    expect(result.converged).toBe(true);
    expect(relativeError(result.x, x)).toBeLessThan(tolerance);
    return result;
  }

  it('nothing to do at the start', async () => {
    const zero = await expectSolution(G, [0, 0, 0], {}, [0, 0, 0]);
    const exact = await expectSolution(G, [6, 15, 7], { x0: [1, 2, 3] }, [1, 2, 3]);
    for (const result of [zero, exact])
      expect(result).toMatchObject({ iterations: 0, relativeResidual: 0, history: [0] });
    await expectSolution(G, [6, 15, 7], { x0: [1, 1, 1] }, [1, 2, 3]);
  });

  it('lucky breakdown in GMRES', async () => {
    const A = dense([
      [2, 1, 0],
      [0, 3, 0],
      [0, 1, 5],
    ]);
    expect((await expectSolution(A, [6, 0, 0], { method: 'gmres' }, [3, 0, 0])).iterations).toBe(1);
  });

  it('BiCGSTAB finishing in the middle of a step', async () => {
    const result = await expectSolution(
      diagonal([4, 4, 4]),
      [4, -8, 12],
      { method: 'bicgstab' },
      [1, -2, 3],
    );
    expect(result.iterations).toBe(1);
  });

  it('BiCGSTAB breaking down before its first step', async () => {
    const shift = fromEntries(3, 3, [
      [1, 0, 1],
      [2, 1, 1],
      [0, 2, 1],
    ]);
    await expectSolution(shift, [1, 0, 0], { method: 'bicgstab' }, [0, 0, 1]);
  });

  it('false convergence of the updated residual', async () => {
    const options = { method: 'cg', precision: 'f32', rtol: 1e-5, x0: [1e8, -1e8, 1e8] };
    await expectSolution(S, [6, 10, 8], options, [1, 2, 3], 1e-4);
  });

  it('a tolerance on the preconditioned residual', async () => {
    // Jacobi scales the second residual by 1e-10.
    const A = dense([
      [1, 0],
      [1, 1e10],
    ]);
    for (const method of ['gmres', 'bicgstab']) {
      const result = await solve(A, [1, 2], {
        backend,
        method,
        preconditioner: 'jacobi',
        rtol: 1e-6,
      });
      expect(result.converged).toBe(true);
      expect(trueResidual(A, result.x, [1, 2])).toBeLessThanOrEqual(1e-6);
    }
  });

  it('an iteration limit inside a restart cycle', async () => {
    const options = { backend, method: 'gmres', restart: 2, maxIterations: 3, rtol: 1e-6 };
    const result = await solve(diagonal([1, 2, 3, 4, 5, 6]), ones(6), options);
    expect(result).toMatchObject({ converged: false, reason: 'max-iterations', iterations: 3 });
    expect(result.relativeResidual).toBeCloseTo(0.146319, 5);
  });

  it('silent stagnation', async () => {
    const shift = fromEntries(4, 4, [
      [0, 3, 1],
      [1, 0, 1],
      [2, 1, 1],
      [3, 2, 1],
    ]);
    for (const restart of [1, 2, 3]) {
      const result = await solve(shift, [1, 0, 0, 0], { backend, method: 'gmres', restart });
      expect(result).toMatchObject({
        converged: false,
        reason: 'stagnation',
        relativeResidual: 1,
        iterations: restart,
      });
    }
    await expectSolution(shift, [1, 0, 0, 0], { method: 'gmres', restart: 4 }, [0, 0, 0, 1]);
  });

  it.each([1e-25, 1e20])('a right-hand side scaled by %s', async (factor) => {
    const options = { method: 'cg', precision: 'f32' };
    await expectSolution(
      S,
      scaledValues([6, 10, 8], factor),
      options,
      scaledValues([1, 2, 3], factor),
      1e-5,
    );
  });

  it.each([1, 2, 3])('repeated eigenvalues, with blocks of %s', async (blockSize) => {
    const entries = [0, 1, 2, 3, 4, 5].flatMap((i) => [
      [i, i, 2],
      [i, (i + 1) % 6, -1],
      [(i + 1) % 6, i, -1],
    ]);
    const result = await eigsh(fromEntries(6, 6, entries), { backend, k: 3, blockSize });
    expect(result.converged).toBe(true);
    expect(relativeError(result.values, [4, 3, 3])).toBeLessThan(1e-12);
    expect(orthonormalityError(result.vectors.map(pairs))).toBeLessThan(1e-12);
  });

  it('unsorted and duplicate indices', async () => {
    const A = csr({
      rows: 3,
      cols: 3,
      rowPtr: [0, 3, 6, 8],
      colIdx: [1, 0, 0, 2, 1, 0, 2, 1],
      values: [1, 3, 1, 1, 3, 1, 2, 1],
    });
    expect(A).toEqual(S);
    await expectSolution(A, [6, 10, 8], { method: 'cg', preconditioner: 'jacobi' }, [1, 2, 3]);
  });
});
