import { describe, expect, it } from 'vitest';
import { hermitianEigen } from '../../src/dense/hermitian-eigen.ts';
import { Dense } from '../../src/dense/matrix.ts';
import { toDense } from '../../src/dense/sparse.ts';
import { svd } from '../../src/dense/svd.ts';
import { PatternAnalysis } from '../../src/direct/pattern-analysis.ts';
import { factorize } from '../../src/direct/factorize.ts';
import * as ordering from '../../src/direct/ordering/index.ts';
import * as gallery from '../../src/gallery/index.ts';
import { blockSizeOf } from '../../src/matrix/block-size.ts';
import { adjoint, multiply, residual } from '../../src/matrix/csr.ts';
import { addScaled, copyInto, randomNumbers, zeros } from '../../src/matrix/numbers.ts';
import { parseCsr, toSparseMatrix } from '../../src/matrix/sparse-matrix.ts';
import { toVector } from '../../src/matrix/values.ts';
import { choleskyTriangles } from '../../src/direct/cholesky-triangles.ts';
import { hostSolver } from '../../src/direct/triangular-factors.ts';
import { relativeError } from '../support/algebra.js';
import { itEach } from '../support/breadth.js';
import { expectError } from '../support/errors.js';
import { fromEntries, neumann, scaledMatrix, tridiagonal } from '../support/problems.js';
import { watchWasm } from '../support/wasm.js';
import { drawn, KINDS } from './drawn.js';

const options = { pause: async () => {}, memoryLimit: Infinity };
const analysisOf = (A) => new PatternAnalysis(parseCsr(A)).within(Infinity, options.pause);
const gap = (x, y) => relativeError(toVector(x), toVector(y));

/** A with its first `count` rows and columns repeated, which adds as many null vectors. */
function withRepeats({ rows, rowPtr, colIdx, values }, count) {
  const placesOf = (i) => (i < count ? [i, rows + i] : [i]);
  const entries = [];
  for (let i = 0; i < rows; i++)
    for (let k = rowPtr[i]; k < rowPtr[i + 1]; k++)
      for (const row of placesOf(i))
        for (const col of placesOf(colIdx[k]))
          entries.push([row, col, values.re[k], values.im?.[k]]);
  return parseCsr(fromEntries(rows + count, rows + count, entries));
}

const rankOf = (dense) => svd(dense).values.filter((value) => value > 1e-9).length;

function solveAdjoint(factors, b) {
  const y = zeros(factors.rows, Boolean(b.im));
  factors.solveInto(y, b, true);
  return y;
}

/** The rank of I − A·M⁻¹, which is that of A − M. */
function rankOfChange(A, solve) {
  const change = Dense.identity(A.rows);
  for (let j = 0; j < A.rows; j++) {
    const column = change.column(j);
    copyInto(column, residual(A, solve(column), column));
  }
  return rankOf(change);
}

function expectInertia(A, { negatives, nullity }) {
  const { values } = hermitianEigen(toDense(A));
  expect(values.filter((value) => value < -1e-12)).toHaveLength(negatives);
  expect(values.filter((value) => Math.abs(value) <= 1e-12)).toHaveLength(nullity);
}

describe.each(KINDS)('a %s matrix, complex %s', (kind, complex, expected) => {
  // The smallest run in plain loops, and the largest have fronts of several panels and strips.
  itEach(
    [
      [5, 1, 12, 2],
      [23, 1, 12, 2],
      [150, 1, 3, 2],
      [150, 4, 12, 2],
      [333, 1, 1, 4],
      [601, 1, 1, 6],
      [901, 1, 1, 6],
    ],
    ([n, first]) => n < 900 && first === 1,
  )('of order %d, with seeds %d to %d', async (n, first, last, perRow) => {
    for (let seed = first; seed <= last; seed++) {
      const A = drawn(kind, n, perRow, complex, seed);
      const factors = await factorize(A, options);
      if (n > 5) expect(factors.kind).toBe(expected);
      const x = randomNumbers(n, complex, seed);
      const b = multiply(A, x);
      expect(gap(multiply(A, factors.solve(b)), b)).toBeLessThan(1e-10);
      // A random vector is in the range only of a nonsingular matrix, so this proves a nullity of 0.
      expect(gap(multiply(adjoint(A), solveAdjoint(factors, x)), x)).toBeLessThan(1e-6);
      expect(factors.nullity).toBe(0);
      if (kind === 'definite') {
        const solveBy = hostSolver(choleskyTriangles(factors.stored));
        expect(gap(multiply(A, solveBy(b)), b)).toBeLessThan(1e-10);
      }
      if (kind === 'hermitian' && n < 200) expectInertia(A, factors);
    }
  });

  // At larger orders, growth in indefinite factors can lift a vanishing pivot above the threshold.
  it.each([
    [5, 1],
    [23, 3],
  ])('of rank %d, with a nullity of %d', async (rank, nullity) => {
    const A = withRepeats(drawn(kind, rank, 3, complex, 1), nullity);
    expect(rankOf(toDense(A))).toBe(rank);
    const factors = await factorize(A, options);
    expect(factors.nullity).toBe(nullity);
    expect(rankOfChange(A, (b) => factors.solve(b))).toBe(factors.nullity);
    expect(rankOfChange(adjoint(A), (b) => solveAdjoint(factors, b))).toBe(factors.nullity);
    if (kind === 'hermitian') expectInertia(A, factors);
  });
});

it.each(KINDS)(
  'gives the same factors of a %s matrix without WebAssembly, complex %s',
  async (kind, complex) => {
    const b = randomNumbers(333, complex, 1);
    const run = async () => {
      const A = drawn(kind, 333, 7, complex, 1);
      const analysis = new PatternAnalysis(A);
      const factors = await factorize(A, { ...options, analysis });
      const used = analysis.matched?.analysis ?? analysis;
      return { x: factors.solve(b), analysis: await used.within(Infinity, options.pause) };
    };
    const wasm = watchWasm();
    const compiled = await run();
    expect(wasm.started).toBe(2);
    wasm.forbid();
    const plain = await run();
    expect(plain.analysis).toEqual(compiled.analysis);
    expect(gap(plain.x, compiled.x)).toBeLessThan(1e-7);
  },
);

it('does not take a wide stencil for nodes of several unknowns', () => {
  const near = [-2, -1, 0, 1, 2];
  const stencil = Array.from({ length: 900 }, (_, i) =>
    near.flatMap((up) => near.map((right) => [i, (i + 900 + 30 * up + right) % 900, 1])),
  );
  expect(blockSizeOf(parseCsr(fromEntries(900, 900, stencil.flat())))).toBe(1);
  expect(blockSizeOf(parseCsr(gallery.elasticity3d(5).A))).toBe(3);
});

it('factors semidefinite and negative matrices as Cholesky would', async () => {
  for (const [input, nullity] of [
    [neumann(20), 1],
    [scaledMatrix(gallery.poisson2d(9), -3), 0],
  ]) {
    const A = parseCsr(input);
    const factors = await factorize(A, options);
    expect(factors).toMatchObject({ kind: 'cholesky', nullity });
    const b = multiply(A, randomNumbers(A.rows, true, 0));
    expect(gap(multiply(A, factors.solve(b)), b)).toBeLessThan(1e-12);
  }
});

it('orders a chain and an arrow with next to no fill', async () => {
  const arrow = Array.from({ length: 500 }, (_, i) => [
    [0, i, 1],
    [i, 0, 1],
    [i, i, 9],
  ]).flat();
  for (const A of [tridiagonal(500, -1, 2, -1), fromEntries(500, 500, arrow)])
    expect((await analysisOf(A)).entries).toBeLessThan(2.1 * 500);
});

it('predicts the fill that it then makes, within the bound of George on a grid', async () => {
  const A = parseCsr(gallery.poisson2d(64));
  const { entries } = await analysisOf(toSparseMatrix(A));
  const { L } = choleskyTriangles((await factorize(A, options)).stored);
  expect(L.colIdx.length - A.rows).toBeLessThanOrEqual(entries);
  expect(L.colIdx.length).toBeGreaterThan(0.75 * entries);
  expect(entries).toBeLessThan((31 / 4) * A.rows * Math.log2(64));
});

it('dissects a cube along a plane or better, and any graph into a permutation', async () => {
  for (const A of [gallery.poisson3d(14), gallery.powerLawGraph(900), tridiagonal(700, 0, 1, 0)]) {
    const maker = ordering.graphMaker(A.rowPtr, A.colIdx, 1);
    while (ordering.makeGraph(maker));
    const parts = ordering.dissection(ordering.graphOf(maker));
    while (ordering.dissect(parts) < 1);
    const { order } = parts;
    expect(Array.from(order.toSorted())).toEqual([...order.keys()]);
  }
  expect((await analysisOf(gallery.elasticity3d(14).A)).largestFront).toBeLessThan(2 * 3 * 15 ** 2);
});

it('refuses factors that would not fit, before it makes them', async () => {
  const stages = new Set();
  const pause = async (stage) => void stages.add(stage);
  await expectError(
    () => factorize(parseCsr(gallery.poisson3d(20)), { pause, memoryLimit: 1e6 }),
    'too-large',
    /memoryLimit/,
  );
  expect(stages.has('factorization')).toBe(false);
});

it('matches the rows of a flow with no diagonal to speak of, without much fill', async () => {
  const A = parseCsr(gallery.convectionDiffusion2d(80, { diffusion: 1e-6, scheme: 'central' }));
  const [factors, b] = [await factorize(A, options), randomNumbers(A.rows, false, 1)];
  // Small pivots are allowed, since every solve is refined.
  const x = factors.solve(b);
  addScaled(x, 1, factors.solve(residual(A, x, b)));
  expect(gap(multiply(A, x), b)).toBeLessThan(1e-12);
  expect(factors.bytes).toBeLessThan(2 * 16 * (await analysisOf(toSparseMatrix(A))).entries);
});
