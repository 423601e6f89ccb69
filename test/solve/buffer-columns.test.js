// Several interleaved columns in the application's buffers.
import { expect, it } from 'vitest';
import * as gallery from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import { denseSolve, product, relativeError, trueResidual } from '../support/algebra.js';
import { centred } from '../support/assembly.js';
import { itEach, longIt } from '../support/breadth.js';
import { PROFILES, shaderEncoder, watchedDevice } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { framesOn } from '../support/frames.js';
import { blockRhs, neumann, scaledValues, tridiagonal, wellPosed } from '../support/problems.js';

const { device, watcher } = await watchedDevice();
const { upload, download, submit } = framesOn(device);

const PADDING = 77;

function interleave(columns, stride) {
  const weave = (planes) =>
    Array.from(planes[0]).flatMap((_, i) =>
      Array.from({ length: stride }, (_unused, c) => planes[c]?.[i] ?? PADDING),
    );
  return columns[0].re
    ? { re: weave(columns.map(({ re }) => re)), im: weave(columns.map(({ im }) => im)) }
    : weave(columns);
}

const columnOf = (all, c, stride) =>
  all.re
    ? { re: columnOf(all.re, c, stride), im: columnOf(all.im, c, stride) }
    : Array.from(all).filter((_, k) => k % stride === c);

/** Encodes one frame into an x that has padding, and checks that the padding stays. */
async function frame(solver, B, stride, options = {}) {
  const zeros = B.map((b) => scaledValues(b, 0));
  const [x, status] = [upload(interleave(zeros, stride)), upload([0, 0, 0])];
  const b = upload(interleave(B, stride));
  submit((encoder) => solver.encode(encoder, { b, x, status, ...options }));
  const all = await download(x, Boolean(B[0].re));
  for (let c = B.length; c < stride; c++)
    expect(new Set(columnOf(all.re ?? all, c, stride))).toEqual(new Set([PADDING]));
  const [converged, iterations, residual] = await download(status);
  return { X: B.map((_, c) => columnOf(all, c, stride)), converged, iterations, residual };
}

/** The columns differ in size by far more than f32 could hold in one sum. */
const rightSides = (count, rows) =>
  Array.from({ length: count }, (_, c) =>
    Array.from(blockRhs(c + 1, rows), (value) => Math.fround(value * 1e9 ** ((c % 3) - 1))),
  );

const membrane = gallery.poisson2d(9);
const skewed = tridiagonal(70, -1.3, 2.6, -0.7);

itEach(
  [
    ['direct', 'lu', 3, 4, 'software', skewed],
    ['cg', 'cholesky', 3, 4, 'hardware', membrane],
    ['cg', 'amg', 3, 3, 'hardware', gallery.poisson2d(24)],
    ['cg', 'jacobi', 11, 12, 'software', membrane],
    ['cg', 'fsai', 1, 4, 'software', membrane],
    ['minres', 'none', 2, 2, 'hardware with subgroups', membrane],
    ['bicgstab', 'ilu0', 4, 4, 'software', skewed],
    ['gmres', 'jacobi', 3, 4, 'hardware', skewed],
    ['fgmres', { type: 'solver', method: 'gmres', maxIterations: 3 }, 2, 3, 'software', skewed],
  ],
  ([method]) => method === 'direct',
)(
  '%s with %j solves %i columns at a stride of %i, in the profile %s',
  async (method, preconditioner, columns, stride, profile, A) => {
    const options = { method, preconditioner, columns, stride, restart: 8, maxIterations: 48 };
    const solver = await createSolver(A, { device, profile: PROFILES[profile], ...options });
    const B = rightSides(columns, A.rows);
    const { X, converged, residual } = await frame(solver, B, stride, {
      maxIterations: method === 'direct' ? 2 : 48,
    });
    const residuals = B.map((b, c) => trueResidual(A, X[c], b));
    expect(converged).toBe(1);
    expect(Math.max(...residuals)).toBeLessThanOrEqual(1e-5);
    expect(residual / Math.max(...residuals)).toBeCloseTo(1, 2);

    const awaited = await solver.solve(upload(interleave(B, stride)));
    const all = await download(awaited.x);
    expect(awaited.converged).toBe(true);
    B.forEach((b, c) => expect(trueResidual(A, columnOf(all, c, stride), b)).toBeLessThan(1e-5));
    solver.destroy();
  },
);

it('reports the worst column, which spoils no other', async () => {
  const solver = await createSolver(membrane, { device, method: 'cg', columns: 3, stride: 4 });
  const [first, second] = rightSides(2, membrane.rows);
  const zero = scaledValues(first, 0);
  const good = await frame(solver, [zero, first, second], 4);
  expect(good.converged).toBe(1);
  expect(Math.hypot(...good.X[0])).toBe(0);

  const short = await frame(solver, [zero, first, zero], 4, { maxIterations: 3 });
  expect(short).toMatchObject({ converged: 0, iterations: 3 });
  expect(short.residual).toBeCloseTo(trueResidual(membrane, short.X[1], first), 5);

  const poisoned = await frame(solver, [first.with(5, NaN), first, second], 4);
  expect(poisoned.converged).toBe(0);
  expect(poisoned.X.slice(1)).toEqual(good.X.slice(1));
  expect((await frame(solver, [zero, first, second], 4)).X).toEqual(good.X);

  const x0 = upload(interleave(good.X, 4).map((value) => (value === PADDING ? NaN : value)));
  expect(await frame(solver, [zero, first, second], 4, { x0 })).toMatchObject({
    converged: 1,
    iterations: 0,
    X: good.X,
  });
  solver.destroy();
});

longIt.each(['jacobi', 'auto'])(
  'takes new values, and their null space, in every column with preconditioner %s',
  async (preconditioner) => {
    const floating = neumann(12);
    const held = { ...floating, values: floating.values.with(0, floating.values[0] + 1) };
    const solver = await createSolver(held, { device, preconditioner, columns: 3, stride: 4 });
    const B = [1, 2, 3].map((c) => centred(blockRhs(c, held.rows)).map(Math.fround));
    for (const [A, factor] of [
      [floating, 1e6],
      [held, 1e-3],
    ]) {
      const values = upload(scaledValues(A.values, factor));
      const { X, converged } = await frame(solver, B, 4, { values, maxIterations: 120 });
      expect(converged).toBe(1);
      B.forEach((b, c) => {
        const x = scaledValues(X[c], factor);
        expect(trueResidual(A, x, b)).toBeLessThan(3e-5);
        if (A === floating) expect(relativeError(x, centred(x))).toBeLessThan(1e-5);
      });
    }
    solver.destroy();
  },
);

longIt('counts columns and the stride in complex numbers', async () => {
  const { A, b } = wellPosed({ hermitian: true, complex: true });
  const B = [b, { re: b.im, im: scaledValues(b.re, 3) }];
  const solver = await createSolver(A, { device, columns: 2, stride: 3 });
  const { X, converged } = await frame(solver, B, 3);
  expect(converged).toBe(1);
  B.forEach((own, c) => expect(relativeError(X[c], denseSolve(A, own))).toBeLessThan(1e-4));
  solver.destroy();
});

longIt("gives a caller's operator one column at a time", async () => {
  const encode = shaderEncoder(
    device,
    `@group(0) @binding(0) var<storage> x: array<f32>;
     @group(0) @binding(1) var<storage, read_write> y: array<f32>;
     @compute @workgroup_size(8) fn main(@builtin(local_invocation_index) i: u32) {
       y[i] = f32(i + 1u) * x[i];
     }`,
  );
  const B = rightSides(3, 8);
  const options = { device, method: 'cg', columns: 3 };
  const result = await solve({ rows: 8, cols: 8, encode }, upload(interleave(B, 3)), options);
  const all = await download(result.x);
  B.forEach((b, c) => {
    const expected = b.map((value, i) => value / (i + 1));
    expect(relativeError(columnOf(all, c, 3), expected)).toBeLessThan(1e-4);
  });
});

longIt(
  'takes one step for three columns in at most 100 dispatches, and creates nothing',
  async () => {
    const { A } = gallery.elasticity3d(7);
    const profile = PROFILES.hardware;
    const solver = await createSolver(A, { device, profile, columns: 3, stride: 4, rtol: 1e-4 });
    const B = [1, 2, 3].map((c) => Array.from(product(A, blockRhs(c, A.rows))));
    expect((await frame(solver, B, 4, { maxIterations: 1 })).converged).toBe(1);
    const [b, x] = [upload(interleave(B, 4)), upload(interleave(B, 4))];
    const counts = await watcher.during(() =>
      submit((encoder) => solver.encode(encoder, { b, x, x0: x, maxIterations: 1 })),
    );
    expect(counts.dispatches).toBeLessThanOrEqual(100);
    expect(counts).toMatchObject({ buffers: 0, pipelines: 0, bindGroups: 0, reads: [] });
    solver.destroy();
  },
);

it('refuses layouts and buffers that do not fit', async () => {
  const create = (options) => () => createSolver(membrane, options);
  await expectError(create({ device, columns: 0 }), 'invalid-option', /columns/);
  await expectError(
    create({ device, columns: 3, stride: 2 }),
    'invalid-option',
    /at least columns/,
  );
  await expectError(create({ columns: 3 }), 'invalid-option', /need the option device/);
  const solver = await create({ device, method: 'cg', columns: 3, stride: 4 })();
  const full = upload(new Float32Array(4 * membrane.rows));
  const record = (buffers) => async () => solver.encode(device.createCommandEncoder(), buffers);
  const packed = upload(new Float32Array(3 * membrane.rows));
  await expectError(record({ b: packed, x: full }), 'invalid-vector', /b has 972 bytes/);
  const unreadable = upload(new Float32Array(4 * membrane.rows), GPUBufferUsage.VERTEX);
  await expectError(record({ b: full, x: unreadable }), 'invalid-vector', /padding.*COPY_SRC/);
  solver.destroy();
});
