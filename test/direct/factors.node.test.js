import { describe, expect, it } from 'vitest';
import { hermitianEigen } from '../../src/dense/hermitian-eigen.ts';
import { toDense } from '../../src/dense/sparse.ts';
import { analyse } from '../../src/direct/analysis.ts';
import { PatternAnalysis } from '../../src/direct/pattern-analysis.ts';
import { factorize } from '../../src/direct/factorize.ts';
import * as ordering from '../../src/direct/ordering/index.ts';
import * as gallery from '../../src/gallery/index.ts';
import { blockSizeOf } from '../../src/matrix/block-size.ts';
import { adjoint, multiply, residual } from '../../src/matrix/csr.ts';
import { addScaled, randomNumbers, zeros } from '../../src/matrix/numbers.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { toVector } from '../../src/matrix/values.ts';
import { choleskyTriangles } from '../../src/direct/cholesky-triangles.ts';
import { hostSolver } from '../../src/direct/triangular-factors.ts';
import { relativeError } from '../support/algebra.js';
import { LONG } from '../support/breadth.js';
import { expectError } from '../support/errors.js';
import { fromEntries, neumann, scaledMatrix, tridiagonal } from '../support/problems.js';
import { watchWasm } from '../support/wasm.js';
import { drawn, KINDS } from './drawn.js';

const options = { pause: async () => {}, memoryLimit: Infinity };
const analysisOf = (A) => analyse(parseCsr(A), options.pause);
const gap = (x, y) => relativeError(toVector(x), toVector(y));

describe.each(KINDS)('a %s matrix, complex %s', (kind, complex, expected) => {
  // The smallest run in plain loops, and the largest have fronts of several panels and strips.
  it.each([
    [5, 2],
    [23, 2],
    [150, 2],
    [333, 4],
    [LONG ? 901 : 601, 6],
  ])('of order %d', async (n, perRow) => {
    for (let seed = 1; seed <= (n < 200 ? (LONG || n < 100 ? 12 : 3) : 1); seed++) {
      const A = drawn(kind, n, perRow, complex, seed);
      const factors = await factorize(A, options);
      if (n > 5) expect(factors.kind).toBe(expected);
      const b = multiply(A, randomNumbers(n, complex, seed));
      expect(gap(multiply(A, factors.solve(b)), b)).toBeLessThan(1e-10);
      if (factors.nullity > 0) continue;
      const y = zeros(n, complex);
      factors.solveInto(y, b, true);
      expect(gap(multiply(adjoint(A), y), b)).toBeLessThan(1e-6);
      if (kind === 'definite') {
        const solveBy = hostSolver(choleskyTriangles(factors.stored));
        expect(gap(multiply(A, solveBy(b)), b)).toBeLessThan(1e-10);
      }
      if (kind === 'hermitian' && n < 200)
        expect(factors.negatives).toBe(
          hermitianEigen(toDense(A)).values.filter((value) => value < 0).length,
        );
    }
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
  const { entries } = await analyse(A, options.pause);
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
  expect(factors.bytes).toBeLessThan(2 * 16 * (await analyse(A, options.pause)).entries);
});
