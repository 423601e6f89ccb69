// The route of complete factors on a caller's device: its answers, its counts and its fallbacks.
import { expect, it } from 'vitest';
import { logged } from '../../bench/dispatch-log.js';
import { factoredFamilies } from '../../bench/problems.js';
import * as gallery from '../../src/gallery/index.ts';
import { createSolver, eigsh, lstsq, solve } from '../../src/index.ts';
import { multiply, submatrix } from '../../src/sparse/index.ts';
import { relativeError, trueResidual } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { PROFILES, watchedDevice } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { blockRhs, tridiagonal } from '../support/problems.js';

const { device } = await watchedDevice();

/** The square of the second difference, whose eigenvalues are known. */
function beam(n) {
  const T = tridiagonal(n, -1, 2, -1);
  return multiply(T, T);
}

const FAMILIES = [
  ['Stokes', 0.05, 'software'],
  ['Tetrahedral solid', 0.05, 'software'],
  ...Object.keys(factoredFamilies()).map((name) => [name, 1, 'hardware']),
];

itEach(FAMILIES, ([, scale]) => scale < 1)(
  'the next answer for %s at scale %d takes at most 250 dispatches and 4 readbacks, and no sweep',
  async (name, scale, profile) => {
    const A = factoredFamilies(scale)[name]();
    const solver = await createSolver(A, { device, profile: PROFILES[profile] });
    const [first, b] = [1, 2].map((j) => multiply(A, blockRhs(j, A.rows)));
    await solver.solve(first);
    const { result, dispatches, readbacks, tasks } = await logged(device, () => solver.solve(b));
    solver.destroy();
    expect(result).toMatchObject({ converged: true, backend: 'webgpu', precision: 'mixed' });
    expect(result.preconditioner).toMatch(/^(lu|cholesky)$/);
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
    expect(dispatches).toBeLessThanOrEqual(250);
    expect(readbacks).toBeLessThanOrEqual(4);
    expect(tasks).toBe(0);
  },
);

it('brings x back with the status, so that CG with factors needs one readback', async () => {
  const { A } = gallery.elasticity3d(4);
  const solver = await createSolver(A, { device, method: 'cg', preconditioner: 'cholesky' });
  const [first, x] = [1, 2].map((j) => blockRhs(j, A.rows));
  await solver.solve(multiply(A, first));
  const { result, readbacks } = await logged(device, () => solver.solve(multiply(A, x)));
  solver.destroy();
  expect(relativeError(result.x, x)).toBeLessThan(1e-6);
  expect(readbacks).toBe(1);
});

itEach(
  [
    ['a solid', gallery.elasticity3d(4).A, 1e-5],
    // In f32, a product with this matrix has only one correct digit, and the steps must not follow that noise.
    ['a stiff beam', beam(60), 1e-4],
  ],
  ([name]) => /beam/.test(name),
)('two recorded steps solve %s in at most 100 dispatches', async (_, A, tolerance) => {
  const solver = await createSolver(A, { device, rtol: 1e-7 });
  const load = new Float32Array(A.rows).fill(1);
  const expected = (await solve(A, load, { backend: 'cpu', method: 'direct' })).x;
  const usage = GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
  const [b, x, copy] = [usage, usage, GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ].map(
    (own) => device.createBuffer({ size: 4 * A.rows, usage: own }),
  );
  device.queue.writeBuffer(b, 0, load);
  const { dispatches } = await logged(device, async () => {
    const encoder = device.createCommandEncoder();
    solver.encode(encoder, { b, x, maxIterations: 2 });
    encoder.copyBufferToBuffer(x, 0, copy, 0, 4 * A.rows);
    device.queue.submit([encoder.finish()]);
    await copy.mapAsync(GPUMapMode.READ);
  });
  expect(relativeError(new Float32Array(copy.getMappedRange()), expected)).toBeLessThan(tolerance);
  expect(dispatches).toBeLessThanOrEqual(100);
  for (const resource of [solver, b, x, copy]) resource.destroy();
});

it('goes on in float pairs where f32 cannot hold the factors', async () => {
  const A = beam(3000);
  const b = multiply(A, blockRhs(1, A.rows));
  const { converged, attempts, x } = await solve(A, b, { device, method: 'direct', rtol: 1e-12 });
  expect(converged).toBe(true);
  expect(attempts.map(({ precision, outcome }) => `${precision} ${outcome}`)).toEqual([
    'mixed rounding',
    'extended converged',
  ]);
  expect(trueResidual(A, x, b)).toBeLessThanOrEqual(1e-12);
});

it('gives factors beyond memoryLimit the next route, or refuses them if they were named', async () => {
  const { A } = gallery.elasticity3d(6);
  const [b, options] = [blockRhs(1, A.rows), { device, memoryLimit: 4e6 }];
  const { converged, attempts } = await solve(A, b, options);
  expect(converged).toBe(true);
  expect(attempts[0]).toMatchObject({ preconditioner: 'cholesky', outcome: 'too-large' });
  await expectError(
    () => solve(A, b, { ...options, preconditioner: 'cholesky', method: 'cg' }),
    'too-large',
    /memoryLimit/,
  );
});

longIt.each(['Tetrahedral solid', 'Helmholtz'])(
  'takes the columns of %s together',
  async (name) => {
    const A = factoredFamilies(0.1)[name]();
    const solver = await createSolver(A, { device });
    const B = [1, 2, 3, 4].map((j) => blockRhs(j, A.rows));
    const { x, columns, panels } = await solver.solveMany(B);
    solver.destroy();
    expect(panels).toEqual([4]);
    B.forEach((b, j) => {
      expect(trueResidual(A, x[j], b)).toBeLessThanOrEqual(1e-8);
      expect(columns[j].iterations).toBeLessThanOrEqual(4);
    });
  },
);

longIt.each([300, 2200])('finds the lowest modes of a beam of %d nodes', async (n) => {
  const { values, converged, method } = await eigsh(beam(n), { k: 3, which: 'smallest', device });
  expect([converged, method]).toEqual([true, 'shift-invert']);
  values.forEach((value, j) =>
    expect(value / (2 * Math.sin(((j + 1) * Math.PI) / (2 * n + 2))) ** 4).toBeCloseTo(1, 3),
  );
});

longIt('fits by factors of the normal matrix', async () => {
  const all = Array.from({ length: 600 }, (_, i) => i);
  const A = submatrix(tridiagonal(600, -1, 2, -1), all, all.slice(1, -1));
  const expected = blockRhs(1, A.cols);
  const result = await lstsq(A, multiply(A, expected), { device });
  expect(result).toMatchObject({ converged: true, preconditioner: 'cholesky', backend: 'webgpu' });
  expect(relativeError(result.x, expected)).toBeLessThan(1e-4);
});
