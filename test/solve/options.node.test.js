import { expect, it } from 'vitest';
import { createSolver, solve } from '../../src/index.ts';
import { denseSolve, relativeError } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { ones, wellPosed } from '../support/problems.js';

const { A, b } = wellPosed({ hermitian: false });

it.each([
  [{ method: { type: 'qrm' } }, /method.type must be one of .*'qmr'/],
  [{ method: {} }, /method.type .* undefined/],
  [{ method: null }, /Option method must be .* null/],
  [{ method: { type: 'cg', shadow: b } }, /Unknown option "shadow".*method 'cg'/],
  [{ method: { type: 'bicgstab-l', degree: 9 } }, /degree must be an integer from 1 to 8/],
  [{ method: { type: 'fom', orthogonalization: 'givens' } }, /orthogonalization must be/],
  [{ smoothing: 'mrs' }, /smoothing must be one of 'mr', 'qmr'/],
  [{ smoothing: { type: 'mr', weights: [1] } }, /'mr' has no option weights/],
  [{ smoothing: { type: 'qmr', window: 2 } }, /'qmr' has no option window/],
  [{ smoothing: { type: 'qmr', weights: [1, 0] } }, /weights must be one or more positive/],
  [{ smoothing: { type: 'qmr', weights: [] } }, /weights must be one or more positive/],
  [{ smoothing: { type: 'mr', normWeights: [1] } }, /normWeights must be 49 positive/],
  [{ method: 'bicg', smoothing: { type: 'mr', halfSteps: true } }, /halfSteps only with/],
  [{ stop: { name: 'mine' } }, /stop must be 'residual', 'backward-error' or a stopping rule/],
  [{ method: 'block-gmres', stop: 'backward-error' }, /single-vector method/],
  [{ trace: 1 }, /trace must be true or false/],
])('refuses %j', (options, message) =>
  expectError(() => solve(A, b, options), 'invalid-option', message),
);

it.each([
  [ones(3), /shadow has length 3/],
  [ones(49).fill(NaN), /shadow\[0\] is NaN/],
  [0, /shadow must be an array/],
])('refuses a bad shadow vector', (shadow, message) =>
  expectError(() => solve(A, b, { method: { type: 'qmr', shadow } }), 'invalid-vector', message),
);

it('goes on from a zero shadow vector, and makes the solve complex for a complex one', async () => {
  for (const shadow of [ones(49).fill(0), { re: b, im: ones(49) }]) {
    const { x } = await solve(A, b, { method: { type: 'cgs', shadow }, rtol: 1e-11 });
    expect(relativeError(x, denseSolve(A, b))).toBeLessThan(1e-9);
  }
});

it('names what an operator lacks for a method that needs the adjoint', async () => {
  const operator = { rows: 2, cols: 2, apply: (x, y) => y.set([x[0] + x[1], 2 * x[1]]) };
  await expectError(
    () => solve(operator, [1, 2], { method: 'qmr' }),
    'invalid-matrix',
    /applyAdjoint/,
  );
  const applyAdjoint = (x, y) => y.set([x[0], x[0] + 2 * x[1]]);
  const result = await solve({ ...operator, applyAdjoint }, [1, 2], {
    method: 'qmr',
    stop: 'backward-error',
  });
  expect(Math.hypot(result.x[0], result.x[1] - 1)).toBeLessThan(1e-12);
});

it('gives the backward error of a guess that needs no step', async () => {
  const x0 = denseSolve(A, b).re.map((value) => value * (1 + 1e-7));
  const result = await solve(A, b, { x0, stop: 'backward-error' });
  expect(result).toMatchObject({ converged: true, iterations: 0 });
  expect(result.relativeResidual).toBeCloseTo(1e-7, 12);
  expect(result.rule.value).toBeLessThan(1e-8);
});

it('does not run another method in place of an inner solver that needs the host', async () => {
  const preconditioner = await createSolver(A, { method: 'qmr' });
  await expectError(
    () => solve(A, b, { preconditioner }),
    'invalid-option',
    /wholly on the device/,
  );
});
