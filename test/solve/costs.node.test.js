// What 'auto' makes of the predicted times, on problems as applications pose them.
import { expect, it } from 'vitest';
import * as gallery from '../../src/gallery/index.ts';
import { createSolver, lstsq, solve } from '../../src/index.ts';
import { add, blocks, diagonal, identity, multiply, submatrix } from '../../src/sparse/index.ts';
import { product, relativeError, trueResidual } from '../support/algebra.js';
import { longIt } from '../support/breadth.js';
import { expectError } from '../support/errors.js';
import { blockRhs, tridiagonal, unitVector } from '../support/problems.js';

const route = ({ attempts }) =>
  attempts.map(({ method, preconditioner }) => `${method} ${preconditioner}`).join();
const surface = gallery.surfaceMesh(40);

it.each([
  ['a plate', () => multiply(gallery.poisson2d(60), gallery.poisson2d(60)), 'direct lu'],
  ['a wave', () => gallery.helmholtz2d(60), 'direct lu'],
  ['an absorbed wave', () => gallery.helmholtz2d(60, { absorption: 0.1 }), 'direct lu'],
  ['a closed surface', () => surface.laplacian, 'direct lu'],
  ['a large flow', () => gallery.convectionDiffusion2d(300), 'gmres amg'],
  ['a cube', () => gallery.poisson3d(36), 'cg amg'],
  ['a graph with hubs', () => gallery.powerLawGraph(20_000, { shift: 0.1 }), 'cg jacobi'],
])('%s is solved by its first choice', async (_, make, expected) => {
  const A = make();
  const b = product(A, blockRhs(1, A.rows));
  const result = await solve(A, b);
  expect(route(result)).toBe(expected);
  expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
});

it('a kept solver pays for factors that one solve would not', async () => {
  const [A, b] = [gallery.poisson3d(26), blockRhs(1, 26 ** 3)];
  const solver = await createSolver(A);
  expect([route(await solve(A, b)), route(await solver.solve(b))]).toEqual(['cg amg', 'direct lu']);
  await solver.update(A.values.map((value) => 2 * value));
  expect(
    trueResidual(
      A,
      (await solver.solve(b)).x.map((value) => 2 * value),
      b,
    ),
  ).toBeLessThan(1e-12);
  solver.destroy();
});

it('a point source gets every tiny entry of x', async () => {
  // Away from the ends, x falls by this ratio from one unknown to the next.
  const ratio = (3 - Math.sqrt(5)) / 2;
  const { x } = await solve(tridiagonal(50_000, -1, 3, -1), unitVector(50_000, 25_000));
  expect(x[25_500] / (ratio ** 500 / Math.sqrt(5))).toBeCloseTo(1, 10);
});

it('a slow decay across a wide mesh counts too', async () => {
  const A = add(gallery.poisson2d(330), identity(330 ** 2), 0.02);
  const b = unitVector(A.rows, 0);
  expect(route(await solve(A, blockRhs(1, A.rows)))).toBe('cg amg');
  const { x } = await solve(A, b);
  expect(x.at(-1) / x[0]).toBeLessThan(1e-25);
  expect(product(A, x).every((value, i) => Math.abs(value - b[i]) < 1e-12 * x[i])).toBe(true);
});

it('factors that do not fit are refused, or passed over', async () => {
  const [A, b, memoryLimit] = [gallery.poisson3d(20), blockRhs(1, 8000), 5e6];
  await expectError(
    () => solve(A, b, { method: 'direct', memoryLimit }),
    'too-large',
    /memoryLimit/,
  );
  expect(await solve(A, b, { memoryLimit })).toMatchObject({ converged: true, method: 'cg' });
});

longIt('coordinates give multigrid the rigid motions', async () => {
  const { A, coordinates, rigidBodyModes } = gallery.tetrahedralSolid(10);
  const steps = async (options) =>
    (await solve(A, blockRhs(1, A.rows), { method: 'cg', ...options })).iterations;
  const given = await steps({
    preconditioner: { type: 'amg', blockSize: 3, nearNullSpace: rigidBodyModes },
  });
  expect(await steps({ preconditioner: 'amg', coordinates })).toBeLessThanOrEqual(given + 1);
  const withoutRotations = await steps({
    preconditioner: { type: 'amg', blockSize: 3, nearNullSpace: rigidBodyModes.slice(0, 3) },
  });
  expect(given).toBeLessThanOrEqual(Math.min(30, withoutRotations / 2));
  await expectError(
    () => steps({ coordinates: [1, 2, 3] }),
    'invalid-option',
    /coordinates has 3 numbers/,
  );
});

it.each([
  ['rotated anisotropy', () => gallery.anisotropic2d(100)],
  [
    'obtuse triangles',
    () => add(gallery.surfaceMesh(70).laplacian, diagonal(gallery.surfaceMesh(70).mass)),
  ],
  ['jumps', () => gallery.jumpingCoefficients2d(128, { contrast: 1e4 })],
])('multigrid takes at most 30 steps on %s', async (_, make) => {
  const A = make();
  const result = await solve(A, blockRhs(1, A.rows), { method: 'cg', preconditioner: 'amg' });
  expect(result.converged).toBe(true);
  expect(result.iterations).toBeLessThanOrEqual(30);
});

it('lstsq finds itself a preconditioner for a mesh with anchors', async () => {
  const { rows } = surface.laplacian;
  const A = blocks([[surface.laplacian], [submatrix(identity(rows), [0, 500, 1000])]]);
  const x = blockRhs(1, rows).map((_, i) => surface.positions[3 * i]);
  const result = await lstsq(A, product(A, x));
  expect(relativeError(result.x, x)).toBeLessThan(1e-6);
  expect(result.iterations).toBeLessThan(40);
});
