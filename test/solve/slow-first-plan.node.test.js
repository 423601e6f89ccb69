import { expect } from 'vitest';
import { elasticity3d } from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import { trueResidual } from '../support/algebra.js';
import { longIt } from '../support/breadth.js';
import { blockRhs } from '../support/problems.js';

const routeOf = ({ attempts }) => attempts.map(({ preconditioner }) => preconditioner);

longIt('multigrid gives way to factors early on a nearly incompressible solid', async () => {
  const { A } = elasticity3d(20, 20, 20, { poissonRatio: 0.4999 });
  const b = blockRhs(1, A.rows);
  const result = await solve(A, b, { backend: 'cpu' });
  expect(routeOf(result)).toEqual(['amg', 'lu']);
  expect(result.attempts[0].iterations).toBeLessThanOrEqual(40);
  expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
});

longIt('multigrid goes on after its trial if the factors do not fit', async () => {
  const { A } = elasticity3d(20, 20, 20, { poissonRatio: 0.499 });
  const b = blockRhs(1, A.rows);
  const result = await solve(A, b, { backend: 'cpu', memoryLimit: 110e6 });
  expect(routeOf(result).filter((name) => name !== 'lu')).toEqual(['amg', 'amg']);
  expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
});
