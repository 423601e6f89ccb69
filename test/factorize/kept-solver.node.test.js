// Kept solvers take new values into the same factors, and still judge each matrix on its own.
import { expect, it } from 'vitest';
import { convectionDiffusion2d, poisson2d } from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import { relativeError, trueResidual } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { blockRhs, mapEntries, neumann, scaledMatrix, tridiagonal } from '../support/problems.js';
import { watchWasm } from '../support/wasm.js';

const shifted = (A, shift) =>
  mapEntries(A, (row, col, value) => [[row, col, value + (row === col ? shift : 0)]]);

it('refactors in place from the second update on, and solves for several columns in one attempt', async () => {
  for (const A of [poisson2d(20), convectionDiffusion2d(20)]) {
    const solver = await createSolver(A, { backend: 'cpu' });
    await solver.update(A.values);
    const [wasm, B] = [watchWasm(), [1, 2, 3].map((j) => blockRhs(j))];
    for (const shift of [1, 100]) {
      await solver.update(shifted(A, shift).values);
      const { x, attempts, converged } = await solver.solveMany(B);
      expect([converged, attempts.map(({ method }) => method)]).toEqual([true, ['direct']]);
      x.forEach((one, j) => expect(trueResidual(shifted(A, shift), one, B[j])).toBeLessThan(1e-12));
    }
    expect(wasm.started).toBe(0);
  }
});

it.each(['auto', 'direct'])(
  'gives the verdict of a new solver after any values, with method %s',
  async (method) => {
    const [A, b, options] = [neumann(6), blockRhs(1, 36), { backend: 'cpu', method }];
    const regular = shifted(A, 1);
    const solver = await createSolver(regular, options);
    const skewed = mapEntries(regular, (row, col, value) => [
      [row, col, row < col ? 3 * value : value],
    ]);
    const complex = { ...A, values: { re: regular.values, im: A.values } };
    const others = [A, shifted(A, -1.3), shifted(A, 1e-12), skewed, complex];
    for (const B of [
      ...others,
      ...[0, 1e-307, 1e300].map((factor) => scaledMatrix(regular, factor)),
    ]) {
      for (const { values } of [regular, regular, B]) await solver.update(values);
      const [kept, fresh] = [await solver.solve(b), await solve(B, b, options)];
      const verdictOf = ({ converged, reason, diagnosis }) => [converged, reason, diagnosis?.code];
      expect(verdictOf(kept)).toEqual(verdictOf(fresh));
      expect(relativeError(kept.x, fresh.x)).toBeLessThan(1e-3);
    }
  },
);

it('refuses values that its kind of factors cannot take, and goes on with the next', async () => {
  const [A, b] = [tridiagonal(40, -1, 3, -1), blockRhs(1, 40)];
  const solver = await createSolver(A, {
    backend: 'cpu',
    method: 'direct',
    preconditioner: 'cholesky',
  });
  await solver.update(A.values);
  await expectError(() => solver.update(shifted(A, -2).values), 'unsuitable-matrix', /definite/);
  await solver.update(shifted(A, 1).values);
  expect(trueResidual(shifted(A, 1), (await solver.solve(b)).x, b)).toBeLessThan(1e-12);
});
