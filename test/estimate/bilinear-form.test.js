// cᴴA⁻¹b, against dense solves and values computed independently with NumPy in f64.
import { describe, expect, it } from 'vitest';
import { bilinearFormWith } from '../../src/estimate/forms/bilinear-form.ts';
import { bilinearForm } from '../../src/estimate/index.ts';
import { poisson2d } from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import * as ref from '../support/algebra.js';
import { itEachOn } from '../support/breadth.js';
import { BACKENDS, newDevice, watch } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { describeWithMatrices, publicMatrix } from '../support/matrices.js';
import {
  dense,
  diagonal,
  fromEntries,
  mapEntries,
  ones,
  scaledMatrix,
  scaledValues,
} from '../support/problems.js';
import {
  apply,
  denseSolver,
  drift,
  expectRelative,
  inner,
  tabulate,
} from '../support/true-errors.js';

const unit = (values) => scaledValues(values, 1 / ref.norm(ref.pairs(values)));
const unitVector = (length, index) => tabulate(length, (i) => Number(i === index + 1));
const pair = (value) => (typeof value === 'number' ? [value, 0] : [value.re, value.im]);
const errorOf = (value, exact) => ref.abs(ref.minus(pair(value), exact)) / ref.abs(exact);

function sides(n) {
  return [
    { re: tabulate(n, (j) => 1 + Math.sin(j * j) / 2), im: tabulate(n, Math.cos) },
    { re: tabulate(n, (j) => 1 + Math.cos(j * j) / 2), im: tabulate(n, (j) => Math.sin(2 * j)) },
  ];
}

const complexCase = [drift(12, 0.3, 0.1, [-0.2, 0.3]), ...sides(144).map(unit)];
const COMPLEX_VALUE = [-0.303319566802, -1.827668663583];
const BICG_AT_8 = [-0.112467996538, -1.781951675127];
/** The value after 8 steps, and the steps to a relative error of 1e-8. */
const METHODS = {
  bicg: [BICG_AT_8, 29],
  lanczos: [BICG_AT_8, 29],
  cgs: [BICG_AT_8],
  bicgstab: [BICG_AT_8],
  'bicgstab-l': [BICG_AT_8],
  arnoldi: [[-0.149392976375, -1.674682917189], 43],
  glsqr: [[-0.051892605531, -0.767474290395], 126],
  polarization: [[-0.990591765892, -1.698894563513], 115],
  cgnr: [[0.044710855497, -0.252707263387], 131],
  'normal-bicg': [[-0.313297346805, -0.684296408142], 117],
};
const methods = Object.keys(METHODS);

const real = { A: drift(10, 0.3, 0.1), b: sides(100)[0].re, c: sides(100)[1].re };
const solveReal = denseSolver(real.A);
const REAL_VALUE = inner(real.c, solveReal(real.b));

describe.each([
  { backend: 'cpu', rtol: 1e-8, closeness: 1e-10 },
  { backend: 'webgpu', rtol: 1e-3, closeness: 1e-4 },
])('a complex form on $backend', ({ backend, rtol, closeness }) => {
  itEachOn(backend, methods, (name) => /^(bicg|arnoldi|glsqr)$/.test(name))(
    '%s',
    async (method) => {
      const result = await bilinearForm(...complexCase, { backend, rtol, method });
      const history = ref.pairs(result.history);
      const [atEight, steps] = METHODS[method];
      expect(ref.abs(ref.minus(history[8], atEight))).toBeLessThan(closeness);
      expect(result).toMatchObject({ converged: true, method, backend });
      expect(errorOf(result.value, COMPLEX_VALUE)).toBeLessThan(rtol);
      expect(result.rule.value).toBeLessThan(rtol * ref.abs(COMPLEX_VALUE));
      if (backend === 'webgpu' || !steps) return;
      const reached = history.findIndex(([re, im]) => errorOf({ re, im }, COMPLEX_VALUE) <= 1e-8);
      expect(Math.abs(reached - steps)).toBeLessThanOrEqual(Math.floor(steps / 40));
    },
  );

  it('takes exactly the steps asked for, with ILU(0)', async () => {
    const options = { backend, preconditioner: 'ilu0', rtol: 0, maxIterations: 4 };
    const result = await bilinearForm(...complexCase, options);
    expect(errorOf(result.value, [-0.303596057803, -1.82137485136])).toBeLessThan(closeness);
    expect(result).toMatchObject({
      reason: 'max-iterations',
      iterations: 4,
      rule: { value: Infinity },
    });
  });
});

describe.each(methods)('%s', (method) => {
  const form = (b, c, options) => bilinearForm(real.A, b, c, { method, ...options });

  it('takes a preconditioner and starting guesses', async () => {
    const options = { preconditioner: 'ilu0', x0: ones(100), y0: real.b };
    const { value, converged } = await form(real.b, real.c, options);
    expect(converged).toBe(true);
    expectRelative(value, REAL_VALUE, 1e-8);
  });

  it('finds an entry of the inverse off the diagonal, where cᴴb is zero', async () => {
    const { value, converged } = await form(unitVector(100, 3), unitVector(100, 77));
    expect(converged).toBe(true);
    expectRelative(value, solveReal(unitVector(100, 3))[77], 1e-8);
  });

  it('ends when the Krylov space closes, and at once for a zero b', async () => {
    const small = await bilinearForm(diagonal([2, 4, 8]), [1, 1, 1], [1, 2, 3], { method });
    expect(small.converged).toBe(true);
    expectRelative(small.value, 1.375, 1e-12);
    expect(await form(new Float64Array(100), real.c)).toMatchObject({
      value: 0,
      converged: true,
      iterations: 0,
    });
  });

  it('claims nothing below the reach of f64', async () => {
    const result = await form(real.b, real.c, { rtol: 1e-19 });
    expect(result.converged).toBe(false);
    expectRelative(result.value, REAL_VALUE, 1e-9);
  });
});

describe('in single precision', () => {
  const A = drift(40, 0.05, 0.02);
  const [b, c] = sides(1600).map(({ re }) => unit(re));
  const exact = 49.618440249108;

  it.each(['mixed', 'f32'])(
    'BiCG gives 12 digits in %s, where its own sum has 7 at most',
    async (precision) => {
      const result = await bilinearForm(A, b, c, { backend: 'webgpu', precision, rtol: 1e-12 });
      expect(result).toMatchObject({ converged: true, precision });
      expectRelative(result.value, exact, 1e-12);
    },
  );

  it('a method without a dual solution notices the rounding', async () => {
    const options = { backend: 'webgpu', precision: 'f32', method: 'normal-bicg' };
    const fine = await bilinearForm(real.A, real.b, real.c, { ...options, rtol: 1e-9 });
    expect(fine).toMatchObject({ converged: false, reason: 'stagnation' });
    expect(fine.rule.value).toBeGreaterThan(0.1 * Math.abs(fine.value - REAL_VALUE));
    const coarse = await bilinearForm(real.A, real.b, real.c, { ...options, rtol: 1e-3 });
    expect(coarse.converged).toBe(true);
    expectRelative(coarse.value, REAL_VALUE, 1e-3);
  });

  it('reads back a batch at a time, frees its buffers, and does not depend on the batch', async () => {
    const device = await newDevice();
    const watcher = watch(device);
    const run = (batchSteps) =>
      bilinearFormWith({ A, b, c }, { device, rtol: 1e-4 }, { batchSteps });
    const { result, reads } = await watcher.during(() => run(32));
    expect(reads.length).toBeLessThanOrEqual(result.iterations / 32 + 6);
    expect(await run(7)).toEqual(result);
    expect(watcher.alive.size).toBe(0);
    device.destroy();
  });
});

/** The matrix pde2961 of the NEP collection, from its differential equation. */
function pde2961() {
  const [hx, hy] = [1 / 48, 1 / 64];
  const entries = [];
  for (let row = 0; row < 2961; row++) {
    const [i, j] = [row % 47, Math.floor(row / 47)];
    const [x, y] = [(i + 1) * hx, (j + 1) * hy];
    entries.push([row, row, hy ** 2 / (1 + x + y)]);
    for (const side of [-1, 1]) {
      const across = Math.exp(-(x + (side * hx) / 2) * y) * (hy / hx) ** 2;
      const up = Math.exp(x * (y + (side * hy) / 2));
      const wind = (side * 10 * (2 * (x + y) + side * hx) * hy ** 2) / hx;
      entries.push([row, row, across + up]);
      if (i + side >= 0 && i + side < 47) entries.push([row, row + side, wind - across]);
      if (j + side >= 0 && j + side < 63) entries.push([row, row + 47 * side, -up]);
    }
  }
  return fromEntries(2961, 2961, entries);
}

describe.each(BACKENDS)('BiCG on %s', (backend) => {
  it.each([
    [1e140, 1e150, 1e-100],
    [1e-140, 1e-150, 1e-100],
  ])('takes A, b and c at the scales %s, %s and %s', async (...[a, b, c]) => {
    const input = [scaledMatrix(real.A, a), scaledValues(real.b, b), scaledValues(real.c, c)];
    const expected = ((REAL_VALUE * b) / a) * c;
    const result = await bilinearForm(...input, { backend, rtol: 0, atol: 1e-9 * expected });
    expect(result.converged).toBe(true);
    expectRelative(result.value, expected, 1e-9);
  });

  it('finds point values, and values that are zero', async () => {
    const A = poisson2d(12);
    const point = await bilinearForm(A, ones(144), unitVector(144, 5), { backend });
    expectRelative(point.value, denseSolver(A)(ones(144))[5], 1e-8);
    const zero = await bilinearForm(diagonal([1, 2, 3]), [1, 0, 0], [0, 1, 0], { backend });
    expect(zero.converged).toBe(true);
    expect(Math.abs(zero.value)).toBeLessThan(1e-15);
  });
});

describe('bilinearForm', () => {
  const { A, b, c } = real;

  it('estimates the error by the next terms, and stops before a solve would', async () => {
    const { history, iterations, rule } = await bilinearForm(A, b, c, { delay: 4 });
    for (const k of [10, 14, 18])
      expectRelative(history[k + 4] - history[k], REAL_VALUE - history[k], 0.1);
    expect(rule.value).toBeGreaterThan(Math.abs(history[iterations] - REAL_VALUE));
    const full = await solve(A, b, { method: 'gmres', restart: 100 });
    expect(iterations).toBeLessThan(0.8 * full.iterations);
  });

  it.each([
    { type: 'bicgstab', safeguard: 0.7 },
    { type: 'bicgstab-l', degree: 4 },
    { type: 'bicgstab-l', degree: 3 },
  ])('gets the sum of BiCG from %o', async (method) => {
    const result = await bilinearForm(...complexCase, { method, rtol: 0, maxIterations: 8 });
    expect(result.iterations).toBe(8);
    expect(errorOf(result.value, BICG_AT_8)).toBeLessThan(1e-9);
  });

  it('gives ten digits on pde2961, where single terms are far larger than the value', async () => {
    const waves = [Math.sin, Math.cos].map((wave) => unit(tabulate(2961, (j) => wave(j * j))));
    const { value, history, converged } = await bilinearForm(pde2961(), ...waves, {
      rtol: 1e-10,
    });
    expectRelative(history[10], 2.6620626e-3, 1e-7);
    expect(converged).toBe(true);
    expectRelative(value, 1.3462545141357e-2, 1e-10);
  });

  it('restarts Arnoldi', async () => {
    const { value, iterations } = await bilinearForm(A, b, c, { method: 'arnoldi', restart: 7 });
    expectRelative(value, REAL_VALUE, 1e-8);
    expect(iterations).toBeGreaterThan(14);
  });

  it('takes an operator, whose adjoint only some methods need', async () => {
    const operator = { rows: 100, cols: 100, apply: (x, y) => y.set(apply(A, x)) };
    const transposed = mapEntries(A, (i, j, value) => [[j, i, value]]);
    const applyAdjoint = (x, y) => y.set(apply(transposed, x));
    expectRelative(
      (await bilinearForm({ ...operator, applyAdjoint }, b, c)).value,
      REAL_VALUE,
      1e-8,
    );
    expectRelative(
      (await bilinearForm(operator, b, c, { method: 'arnoldi' })).value,
      REAL_VALUE,
      1e-8,
    );
    await expectError(() => bilinearForm(operator, b, c), 'invalid-matrix', /applyAdjoint/);
  });

  it('gives a finite value and a reason for a singular matrix, and zero for an empty one', async () => {
    const result = await bilinearForm(
      dense([
        [1, 1],
        [1, 1],
      ]),
      [1, 0],
      [1, 3],
    );
    expect(result.converged).toBe(false);
    expect(Number.isFinite(result.value)).toBe(true);
    expect(await bilinearForm(diagonal([]), [], [])).toMatchObject({ value: 0, converged: true });
  });

  it('reports progress, aborts, and leaves its input alone', async () => {
    const controller = new AbortController();
    const copies = structuredClone([A, b, c]);
    const onProgress = ({ iteration }) => controller.abort(new Error(`after ${iteration}`));
    await expect(bilinearForm(A, b, c, { signal: controller.signal, onProgress })).rejects.toThrow(
      /after \d+/,
    );
    expect([A, b, c]).toEqual(copies);
  });

  it('refuses bad input', async () => {
    await expectError(() => bilinearForm(A, b, [1]), 'invalid-vector', /c has length 1/);
    await expectError(() => bilinearForm(A, b, c, { tol: 1 }), 'invalid-option', /"tol"/);
    await expectError(() => bilinearForm(A, b, c, { method: 'cg' }), 'invalid-option', /'bicg'/);
    await expectError(() => bilinearForm(A, b, c, { memoryLimit: 99 }), 'too-large', /memoryLimit/);
    await expectError(
      () => bilinearForm(diagonal([1e-150]), [1e150], [1e150]),
      'out-of-range',
      /overflows/,
    );
  });
});

describeWithMatrices('bilinearForm on public matrices', () => {
  it.each(['1138_bus', 'bcsstk14'])('does not stop on the plateau of %s', async (name) => {
    const A = await publicMatrix(`${name}.mtx`);
    const [b, index] = [ones(A.rows), A.rows - 7];
    const { x } = await solve(A, b, { method: 'gmres', preconditioner: 'lu' });
    const options = { rtol: 1e-4, maxIterations: 400 };
    const { value, converged } = await bilinearForm(A, b, unitVector(A.rows, index), options);
    expect(converged && Math.abs(value / x[index] - 1) > 1e-4).toBe(false);
  });

  it.each(['young1c', 'orsirr_1', 'sherman1'])('%s, at a point', async (name) => {
    const A = await publicMatrix(`${name}.mtx`);
    const { x } = await solve(A, ones(A.rows), {
      method: 'gmres',
      preconditioner: 'lu',
      rtol: 1e-11,
    });
    const { value, converged } = await bilinearForm(A, ones(A.rows), unitVector(A.rows, 500));
    expect(converged).toBe(true);
    expect(errorOf(value, ref.pairs(x)[500])).toBeLessThan(1e-8);
  });
});
