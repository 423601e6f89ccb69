// The application's own device, buffers, encoder and shaders.
import { describe, expect, it } from 'vitest';
import * as gallery from '../../src/gallery/index.ts';
import { createSolver, dense, eigsh, solve } from '../../src/index.ts';
import { denseSolve, product, relativeError, trueResidual } from '../support/algebra.js';
import { centred, largestGap, plate } from '../support/assembly.js';
import { shaderEncoder, watchedDevice } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { framesOn } from '../support/frames.js';
import {
  blockRhs,
  convection20,
  mapEntries,
  neumann,
  ones,
  scaledValues,
  tridiagonal,
  wellPosed,
} from '../support/problems.js';

const { device, watcher } = await watchedDevice();

const { upload, download, submit, encoded } = framesOn(device);

describe('encode', () => {
  it.each([
    ['cg', 'amg', gallery.poisson2d(30)],
    ['bicgstab', 'ilu0', convection20()],
    ['gmres', 'none', convection20()],
    [
      'auto',
      'auto',
      mapEntries(convection20(), (row, col, value) => [[row, col, value * (row % 2 ? 1 : 1e-7)]]),
    ],
  ])('solves by %s with %s, and reports the true residual', async (method, preconditioner, A) => {
    const solver = await createSolver(A, {
      device,
      method,
      preconditioner,
      restart: 20,
      precision: 'f32',
    });
    const b = product(A, blockRhs(1, A.rows)).map(Math.fround);
    const { x, converged, iterations, residual } = await encoded(solver, b, { maxIterations: 150 });
    expect(converged).toBe(1);
    expect(iterations).toBeLessThan(150);
    expect(trueResidual(A, x, b)).toBeLessThanOrEqual(1e-5);
    expect(residual / trueResidual(A, x, b)).toBeCloseTo(1, 3);
    solver.destroy();
  });

  it('takes complex systems', async () => {
    const { A, b } = wellPosed({ hermitian: true, complex: true });
    const solver = await createSolver(A, { device, method: 'cg', precision: 'f32' });
    expect(relativeError((await encoded(solver, b)).x, denseSolve(A, b))).toBeLessThan(1e-4);
    solver.destroy();
  });

  it('is honest when cut short or given NaN, and takes zero and extreme right-hand sides', async () => {
    const [A, b] = [gallery.poisson2d(20), blockRhs(1)];
    const solver = await createSolver(A, { device, method: 'cg', precision: 'f32' });
    const short = await encoded(solver, b, { maxIterations: 10 });
    expect(short).toMatchObject({ converged: 0, iterations: 10 });
    expect(short.residual).toBeCloseTo(8.978805875e-2, 5);
    expect((await encoded(solver, b.with(3, NaN))).converged).toBe(0);
    expect((await encoded(solver, scaledValues(b, 1e-36))).converged).toBe(0);
    const zero = await encoded(solver, scaledValues(b, 0), { x0: upload(b) });
    expect([zero.converged, Math.hypot(...zero.x)]).toEqual([1, 0]);
    for (const factor of [1e-25, 1e20]) {
      const { x, converged } = await encoded(solver, scaledValues(b, factor), {
        maxIterations: 100,
      });
      expect(converged).toBe(1);
      expect(trueResidual(A, scaledValues(x, 1 / factor), b)).toBeLessThan(1.1e-5);
    }
    solver.destroy();
  });

  it('warm-starts frame after frame, with no submit, readback or new object', async () => {
    const solver = await createSolver(gallery.poisson2d(20), {
      device,
      method: 'cg',
      precision: 'f32',
    });
    const [b, x, status] = [blockRhs(1), new Float32Array(400), [0, 0, 0]].map((values) =>
      upload(values),
    );
    const frame = (encoder) => solver.encode(encoder, { b, x, x0: x, status, maxIterations: 40 });
    submit(frame);
    const counts = await watcher.during(() =>
      submit((encoder) => [1, 2, 3, 4].forEach(() => frame(encoder))),
    );
    expect(counts).toMatchObject({
      submits: 1,
      reads: [],
      writes: [],
      buffers: 0,
      pipelines: 0,
      bindGroups: 0,
    });
    expect((await download(status)).slice(0, 2)).toEqual([1, 0]);
    solver.destroy();
    await expectError(() => submit(frame), 'destroyed', /destroyed/);
  });

  it.each([
    ['a stencil', gallery.poisson2d(20)],
    ['a graph', gallery.powerLawGraph(3000, { shift: 1 })],
    ['a tiny matrix', tridiagonal(1, 0, 2, 0)],
  ])('takes new values of %s from a buffer', async (_, A) => {
    const solver = await createSolver(A, {
      device,
      method: 'bicgstab',
      preconditioner: 'jacobi',
      precision: 'f32',
    });
    const changed = mapEntries(A, (row, col, value) => [
      [row, col, row === col ? 2 * value + (row % 3) : value * (row < col ? 0.5 : 1)],
    ]);
    const b = blockRhs(2, A.rows);
    const { x, converged } = await encoded(solver, b, { values: upload(changed.values) });
    expect(converged).toBe(1);
    expect(trueResidual(changed, x, b)).toBeLessThanOrEqual(1e-5);
    await solver.update(upload(changed.values));
    expect(trueResidual(changed, (await solver.solve(b)).x, b)).toBeLessThanOrEqual(1e-5);
    solver.destroy();
  });

  it('names what is wrong with a buffer', async () => {
    const A = gallery.poisson2d(2);
    const [solver, onCpu] = [
      await createSolver(A, { device, method: 'cg', precision: 'f32' }),
      await createSolver(A),
    ];
    const encode = (options, which = solver) =>
      which.encode(device.createCommandEncoder(), {
        b: upload(ones(4)),
        x: upload(ones(4)),
        ...options,
      });
    await expectError(
      () => encode({ x: upload(ones(3)) }),
      'invalid-vector',
      /x has 12 bytes, but needs 16/,
    );
    await expectError(
      () => encode({ b: upload(ones(4), GPUBufferUsage.STORAGE) }),
      'invalid-vector',
      /b needs .*COPY_SRC/,
    );
    await expectError(() => encode({ b: [1, 1, 1, 1] }), 'invalid-vector', /b must be a GPUBuffer/);
    await expectError(() => encode({}, onCpu), 'invalid-option', /option device/);
    const twoSided = await createSolver(A, { device, method: 'bicg' });
    await expectError(() => encode({}, twoSided), 'invalid-option', /wholly on the device/);
    twoSided.destroy();
    solver.destroy();
  });
});

it('solve takes and gives GPUBuffers, and no vector crosses to the host', async () => {
  const A = gallery.poisson2d(64);
  const rhs = product(A, blockRhs(1, A.rows));
  const [b, x] = [upload(rhs), upload(new Float32Array(A.rows))];
  const solver = await createSolver(A, { device });
  const { result, reads } = await watcher.during(() => solver.solve(b, { x }));
  expect(result).toMatchObject({ converged: true, method: 'cg', preconditioner: 'amg' });
  expect(result.x).toBe(x);
  expect(Math.max(...reads)).toBeLessThan(4 * A.rows);
  expect(trueResidual(A, await download(x), rhs)).toBeLessThanOrEqual(1e-5);
  expect((await solver.solve(b, { x, x0: x })).iterations).toBe(0);
  solver.destroy();

  // f32 cannot hold a solution this accurate.
  const unreachable = await solve(convection20(), upload(blockRhs(1)), {
    device,
    method: 'gmres',
    rtol: 1e-12,
  });
  expect(unreachable).toMatchObject({ converged: false, reason: 'stagnation' });
  expect(trueResidual(convection20(), await download(unreachable.x), blockRhs(1))).toBeLessThan(
    1e-5,
  );
});

describe('matrix-free operators', () => {
  const n = 100;
  const A = tridiagonal(n, -1e3, 2.5e3, -1e3);
  const b = blockRhs(1, n);
  const code = `
    @group(0) @binding(0) var<storage, read> x: array<f32>;
    @group(0) @binding(1) var<storage, read_write> y: array<f32>;
    @compute @workgroup_size(${n}) fn main(@builtin(local_invocation_index) i: u32) {
      y[i] = 1e3 * (2.5 * x[i] - select(x[i - 1u], 0.0, i == 0u) - select(x[i + 1u], 0.0, i == ${n - 1}u));
    }`;
  const encode = shaderEncoder(device, code);
  const apply = (x, y) => y.set(product(A, x));
  const shape = { rows: n, cols: n };
  const largest = [1, 2].map((i) => 2.5e3 + 2e3 * Math.cos((i * Math.PI) / (n + 1)));

  it.each([
    ['a function', { apply }, {}, 1e-8],
    ['a shader', { encode }, { device }, 1e-5],
    ['both', { apply, encode }, { device, rtol: 1e-12, method: 'cg' }, 1e-12],
  ])('solve with %s', async (_, members, options, tolerance) => {
    const result = await solve({ ...shape, ...members }, b, options);
    expect(result).toMatchObject({ converged: true, backend: options.device ? 'webgpu' : 'cpu' });
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(tolerance);
  });

  it('a shader alone does not claim double precision', async () => {
    const result = await solve({ ...shape, encode }, b, { device, method: 'cg', rtol: 1e-12 });
    expect(result).toMatchObject({ converged: false, reason: 'stagnation' });
  });

  it('serve encode and eigsh', async () => {
    const solver = await createSolver({ ...shape, encode }, { device, method: 'cg' });
    expect(trueResidual(A, (await encoded(solver, b)).x, b)).toBeLessThan(1.1e-5);
    solver.destroy();
    expect(
      relativeError((await eigsh({ ...shape, apply }, { k: 2 })).values, largest),
    ).toBeLessThan(1e-12);
    expect(
      relativeError((await eigsh({ ...shape, encode }, { k: 2, device })).values, largest),
    ).toBeLessThan(1e-6);
  });

  it('may be complex, and take an assembled approximation as preconditioner', async () => {
    const system = wellPosed({ hermitian: false, complex: true });
    const applyComplex = (x, y) =>
      ['re', 'im'].forEach((part) => y[part].set(product(system.A, x)[part]));
    const preconditioner = await createSolver(system.A, { rtol: 1e-3 });
    const result = await solve(
      { rows: 49, cols: 49, complex: true, apply: applyComplex },
      system.b,
      { preconditioner },
    );
    expect(result.iterations).toBeLessThan(4);
    expect(relativeError(result.x, denseSolve(system.A, system.b))).toBeLessThan(1e-7);
  });

  it('are refused with the cause', async () => {
    await expectError(
      () => solve({ ...shape, apply }, b, { preconditioner: 'jacobi' }),
      'invalid-option',
      /entries of A/,
    );
    await expectError(
      () => solve({ ...shape, apply }, b, { device }),
      'invalid-matrix',
      /encode function/,
    );
    await expectError(() => solve({ ...shape, encode }, b), 'invalid-matrix', /apply function/);
    await expectError(
      () => solve({ ...shape, apply: (x) => product(A, x) }, b),
      'invalid-matrix',
      /write its result into y/,
    );
    await expectError(
      () => solve({ ...shape, apply: (_, y) => y.fill(NaN) }, b),
      'invalid-matrix',
      /NaN/,
    );
  });
});

it('dense matrices are solved', async () => {
  const A = dense([
    [4, 1, 0],
    [2, 5, 1],
    [0, -1, 3],
  ]);
  expect(dense({ rows: 3, cols: 3, values: [4, 1, 0, 2, 5, 1, 0, -1, 3] })).toEqual(A);
  expect(
    relativeError((await solve(A, [6, 15, 7], { device, method: 'gmres' })).x, [1, 2, 3]),
  ).toBeLessThan(1e-7);
  await expectError(() => dense([[1, 2], [3]]), 'invalid-matrix', /Row 1 has length 1/);
});

describe('systems as applications build them, on buffers', () => {
  it.each([
    [{ penalty: 1e8 }, {}],
    [{ penalty: 1e8 }, { method: 'cg', preconditioner: 'jacobi' }],
    [{ penalty: 1e20 }, {}],
    [{ conductivity: 1e-9 }, {}],
  ])('every row counts with %j and %j', async (kind, choice) => {
    const { A, b, exact } = plate(16, kind);
    const solver = await createSolver(A, { device, rtol: 1e-6, maxIterations: 80, ...choice });
    const awaited = await solver.solve(upload(b));
    const recorded = await encoded(solver, b);
    expect([awaited.converged, Boolean(recorded.converged)]).toEqual([true, true]);
    for (const x of [await download(awaited.x), recorded.x])
      expect(largestGap(x, exact)).toBeLessThan(0.1);
    solver.destroy();
  });

  it.each([undefined, 'constant'])('an unbalanced load with nullSpace %s', async (nullSpace) => {
    const [A, exact] = [neumann(12), centred(blockRhs(1, 144))];
    const b = product(A, exact).map((value) => value + 0.01);
    const result = await solve(A, upload(b), { device, nullSpace });
    expect(result.diagnosis?.code).toBe(nullSpace ? undefined : 'inconsistent');
    expect(result.converged).toBe(Boolean(nullSpace));
    expect(largestGap(await download(result.x), exact)).toBeLessThan(1e-3);
  });

  it('values from a buffer are in the order given', async () => {
    const A = { rows: 2, cols: 2, rowPtr: [0, 2, 4], colIdx: [1, 0, 1, 0], values: [1, 5, 4, 1] };
    const solver = await createSolver(A, { device, method: 'gmres' });
    const { x } = await encoded(solver, [6, 8], { values: upload([1, 4, 3, 2]) });
    expect(largestGap(x, [1, 2])).toBeLessThan(1e-4);
    solver.destroy();
  });
});
