import { describe, expect, it } from 'vitest';
import { convectionDiffusion2d, poisson2d } from '../../src/gallery/index.ts';
import { createSolver, factorize, solve } from '../../src/index.ts';
import { trueResidual } from '../support/algebra.js';
import { itEachOn } from '../support/breadth.js';
import { expectError } from '../support/errors.js';
import { blockRhs, mapEntries, scaledMatrix } from '../support/problems.js';

const b = blockRhs(1, 144);
const nearby = (A) =>
  mapEntries(A, (row, col, value) => [
    [row, col, row === col ? value * (1.01 + Math.sin(row) / 100) : value],
  ]);
const MATRICES = {
  definite: () => scaledMatrix(poisson2d(12), 1e9),
  negative: () => scaledMatrix(poisson2d(12), -1),
  general: () => convectionDiffusion2d(12),
};

describe.each(['cpu', 'webgpu'])('factors as a preconditioner on %s', (backend) => {
  itEachOn(
    backend,
    Object.keys(MATRICES),
    (name) => name === 'definite',
  )('serve a matrix near a %s one', async (name) => {
    const A = MATRICES[name]();
    const [F, B] = [await factorize(A), nearby(A)];
    const result = await solve(B, b, { backend, preconditioner: F });
    expect(result).toMatchObject({
      converged: true,
      backend,
      preconditioner: 'factors',
      method: name === 'general' ? 'gmres' : 'cg',
    });
    expect(result.iterations).toBeLessThan(12);
    expect(trueResidual(B, result.x, b)).toBeLessThan(1e-8);
    expect(trueResidual(A, F.solve(b), b)).toBeLessThan(1e-13);
  });
});

it('follows new values on the CPU, and refuses factors of another order or that are destroyed', async () => {
  const A = poisson2d(12);
  const [F, B] = [await factorize(A), nearby(A)];
  const solver = await createSolver(B, { backend: 'cpu', preconditioner: F });
  F.update(B.values);
  expect(await solver.solve(b)).toMatchObject({ converged: true, iterations: 1 });
  await expectError(
    () => solve(poisson2d(2), [1, 2, 3, 4], { preconditioner: F }),
    'invalid-option',
    /144 by 144/,
  );
  F.destroy();
  await expectError(() => solver.solve(b), 'destroyed', /factors were destroyed/);
  await expectError(
    () => solve(B, b, { preconditioner: F }),
    'destroyed',
    /factors were destroyed/,
  );
});

it('takes complex factors for a real matrix', async () => {
  const A = poisson2d(12);
  const F = await factorize({
    ...A,
    values: { re: A.values, im: A.values.map((value) => (value > 0 ? 0.01 : 0)) },
  });
  const { x, converged } = await solve(A, b, { backend: 'cpu', preconditioner: F });
  expect(converged).toBe(true);
  expect(trueResidual(A, x, b)).toBeLessThan(1e-8);
});
