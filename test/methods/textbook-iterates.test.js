// Iterates against values computed independently with NumPy in f64.
import { describe, expect, it } from 'vitest';
import { convectionDiffusion2d, poisson2d } from '../../src/gallery/index.ts';
import { solve, solveMany } from '../../src/index.ts';
import {
  denseSolve,
  distance,
  norm,
  pairs,
  product,
  relativeError,
  trueResidual,
} from '../support/algebra.js';
import {
  blockRhs,
  convection20,
  grid,
  ones,
  scaledValues,
  zhouWalker,
} from '../support/problems.js';

const settings = [
  { backend: 'cpu', precision: 'mixed', tolerance: 1e-9 },
  { backend: 'webgpu', precision: 'extended', tolerance: 1e-9 },
  { backend: 'webgpu', precision: 'mixed', tolerance: 1e-4 },
];

describe.each(settings)('textbook iterates on $backend, $precision', ({ tolerance, ...where }) => {
  const expectClose = (actual, expected) =>
    expect(Math.abs(actual / expected - 1)).toBeLessThan(tolerance);
  const residualAfter = async (maxIterations, A, b, options) =>
    (await solve(A, b, { ...where, rtol: 0, maxIterations, ...options })).relativeResidual;

  it.each(['gmres', 'fgmres'])('%s, whole and restarted', async (method) => {
    const A = zhouWalker(10, 5, 20);
    // The diagonal is constant, so Jacobi changes nothing but the code that runs.
    const options = { method, preconditioner: 'jacobi' };
    expectClose(await residualAfter(10, A, ones(100), options), 3.015934197e-1);
    expectClose(await residualAfter(15, A, ones(100), { ...options, restart: 5 }), 1.154580031e-2);
  });

  it('GMRES takes 80 steps on the model problem of Henningsen (2018)', async () => {
    const A = convectionDiffusion2d(32, { diffusion: 1, velocity: [Math.SQRT1_2, Math.SQRT1_2] });
    const result = await solve(A, ones(1024), {
      ...where,
      method: 'gmres',
      restart: 100,
      rtol: 1e-6,
    });
    expectClose(result.history[20], 1.697095124e-1);
    expect(result.converged).toBe(true);
    if (tolerance < 1e-6) expect(result.iterations).toBe(80);
  });

  it('CG and BiCGSTAB', async () => {
    expectClose(
      await residualAfter(10, poisson2d(20), blockRhs(1), { method: 'cg' }),
      8.978805875e-2,
    );
    expectClose(
      await residualAfter(10, convection20(), blockRhs(1), { method: 'bicgstab' }),
      3.331635851e-2,
    );
  });

  it('MINRES equals GMRES on an indefinite matrix', async () => {
    const A = grid(20, { centre: 3.5, west: -1, east: -1, south: -1, north: -1 });
    const expected = await residualAfter(20, A, blockRhs(1), { method: 'gmres', backend: 'cpu' });
    const result = await solve(A, blockRhs(1), {
      ...where,
      method: 'minres',
      rtol: 0,
      maxIterations: 20,
    });
    expectClose(result.relativeResidual, expected);
    expectClose(result.history[20], expected);
  });

  it('block GMRES', async () => {
    const [A, B] = [convection20(), [1, 2, 3].map((j) => blockRhs(j))];
    const { x } = await solveMany(A, B, {
      ...where,
      method: 'block-gmres',
      rtol: 0,
      maxIterations: 10,
    });
    const residuals = B.map((b, j) => distance(pairs(product(A, x[j])), pairs(b)));
    expectClose(Math.hypot(...residuals) / norm(B.flatMap(pairs)), 6.044347959e-2);
  });
});

describe.each(['cpu', 'webgpu'])('block GMRES on %s', (backend) => {
  const A = convection20();
  const [f1, f2, f3] = [1, 2, 3].map((j) => blockRhs(j));
  const run = (matrix, B) => solveMany(matrix, B, { backend, method: 'block-gmres', rtol: 1e-10 });

  it.each([
    ['dependent', [f1, f2, f1.map((value, i) => value + f2[i]), f1]],
    ['nearly dependent', [f1, f2, f1.map((value, i) => value + f2[i] + 2 ** -16 * f3[i]), f3]],
    [
      'zero and graded',
      [scaledValues(f1, 0), scaledValues(f2, 1e-100), scaledValues(f3, 1e100), f1],
    ],
    ['Krylov-related', [f1, product(A, product(A, product(A, f1))), f2, product(A, f2)]],
  ])('solves %s columns', async (_, B) => {
    const result = await run(A, B);
    expect(result.converged).toBe(true);
    B.forEach((b, j) => expect(trueResidual(A, result.x[j], b)).toBeLessThanOrEqual(1e-10));
  });

  it('takes more columns than rows, in panels', async () => {
    const small = grid(2, { centre: 4, west: -1.3, east: -0.7, south: -1.1, north: -0.9 });
    const B = Array.from({ length: 15 }, (_, j) => blockRhs(j + 1, 4));
    const result = await run(small, B);
    B.forEach((b, j) =>
      expect(relativeError(result.x[j], denseSolve(small, b))).toBeLessThan(1e-9),
    );
  });
});
