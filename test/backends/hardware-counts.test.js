// What a real GPU would be charged for, counted under the hardware profile.
import { describe, expect } from 'vitest';
import { logged } from '../../bench/dispatch-log.js';
import { convectionDiffusion2d, poisson2d } from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import { trueResidual } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { PROFILES, watchedDevice } from '../support/devices.js';
import { blockRhs, ones, tridiagonal } from '../support/problems.js';

const { device } = await watchedDevice();
const options = { device, profile: PROFILES.hardware };

async function loggedSolve(A, more) {
  const b = blockRhs(1, A.rows);
  const log = await logged(device, () => solve(A, b, { ...options, ...more }));
  expect(log.result.converged).toBe(true);
  expect(trueResidual(A, log.result.x, b)).toBeLessThanOrEqual(1e-8);
  return log;
}

const DEFAULT_SOLVES = [
  ['a Laplacian', poisson2d(50), 'amg'],
  ['convection', convectionDiffusion2d(50), 'amg'],
  ['a dominant diagonal', tridiagonal(3000, -1, 4, -1), 'jacobi'],
  ['a dominant, nonsymmetric diagonal', tridiagonal(3000, -1, 4, -2), 'jacobi'],
];

itEach(DEFAULT_SOLVES, ([name]) => /Laplacian/.test(name))(
  'under a third of the dispatches idle, and none is serial, for %s',
  async (_, A, preconditioner) => {
    const { result, dispatches, idle, tasks } = await loggedSolve(A);
    expect([result.preconditioner, tasks]).toEqual([preconditioner, 0]);
    expect(idle / dispatches).toBeLessThan(1 / 3);
  },
);

longIt('Poisson 300² takes at most 450 dispatches and 4 readbacks', async () => {
  const { dispatches, readbacks } = await loggedSolve(poisson2d(300));
  expect(dispatches).toBeLessThanOrEqual(450);
  expect(readbacks).toBeLessThanOrEqual(4);
});

itEach(['ict', 'ilut', 'sgs'], (type) => type === 'ict')(
  'solves with the factors %s',
  async (preconditioner) => {
    expect((await loggedSolve(poisson2d(14), { preconditioner })).tasks).toBeGreaterThan(0);
  },
);

describe('300 steps in f32, with the restarts that rounding forces', () => {
  async function runSteps(method, size, steps = 300, b = blockRhs(1, size ** 2)) {
    const solver = await createSolver(poisson2d(size), {
      device,
      method,
      precision: 'f32',
      rtol: 0,
      maxIterations: steps,
    });
    const log = await logged(device, () => solver.solve(b));
    solver.destroy();
    expect(log.result.iterations).toBe(steps);
    return log;
  }

  itEach([40, 256], (size) => size < 100)(
    'BiCGSTAB keeps to its dispatches on Poisson %d²',
    async (size) => {
      const { dispatches, readbacks } = await runSteps('bicgstab', size);
      expect(readbacks).toBeLessThanOrEqual(30);
      expect(dispatches / 300).toBeLessThan(8.5);
    },
  );

  longIt.each(['bicgstab', 'cgs', 'tfqmr', 'bicgstab-l'])(
    '%s spends under a tenth more dispatches on Poisson 256² than its steps take',
    async (method) => {
      const count = async (steps) =>
        (await runSteps(method, 256, steps, ones(256 ** 2))).dispatches;
      // No breakdown comes this early.
      const perStep = ((await count(16)) - (await count(8))) / 8;
      expect((await count(300)) / 300).toBeLessThan(1.1 * perStep);
    },
  );
});
