// Solves with the blocks of complete factors on a GPU, against the host's substitution.
import { describe, expect, it } from 'vitest';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { factorize } from '../../src/direct/factorize.ts';
import { inverseBy } from '../../src/direct/inverse.ts';
import * as gallery from '../../src/gallery/index.ts';
import { randomNumbers, zeros } from '../../src/matrix/numbers.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { toVector } from '../../src/matrix/values.ts';
import { Workspace } from '../../src/scheduler/workspace.ts';
import { relativeError } from '../support/algebra.js';
import { itEach } from '../support/breadth.js';
import { PROFILES } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { fromEntries, neumann, scaledMatrix, tridiagonal } from '../support/problems.js';
import { drawn, KINDS } from './drawn.js';

const device = await ownDevice();
const options = { pause: async () => {}, memoryLimit: Infinity, parallel: true };
const factorsOf = (A) => factorize(parseCsr(A), options);
const levelsOf = (factors) => factors.blocks().lower.blocks.at(-1).level + 1;

/** Gives the largest relative error of solves with A and its adjoint. The `closed` lane must keep its zeros. */
async function errorOnDevice(factors, shape = {}) {
  const { profile = 'software', extended = false, width = 1, lanes = 1, closed, limits } = shape;
  const { rows, complex = factors.complex } = { rows: factors.rows, ...shape };
  const backend = new GpuBackend(device, { profile: PROFILES[profile], ...limits });
  const space = new Workspace(backend, { complex, extended, lanes });
  const [b, x, y] = ['b', 'x', 'y'].map((label) => space.block(label, rows, width));
  const [inverse, state] = [inverseBy(factors).attach(space, width), space.register()];
  const program = space.record('solves', (step) =>
    step.when(state, 1, () => {
      step.apply(x, inverse, b);
      step.copy(y, b);
      step.apply(y, inverse.adjoint(), y);
    }),
  );
  const machine = await backend.load(space, Infinity);
  const cases = Array.from({ length: width * lanes }, (_, k) => ({
    column: k % width,
    lane: Math.floor(k / width),
    given: randomNumbers(rows, complex, k),
  }));
  for (const { column, lane, given } of cases) {
    machine.upload(b.column(column), given, lane);
    machine.set(state, Number(lane !== closed), lane);
  }
  const answers = () => {
    machine.run([program]);
    return (async () => {
      const all = [];
      for (const { column, lane } of cases)
        for (const block of [x, y]) all.push(await machine.download(block.column(column), lane));
      return all;
    })();
  };
  const [found, again] = [await answers(), await answers()];
  machine.destroy();
  expect(again.every(({ re }, k) => re.every((value, i) => value === found[k].re[i]))).toBe(true);
  const errors = found.map((own, k) => {
    const [{ lane, given }, expected] = [cases[k >> 1], zeros(rows, complex)];
    if (lane === closed) return own.re.some((value) => value !== 0) ? Infinity : 0;
    factors.solveInto(expected, given, k % 2 === 1);
    return relativeError(toVector(own), toVector(expected));
  });
  return Math.max(...errors);
}

describe.each(KINDS)('a %s matrix, complex %s', (kind, complex, expected) => {
  const shapes = [
    {},
    { profile: 'hardware' },
    { extended: true },
    { profile: 'hardware', extended: true, width: 8, complex: true },
  ];
  const isQuick = ({ profile, extended }) => !extended && !(profile && complex);
  itEach(shapes, isQuick)('is solved as on the host with %o', async (shape) => {
    for (const n of isQuick(shape) ? [1, 5, 333] : [23, 150, 901]) {
      const factors = await factorize(drawn(kind, n, n < 200 ? 2 : 4, complex, n), options);
      if (n > 5) expect(factors.kind).toBe(expected);
      if (n > 200 && expected === 'hermitian')
        expect(factors.blocks().below.re.some((value) => value !== 0)).toBe(true);
      expect(await errorOnDevice(factors, shape)).toBeLessThan(shape.extended ? 1e-9 : 1e-3);
    }
  });
});

itEach(
  [
    { lanes: 3, closed: 1 },
    { lanes: 3, closed: 1, profile: 'hardware' },
    { width: 3, complex: true },
    { width: 11 },
    { width: 5, lanes: 2, extended: true },
  ],
  ({ closed, profile }) => closed && !profile,
)('takes several vectors at once with %o', async (shape) => {
  const factors = await factorsOf(gallery.convectionDiffusion2d(24));
  expect(await errorOnDevice(factors, shape)).toBeLessThan(1e-5);
});

it('takes factors that are larger than a binding, in more tiles than a dimension has', async () => {
  const factors = await factorsOf(gallery.poisson2d(50));
  const limits = { bindingBytes: 100_000, maxWorkgroups: 3 };
  expect(factors.blocks().lower.high.byteLength).toBeGreaterThan(2 * limits.bindingBytes);
  expect(await errorOnDevice(factors, { limits })).toBeLessThan(1e-5);
  await expectError(
    () => errorOnDevice(factors, { limits: { bindingBytes: 20_000 } }),
    'too-large',
    /complete factors/,
  );
});

it('solves with springs, and with a negative matrix', async () => {
  for (const A of [neumann(12), scaledMatrix(gallery.poisson2d(9), -3)])
    expect(await errorOnDevice(await factorsOf(A))).toBeLessThan(1e-5);
});

it('has few levels for a chain, and short sums for a hub', async () => {
  const n = 6000;
  const arrow = Array.from({ length: n }, (_, i) => [
    [0, i, 1],
    [i, 0, 1],
    [i, i, i === 0 ? n : 9],
  ]).flat();
  for (const A of [tridiagonal(n, -1, 2.1, -1), fromEntries(n, n, arrow)]) {
    const factors = await factorsOf(A);
    const { starts, high } = factors.blocks().lower;
    expect(levelsOf(factors)).toBeLessThanOrEqual(5);
    expect(high.length).toBeLessThan(100 * n);
    expect(starts.every((start, row) => row === 0 || start - starts[row - 1] <= 128)).toBe(true);
    expect(await errorOnDevice(factors)).toBeLessThan(1e-5);
  }
});

it('refuses blocks beyond the memory limit, where the factors alone would fit', async () => {
  const A = parseCsr(gallery.poisson2d(60));
  const limited = { ...options, memoryLimit: 2e6 };
  expect((await factorize(A, { ...limited, parallel: false })).kind).toBe('cholesky');
  await expectError(() => factorize(A, limited), 'too-large', /blocks/);
});
