// The kernels of set-up, against the host's code for the same work.
import { afterEach, describe, expect, it } from 'vitest';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { layOutMatrix } from '../../src/backends/webgpu/matrix-layout.ts';
import {
  finestContext,
  invertBlocks,
  invertCoarsest,
  invertDiagonal,
} from '../../src/backends/webgpu/set-up/diagonals.ts';
import { factorInverse } from '../../src/backends/webgpu/set-up/fsai.ts';
import { aggregate } from '../../src/backends/webgpu/set-up/aggregation.ts';
import { asResident, bestLayout } from '../../src/backends/webgpu/set-up/layouts.ts';
import * as matrices from '../../src/backends/webgpu/set-up/matrices.ts';
import { DeviceWork, LONGEST_ROW, MOST_STEPS } from '../../src/backends/webgpu/set-up/work.ts';
import { hermitianEigen } from '../../src/dense/hermitian-eigen.ts';
import { toDense } from '../../src/dense/sparse.ts';
import * as gallery from '../../src/gallery/index.ts';
import { multiply, scaledMatrix, transpose } from '../../src/matrix/csr.ts';
import { randomNumbers } from '../../src/matrix/numbers.ts';
import { matrixProduct, matrixSum } from '../../src/matrix/products.ts';
import { diagonalMatrix, filterEntries, scaleLines } from '../../src/matrix/rearrange.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { rowSurvey } from '../../src/matrix/survey.ts';
import { finestLevel } from '../../src/preconditioners/device/point-levels.ts';
import { fsaiFactors } from '../../src/preconditioners/fsai.ts';
import { entryCouplings } from '../../src/preconditioners/multigrid/aggregation.ts';
import { UNLIMITED } from '../../src/preconditioners/multigrid/levels.ts';
import { smoothedProlongator } from '../../src/preconditioners/multigrid/smoothing.ts';
import { tentativeProlongator } from '../../src/preconditioners/multigrid/tentative.ts';
import { matrixOperator } from '../../src/scheduler/operator.ts';
import { Workspace } from '../../src/scheduler/workspace.ts';
import { atOnce } from '../../src/yield.ts';
import { relativeError } from '../support/algebra.js';
import { PROFILES, watchedDevice } from '../support/devices.js';
import { longLoopOutcome, TURNS } from '../support/long-loops.js';
import { arrow, fromEntries } from '../support/problems.js';

const { device } = await watchedDevice();

const random = (length, seed = 0) => randomNumbers(length, false, seed).re;
const roughened = (A) => ({
  ...A,
  values: { re: A.values.re.map((value, k) => value * (1 + Math.sin(k) / 4)) },
});
const scattered = (rows, cols, lengthOf) =>
  parseCsr(
    fromEntries(
      rows,
      cols,
      Array.from({ length: rows }, (_none, row) =>
        Array.from({ length: lengthOf(row) }, (_, k) => [
          row,
          (row * 31 + k * k * 7 + k) % cols,
          Math.cos(row + k),
        ]),
      ).flat(),
    ),
  );

it('never passes off a loop that the driver has cut short', async () => {
  expect(await longLoopOutcome(device)).toBeOneOf([TURNS, 'too-large']);
});

describe.each(['software', 'hardware'])('set-up under the %s profile', (name) => {
  // Three workgroups in a row make most kernels use the second dimension of the grid.
  const backend = new GpuBackend(device, {
    profile: PROFILES[name],
    maxWorkgroups: 3,
    slicedRows: 0,
  });
  const work = new DeviceWork(backend, Infinity, async () => {});
  afterEach(() => work.destroy());

  const words = (array, first = 0, count = array.length) => work.flush(array, first, count);
  const floats = async (array) =>
    Float64Array.from(new Float32Array((await words(array)).slice().buffer));

  async function upload(A, scale = 1) {
    const matrix = await matrices.uploadPattern(work, A, 'matrix');
    const low = work.array('f32', matrix.count, 'low parts');
    await matrices.uploadValues(work, A.values.re, scale, [matrix.values, low]);
    return { ...matrix, low };
  }

  async function download({ rows, cols, count, base, pattern, values }) {
    const rowPtr = Int32Array.from(await words(pattern, 0, rows + 1));
    const colIdx = Int32Array.from(await words(pattern, base, count));
    return { rows, cols, rowPtr, colIdx, values: { re: await floats(values) } };
  }

  function expectSameMap(actual, expected, tolerance = 1e-6) {
    const x = { re: random(expected.cols) };
    expect(relativeError(multiply(actual, x).re, multiply(expected, x).re)).toBeLessThan(tolerance);
  }

  /** Applies a matrix on the device through the product kernels. */
  async function expectApplies(resident, A, tolerance, extended = false) {
    await work.flush();
    const space = new Workspace(backend, { complex: false, extended });
    const [x, y] = [space.block('x', A.cols), space.block('y', A.rows)];
    const values = { re: random(A.cols) };
    const program = space.record('product', (step) =>
      step.apply(y, matrixOperator(space, 'A', resident), x),
    );
    const machine = await backend.load(space, Infinity);
    machine.upload(x, values);
    machine.run([program]);
    const { re } = await machine.download(y);
    machine.destroy();
    expect(relativeError(re, multiply(A, values).re)).toBeLessThan(tolerance);
  }

  it('sums prefixes over three levels of runs', async () => {
    const counts = Uint32Array.from(random(5000), (value) => 9 * Math.abs(value));
    const array = work.array('u32', counts.length, 'counts');
    work.write(array, counts);
    matrices.scan(work, array);
    let total = 0;
    expect(await words(array)).toEqual(counts.map((count) => (total += count) - count));
  });

  it.each([0, 900, -900])('splits values of size 2^%d into float pairs', async (exponent) => {
    const values = random(600).map((value, k) => Math.PI * value * 2 ** (exponent - (k % 20)));
    values.set([0, -(2 ** exponent), (2 - 2 ** -30) * 2 ** exponent]);
    const scale = 2 ** -exponent;
    const parts = ['high', 'low'].map((label) => work.array('f32', 600, label));
    await matrices.uploadValues(work, values, scale, parts);
    const [high, low] = [await floats(parts[0]), await floats(parts[1])];
    values.forEach((value, k) => {
      const size = Math.abs(value * scale);
      expect(Math.abs(high[k] - value * scale)).toBeLessThanOrEqual(2 ** -24 * size);
      expect(Math.abs(high[k] + low[k] - value * scale)).toBeLessThanOrEqual(2 ** -48 * size);
    });
  });

  it.each([
    ['diagonals', roughened(parseCsr(gallery.poisson2d(61, 19)))],
    ['blocks', parseCsr(gallery.elasticity3d(6).A)],
    ['slices', scattered(999, 700, () => 6)],
    ['sorted', scattered(4001, 4001, (row) => 4 + ((row * row) % 23))],
    ['csr', scattered(301, 900, (row) => (row === 7 ? 400 : row % 3))],
  ])('lays a matrix out by %s, as the host does', async (format, A) => {
    const raw = await upload(A);
    const layout = await bestLayout(work, raw, raw.low);
    const host = layOutMatrix({ csr: A, label: 'A' }, backend.target);
    expect([layout.format, host.format]).toEqual([format, format]);
    await expectApplies(asResident(raw, layout), A, 1e-13, true);
  });

  it('transposes', async () => {
    const A = scattered(700, 90, (row) => row % 9);
    const raw = await upload(A);
    const result = await matrices.transposePattern(work, raw, 'transpose');
    matrices.gatherValues(work, result.sources, raw.values, result.values);
    const expected = transpose(A);
    expect(await download(result)).toEqual({
      ...expected,
      values: { re: expected.values.re.map(Math.fround) },
    });
  });

  it('sorts no column that is too long for a thread', async () => {
    const transposed = async (rows, longest) =>
      matrices.transposePattern(work, await upload(scattered(rows, 1, () => 1)), 'row', longest);
    expect(await transposed(LONGEST_ROW + 1)).toBeUndefined();
    const { sources } = await transposed(700, 700);
    expect(await words(sources)).toEqual(Uint32Array.from(Array(700).keys()));
  });

  it('gives a product up exactly when it exceeds its budget', async () => {
    const A = scattered(300, 300, (row) => row % 12);
    const a = await upload(A);
    const multiplications = A.colIdx.reduce((sum, k) => sum + A.rowPtr[k + 1] - A.rowPtr[k], 0);
    const entries = matrixProduct(A, A).colIdx.length;
    const countWithin = async (budget) =>
      (await matrices.productPattern(work, a, a, 'square', budget))?.count;
    expect(await countWithin({ multiplications, entries })).toBe(entries);
    expect(await countWithin({ multiplications: multiplications - 1 })).toBeUndefined();
    expect(await countWithin({ entries: entries - 1 })).toBeUndefined();
  });

  it('gives a product up when one row would take its thread too long', async () => {
    // Each new column goes to the front of the row, and moves all the others.
    const n = 2 * Math.sqrt(MOST_STEPS);
    const ofEntries = (rows, entryOf) =>
      upload(
        parseCsr(
          fromEntries(
            rows,
            n,
            Array.from({ length: n }, (_, k) => entryOf(k)),
          ),
        ),
      );
    const hub = await ofEntries(1, (k) => [0, k, 1]);
    const [rising, falling] = [
      await ofEntries(n, (k) => [k, k, 1]),
      await ofEntries(n, (k) => [k, n - 1 - k, 1]),
    ];
    expect((await matrices.productPattern(work, hub, rising, 'row')).count).toBe(n);
    // A driver that cuts long loops short does so before the product reaches its own limit.
    const outcome = await matrices
      .productPattern(work, hub, falling, 'row')
      .catch(({ code }) => code);
    expect(outcome).toBeOneOf([undefined, 'too-large']);
  });

  it.each([
    ['short rows', (row) => row % 3, 3],
    ['long rows', (row) => row % 40, 40],
    ['a hub', (row) => (row === 7 ? 200 : 1), 5],
  ])('multiplies matrices with %s', async (_, lengthOf, length) => {
    const [A, B] = [
      scattered(500, 300, lengthOf),
      scattered(300, 400, (row) => (5 * row) % length),
    ];
    const [a, b] = [await upload(A), await upload(B)];
    const c = await matrices.productPattern(work, a, b, 'product');
    matrices.multiplyInto(work, c, a, b);
    const [actual, expected] = [await download(c), matrixProduct(A, B)];
    expect([actual.rowPtr, actual.colIdx]).toEqual([expected.rowPtr, expected.colIdx]);
    expect(relativeError(actual.values.re, expected.values.re)).toBeLessThan(1e-6);
  });

  it.each([
    [gallery.elasticity3d(3).A, true],
    [gallery.convectionDiffusion2d(12), false],
    [arrow(500), true],
  ])('factors an approximate inverse, case %#', async (input, definite) => {
    const plain = parseCsr(input);
    // Without ties, both sides choose the same entries.
    const scales = random(plain.rows).map((value) => 1 + value / 4);
    const A = matrixSum(plain, 1, diagonalMatrix({ re: scales }));
    const raw = await upload(A);
    const { inverse } = invertDiagonal(work, raw, finestContext(work, A.rows));
    const { L, U } = await factorInverse(work, raw, inverse, 9, definite);
    const host = atOnce(fsaiFactors(A, await floats(inverse), 9, definite));
    expectSameMap(
      matrixProduct(await download(U), await download(L)),
      matrixProduct(host.U, host.L),
      1e-5,
    );
    // By its definition, L·A·U has a unit diagonal.
    const { diagonal } = rowSurvey(matrixProduct(host.L, matrixProduct(A, host.U)));
    expect(
      relativeError(
        diagonal,
        diagonal.map(() => 1),
      ),
    ).toBeLessThan(1e-12);
  });

  it('chooses the strongest entries of a dense row, and the first of those that tie', async () => {
    const sizes = [1, 3, 2, 0, 2, 5, 2, 1, 2];
    const n = sizes.length;
    const entries = sizes.flatMap((size, k) => [
      [k, k, 1],
      [n, k, size * (-1) ** k],
    ]);
    const raw = await upload(parseCsr(fromEntries(n + 1, n + 1, [...entries, [n, n, 1]])));
    const { inverse } = invertDiagonal(work, raw, finestContext(work, n + 1));
    const { L } = await factorInverse(work, raw, inverse, 5, false);
    expect([...(await download(L)).colIdx.subarray(n)]).toEqual([1, 2, 4, 5, n]);
  });

  it('inverts a diagonal, and bounds the eigenvalues closely', async () => {
    const A = parseCsr(gallery.elasticity3d(3).A);
    const { diagonal } = rowSurvey(A);
    const roots = diagonal.map((value) => value ** -0.5);
    const top = hermitianEigen(toDense(scaleLines(A, roots, roots))).values.at(-1);
    const { inverse, damped } = invertDiagonal(work, await upload(A), finestContext(work, A.rows), {
      hermitian: true,
    });
    expect(
      relativeError(
        await floats(inverse),
        diagonal.map((value) => 1 / value),
      ),
    ).toBeLessThan(1e-6);
    const bound = 1 / ((await floats(damped))[0] * diagonal[0]);
    expect(bound / top).toBeGreaterThan(0.95);
    expect(bound / top).toBeLessThan(1.25);
  });

  it('inverts diagonal blocks, and a whole small matrix', async () => {
    const A = parseCsr(gallery.convectionDiffusion2d(11));
    const raw = await upload(A);
    const identity = parseCsr(
      fromEntries(
        121,
        121,
        Array.from({ length: 121 }, (_, i) => [i, i, 1]),
      ),
    );
    const blocks = filterEntries(A, (row, col) => Math.floor(row / 7) === Math.floor(col / 7));
    expectSameMap(
      matrixProduct(await download(invertBlocks(work, raw, 7).inverse), blocks),
      identity,
    );
    const whole = invertCoarsest(work, raw, finestContext(work, 121), 1);
    expectSameMap(matrixProduct(await download(whole), A), identity, 1e-5);
  });

  it.each([
    ['diffusion', gallery.jumpingCoefficients2d(30, { contrast: 100 }), true],
    ['convection', gallery.convectionDiffusion2d(30), false],
  ])('coarsens %s as the host would with the same aggregates', async (_, input, hermitian) => {
    const A = parseCsr(input);
    const raw = await upload(A);
    const { coarsen } = await finestLevel({}, { work, raw, A, hermitian }).aggregate(0.26);
    const { coarse, transfer } = await coarsen(true, UNLIMITED);

    const { diagonal } = rowSurvey(A);
    const couplings = atOnce(
      entryCouplings(
        A,
        diagonal.map((value) => value ** -0.5),
        hermitian,
      ),
    );
    const graph = await upload({ ...A, values: { re: Float64Array.from(couplings.sizes) } });
    const { aggregateOf: aggregates, count } = await aggregate(work, graph, 0.26, 1e-4);
    const aggregateOf = Int32Array.from(await words(aggregates));
    expect(new Set(aggregateOf)).toEqual(new Set(Array(count).keys()));
    expect(A.rows / count).toBeGreaterThan(3);
    const strong = Uint8Array.from(await floats(graph.values), (size) => size > 0);
    const constant = new Float64Array(A.rows).fill(1);
    const { T } = atOnce(
      tentativeProlongator({ size: 1, nearNullSpace: [constant] }, { aggregateOf, count }),
    );
    const { damped } = invertDiagonal(work, raw, finestContext(work, A.rows), { hermitian });
    const level = { A, inverseDiagonal: { re: await floats(damped) }, largestEigenvalue: 1 };
    const P = atOnce(smoothedProlongator(level, T, hermitian, { strong, constant }));
    await expectApplies(transfer.minusP, scaledMatrix(P, -1), 1e-6);
    await expectApplies(transfer.R, transpose(P), 1e-6);
    await expectApplies(coarse.relaxable.A, matrixProduct(transpose(P), matrixProduct(A, P)), 1e-5);
  });
});
