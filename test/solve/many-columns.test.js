// What solveMany must do with awkward columns, by any method, and how independent ones share a solve.
import { describe, expect, it } from 'vitest';
import {
  convectionDiffusion2d,
  elasticity3d,
  poisson2d,
  powerLawGraph,
} from '../../src/gallery/index.ts';
import { createSolver, solve, solveMany } from '../../src/index.ts';
import { METHODS } from '../../src/drivers/registry.ts';
import { product, relativeError, trueResidual } from '../support/algebra.js';
import { describeEach, itEach, longIt } from '../support/breadth.js';
import { BACKENDS, PROFILES, solveWith, watchedDevice } from '../support/devices.js';
import {
  blockRhs,
  blockRhsUpTo,
  cyclicShift,
  diagonal,
  grid,
  ones,
  scaledValues,
  unitVector,
  wellPosed,
} from '../support/problems.js';

const METHODS_FOR_MANY = Object.keys(METHODS).filter(
  (name) => METHODS[name].block || METHODS[name].lanes,
);
const cases = ['auto', ...METHODS_FOR_MANY].flatMap((method) =>
  BACKENDS.map((backend) => ({ method, backend })),
);

const isQuick = ({ method, backend }) =>
  backend === 'cpu' || ['auto', 'cg', 'block-gmres'].includes(method);

describeEach(cases, isQuick)('$method on $backend', ({ method, backend }) => {
  const { hermitian, symmetric } = METHODS[method] ?? {};
  const { A } = wellPosed({ hermitian, symmetric });
  const [f1, f2, f3] = blockRhsUpTo(3, A.rows);
  // Three columns to a panel throughout, so that the GPU compiles one width.
  const expectSolved = async (matrix, B) => {
    const result = await solveMany(matrix, B, { method, backend, rtol: 1e-10, restart: 10 });
    expect(result.converged).toBe(true);
    B.forEach((b, j) => {
      expect(trueResidual(matrix, result.x[j], b)).toBeLessThanOrEqual(1e-10);
      expect(result.columns[j].relativeResidual).toBeCloseTo(
        trueResidual(matrix, result.x[j], b),
        14,
      );
    });
  };

  it('solves dependent, graded and Krylov-related columns, and more columns than rows', async () => {
    await expectSolved(A, [f1, f2, f1.map((value, i) => value - 2 * f2[i])]);
    await expectSolved(A, [f1, f1, f1.map((value, i) => value + 2 ** -16 * f2[i])]);
    await expectSolved(A, [
      scaledValues(f1, 1e-100),
      scaledValues(f2, 1e100),
      scaledValues(f3, 1e95),
    ]);
    await expectSolved(A, [f1, product(A, f1), product(A, product(A, f1))]);
    await expectSolved(diagonal([2, 5]), blockRhsUpTo(3, 2));
  });

  if (backend === 'cpu')
    itEach([67, 203], (count) => count < 100)(
      'solves %d columns, more than any block holds',
      (count) =>
        expectSolved(wellPosed({ hermitian, symmetric, size: 3 }).A, blockRhsUpTo(count, 9)),
    );
});

itEach(BACKENDS, (backend) => backend === 'cpu')(
  "'auto' on %s takes block CG for enough columns and long rows",
  async (backend) => {
    const { A } = elasticity3d(3);
    const methodsUsed = async (matrix, count) => {
      const B = blockRhsUpTo(count, matrix.rows);
      const { x, attempts } = await solveMany(matrix, B, {
        backend,
        preconditioner: 'jacobi',
        rtol: 1e-9,
      });
      B.forEach((b, j) => expect(trueResidual(matrix, x[j], b)).toBeLessThanOrEqual(1e-9));
      return [...new Set(attempts.map(({ method }) => method))];
    };
    expect(await methodsUsed(A, 8)).toEqual(['block-cg']);
    expect(await methodsUsed(A, 3)).toEqual(['cg']);
    expect(await methodsUsed(poisson2d(8), 8)).toEqual(['cg']);
  },
);

longIt("'auto' takes the other columns together in the plan that the first has found", async () => {
  // It looks definite, but is not.
  const A = grid(46, { centre: 3.93, west: -1, east: -1, south: -1, north: -1 });
  const { converged, attempts } = await solveMany(A, blockRhsUpTo(3, A.rows), {
    backend: 'webgpu',
  });
  expect([converged, attempts[0].method, attempts.at(-1).method]).toEqual([true, 'cg', 'gmres']);
  expect(
    attempts.filter(
      ({ preconditioner, precision }) => preconditioner === 'amg' && precision === 'mixed',
    ),
  ).toHaveLength(1);
  expect(attempts.filter(({ outcome }) => outcome === 'converged')).toHaveLength(2);
});

describe('independent columns on WebGPU', async () => {
  const { device, watcher } = await watchedDevice();

  const setUps = [
    ['cg', 'amg', 'software', () => poisson2d(48)],
    ['minres', 'jacobi', 'hardware', () => powerLawGraph(500, { shift: 1 })],
    ['bicgstab', 'ilu0', 'software', () => convectionDiffusion2d(20)],
    ['gmres', 'jacobi', 'hardware with subgroups', () => convectionDiffusion2d(12)],
  ];
  itEach(setUps, ([, , profile]) => profile === 'software')(
    '%s with %s in the %s profile gives each the steps of its own solve',
    async (method, preconditioner, name, make) => {
      const A = make();
      const B = [
        blockRhs(1, A.rows),
        ones(A.rows),
        product(A, scaledValues(unitVector(A.rows, 5), 1e-20)),
      ];
      const run = (b) =>
        solveWith({ profile: PROFILES[name] }, A, b, {
          backend: 'webgpu',
          method,
          preconditioner,
          rtol: 1e-10,
        });
      const together = await run(B);
      expect(together.attempts).toHaveLength(1);
      for (const [j, b] of B.entries()) {
        const alone = await run(b);
        expect(together.columns[j].iterations).toBe(alone.iterations);
        expect(relativeError(together.x[j], alone.x)).toBeLessThan(1e-9);
      }
    },
  );

  itEach(['cg', 'bicgstab', 'gmres'], (method) => method === 'cg')(
    '%s takes eight columns in the dispatches and readbacks of one',
    async (method) => {
      const A = poisson2d(40);
      const options = { device, method, precision: 'f32', rtol: 0, maxIterations: 20 };
      const counts = (b) => watcher.during(() => solveWith({ batchSteps: 10 }, A, b, options));
      const [one, eight] = [
        await counts(blockRhs(1, A.rows)),
        await counts(blockRhsUpTo(8, A.rows)),
      ];
      expect(eight.result.columns.map(({ iterations }) => iterations)).toEqual(Array(8).fill(20));
      expect(eight.dispatches).toBe(one.dispatches);
      // Each solution is read by itself.
      expect(eight.reads.length).toBe(one.reads.length + 7);
    },
  );

  it('solves hundreds of columns, and creates nothing the second time', async () => {
    const { A } = wellPosed({ hermitian: true });
    const solver = await createSolver(A, { device, method: 'cg', precision: 'f32' });
    const B = blockRhsUpTo(200, A.rows);
    await solver.solveMany(B.slice(0, 8));
    const { result, buffers, bindGroups } = await watcher.during(() => solver.solveMany(B));
    solver.destroy();
    expect([result.converged, result.attempts.length, buffers, bindGroups]).toEqual([
      true,
      25,
      0,
      0,
    ]);
    B.forEach((b, j) => expect(trueResidual(A, result.x[j], b)).toBeLessThanOrEqual(1e-5));
  });

  it('lets a column that fails have its own reason, and the others their answers', async () => {
    const B = [[1, 1, 1, 0], ones(4), [1, 0, 0, 0]];
    const { columns } = await solveMany(diagonal([1, 2, 3, 0]), B, {
      backend: 'webgpu',
      method: 'cg',
      maxIterations: 200,
    });
    expect(columns.map(({ converged }) => converged)).toEqual([true, false, true]);
    expect(Math.max(columns[0].iterations, columns[2].iterations)).toBeLessThan(8);
    const alone = await solve(diagonal([1, 2, 3, 0]), ones(4), {
      backend: 'webgpu',
      method: 'cg',
      maxIterations: 200,
    });
    expect(columns[1].reason).toBe(alone.reason);
  });

  it('restarts only the column that breaks down', async () => {
    const B = [ones(3), unitVector(3, 0), [1, 2, 4]];
    const result = await solveMany(cyclicShift(3), B, {
      backend: 'webgpu',
      method: 'bicgstab',
      rtol: 1e-5,
    });
    expect([result.converged, result.attempts.length, result.columns[0].iterations]).toEqual([
      true,
      1,
      1,
    ]);
  });

  it('goes one by one where the columns do not fit in memory together', async () => {
    const A = poisson2d(64);
    const options = { backend: 'webgpu', method: 'cg', precision: 'f32', rtol: 1e-2 };
    const solver = await createSolver(A, options);
    const memoryLimit = 1.2 * solver.deviceBytes;
    solver.destroy();
    const result = await solveMany(A, blockRhsUpTo(8, A.rows), { ...options, memoryLimit });
    expect(result.converged).toBe(true);
    expect(result.attempts.map(({ outcome }) => outcome)).toEqual([
      'too-large',
      ...Array(8).fill('converged'),
    ]);
  });

  it('splits its matrix and bases past the limit of a binding', async () => {
    const A = convectionDiffusion2d(24);
    const B = blockRhsUpTo(3, A.rows);
    const result = await solveWith({ bindingBytes: 2 ** 15 }, A, B, {
      backend: 'webgpu',
      method: 'gmres',
      restart: 12,
    });
    expect([result.converged, result.attempts.length]).toEqual([true, 1]);
  });
});
