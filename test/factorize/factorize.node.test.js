import { getHeapStatistics } from 'node:v8';
import { describe, expect, it } from 'vitest';
import { hermitianEigen } from '../../src/dense/hermitian-eigen.ts';
import { toDense } from '../../src/dense/sparse.ts';
import * as gallery from '../../src/gallery/index.ts';
import { csr, factorize } from '../../src/index.ts';
import { parseCsr, toSparseMatrix } from '../../src/matrix/sparse-matrix.ts';
import { multiply, transpose } from '../../src/sparse/index.ts';
import { drawn, KINDS } from '../direct/drawn.js';
import * as algebra from '../support/algebra.js';
import { itEach } from '../support/breadth.js';
import { expectError } from '../support/errors.js';
import {
  dense,
  fromEntries,
  mapEntries,
  neumann,
  ones,
  scaledMatrix,
  scaledValues,
  tridiagonal,
} from '../support/problems.js';
import { watchWasm } from '../support/wasm.js';

const { generator, pairs, product, randomVector, relativeError, split, trueResidual } = algebra;
const random = (n, complex, seed) => split(randomVector(n, complex, generator(seed)), complex);

function adjointOf(A) {
  const T = transpose({ ...A, values: A.values.re ?? A.values });
  const im = A.values.im && transpose({ ...A, values: A.values.im }).values.map((v) => -v);
  return im ? { ...T, values: { re: T.values, im } } : T;
}

/** Multiplies every entry by a factor that its mirror image shares. */
function varied(A, factorAt) {
  const rowOf = (k) => A.rowPtr.findIndex((start) => start > k) - 1;
  const factors = Array.from(A.colIdx, (col, k) =>
    factorAt(Math.min(col, rowOf(k)), Math.max(col, rowOf(k))),
  );
  const entries = pairs(A.values).map((entry, k) => entry.map((part) => factors[k] * part));
  return { ...A, values: split(entries, Boolean(A.values.im)) };
}

/** By Gaussian elimination on the dense matrix. */
function determinantOf(A) {
  const rows = algebra.toRows(A);
  let [log, sign] = [0, [1, 0]];
  for (const k of rows.keys()) {
    const best = rows.reduce(
      (i, row, j) => (j > k && algebra.abs(row[k]) > algebra.abs(rows[i][k]) ? j : i),
      k,
    );
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const size = algebra.abs(rows[k][k]);
    log += Math.log(size);
    sign = algebra.times(sign, algebra.over(rows[k][k], [best === k ? size : -size, 0]));
    for (let i = k + 1; i < rows.length; i++)
      rows[i] = algebra.axpy(
        algebra.over(algebra.minus([0, 0], rows[i][k]), rows[k][k]),
        rows[k],
        rows[i],
      );
  }
  return { log, sign };
}

function expectFactorsOf(F, A, hermitian) {
  const [n, complex] = [A.rows, Boolean(A.values.im)];
  const B = [1, 2, 3, 4, 5, 6, 7].map((seed) => product(A, random(n, complex, seed)));
  expect(F.rank).toBe(n);
  expect(trueResidual(A, F.solve(B[0]), B[0])).toBeLessThan(1e-13);
  F.solveMany(B).forEach((x, j) => expect(trueResidual(A, x, B[j])).toBeLessThan(1e-13));
  const b = product(adjointOf(A), random(n, true, 0));
  expect(trueResidual(adjointOf(A), F.solve(b, { adjoint: true }), b)).toBeLessThan(1e-13);
  if (n > 50) return;
  const [{ log, sign }, expected] = [F.determinant, determinantOf(A)];
  expect(log).toBeCloseTo(expected.log, 6);
  expect(
    algebra.abs(algebra.minus(complex ? [sign.re, sign.im] : [sign, 0], expected.sign)),
  ).toBeLessThan(1e-7);
  const negative =
    hermitian && hermitianEigen(toDense(parseCsr(A))).values.filter((value) => value < 0).length;
  expect(F.inertia).toEqual(hermitian ? { positive: n - negative, negative, zero: 0 } : undefined);
}

describe.each(KINDS)('a %s matrix, complex %s', (kind, complex) => {
  // The smaller ones replay their pivots, and the largest has fronts too thick for that.
  itEach(
    [
      [23, 2, 2, true],
      [130, 6, 1, true],
      [23, 2, 1, false],
      [7, 2, 40, true],
      [45, 2, 20, true],
      [400, 4, 2, true],
    ],
    ([n, , seeds, wasm]) => wasm && seeds <= 2 && n < 200,
  )(
    'of order %d with %d entries to a row follows small and large changes, %d seeds, WebAssembly %s',
    async (n, perRow, seeds, wasm) => {
      if (!wasm) watchWasm().forbid();
      for (let seed = 1; seed <= seeds; seed++) {
        const A = toSparseMatrix(drawn(kind, n, perRow, complex, seed));
        const [F, hermitian] = [await factorize(A), kind === 'definite' || kind === 'hermitian'];
        if (n > 7) expect(F.kind).toBe({ definite: 'cholesky', general: 'lu' }[kind] ?? 'ldl');
        for (const change of n > 50 && seeds === 1 ? [0.01, 3] : [0, 0.01, 3, 0.5]) {
          const B = varied(A, (i, j) => 1 + change * Math.sin(7 * i + 13 * j + seed));
          F.update(B.values);
          expectFactorsOf(F, B, hermitian);
        }
        F.destroy();
      }
    },
  );
});

describe('update', () => {
  const A = tridiagonal(30, -1, 2.5, -1);

  it('changes the kind with the values, and back', async () => {
    const F = await factorize(A);
    for (const [[below, on, above], kind] of [
      [[-1, 0.7, -1], 'ldl'],
      [[-1, 3, -1], 'cholesky'],
      [[-1, 1e-9, 1.5], 'lu'],
      [[1, -3, 1], 'ldl'],
      [[-1e150, 3e150, -1e150], 'cholesky'],
    ]) {
      const B = tridiagonal(30, below, on, above);
      F.update(B.values);
      expect(F.kind).toBe(kind);
      expectFactorsOf(F, B, kind !== 'lu');
    }
  });

  it('keeps its memory while the old pivots are safe, however the rows are scaled', async () => {
    for (const B of [A, gallery.convectionDiffusion2d(8), gallery.poisson3d(9)]) {
      const [F, wasm] = [await factorize(B), watchWasm()];
      const C = varied(B, (i, j) => 10 ** (3 * Math.sin(i) + 3 * Math.sin(j)));
      F.update(C.values);
      expect(wasm.started).toBe(0);
      const x = Float64Array.from(ones(B.rows), (_, i) => 10 ** (-3 * Math.sin(i)));
      expect(relativeError(F.solve(product(C, x)), x)).toBeLessThan(1e-12);
    }
  });

  it('allocates nothing, and nor does a solve into a given x', async () => {
    for (const [kind, complex] of [
      ['hermitian', false],
      ['general', true],
    ]) {
      const B = toSparseMatrix(drawn(kind, 12, 2, complex, 1));
      const [F, b, x] = [await factorize(B), random(12, complex, 1), random(12, complex, 2)];
      const [options, growth] = [{ x }, []];
      // Until the engine has optimized a function, it may put numbers on the heap.
      await expect
        .poll(
          () => {
            const before = getHeapStatistics().used_heap_size;
            for (let turn = 0; turn < 2000; turn++) {
              F.update(B.values);
              F.solve(b, options);
            }
            growth.push(Math.abs(getHeapStatistics().used_heap_size - before) / 2000);
            return Math.max(...growth.slice(-2), growth.length < 2 ? Infinity : 0);
          },
          { interval: 1, timeout: 20_000 },
        )
        .toBeLessThan(4);
    }
  });

  it('pivots afresh where an old pivot has become zero', async () => {
    const F = await factorize(
      dense([
        [4, 1],
        [2, 3],
      ]),
    );
    const wasm = watchWasm();
    F.update([0, 1, 2, 0]);
    expect(wasm.started).toBe(0);
    expect([...F.solve([5, 6])]).toEqual([3, 5]);
  });

  it('takes values in the order of the input, and changes none of its arrays', async () => {
    const input = {
      rows: 2,
      cols: 2,
      rowPtr: [0, 1, 4],
      colIdx: [0, 1, 0, 1],
      values: [4, 1, 2, 1],
      triangle: 'lower',
    };
    const [F, values, b] = [
      await factorize(input),
      Float64Array.of(2, 1, 1, 2),
      Float64Array.of(3, 4),
    ];
    F.update(values);
    expect(relativeError(F.solve(b), [1, 1])).toBeLessThan(1e-15);
    expect([...values, ...b]).toEqual([2, 1, 1, 2, 3, 4]);
    expect(F.solve(b, { x: b })).toBe(b);
    expect(relativeError(b, [1, 1])).toBeLessThan(1e-15);
    await expectError(() => F.update([1, 1e308, 1, 1e308]), 'invalid-matrix', /add up to Infinity/);
  });

  it('leaves the earlier values in force when it throws', async () => {
    const [F, b] = [await factorize(A, { kind: 'cholesky' }), ones(30)];
    for (const [values, code, message] of [
      [tridiagonal(30, -1, 1, -1).values, 'unsuitable-matrix', /positive definite/],
      [scaledValues(A.values, -1), 'unsuitable-matrix', /positive definite/],
      [scaledValues(A.values, 0), 'unsuitable-matrix', /positive definite/],
      [
        tridiagonal(30, -1, 3, 1).values,
        'unsuitable-matrix',
        /symmetric matrix, but entry \(0, 1\)/,
      ],
      [A.values.with(5, NaN), 'invalid-matrix', /values\[5\] is NaN/],
      [A.values.slice(1), 'invalid-matrix', /length 87/],
      [{ re: A.values, im: A.values }, 'invalid-matrix', /have to be real/],
      [undefined, 'invalid-matrix', /must be an array/],
    ]) {
      await expectError(() => F.update(values), code, message);
      expect(trueResidual(A, F.solve(b), b)).toBeLessThan(1e-14);
    }
    F.update(scaledValues(A.values, 2));
    expect(trueResidual(scaledMatrix(A, 2), F.solve(b), b)).toBeLessThan(1e-14);
  });
});

/** The stiffness of unit bars between points. */
function truss(points, bars) {
  const d = points[0].length;
  const entries = bars.flatMap(([p, q], bar) => {
    const along = points[p].map((x, axis) => x - points[q][axis]);
    return along.flatMap((x, axis) => [
      [bar, d * p + axis, x],
      [bar, d * q + axis, -x],
    ]);
  });
  const B = fromEntries(bars.length, d * points.length, entries);
  return multiply(transpose(B), B);
}

/** Each point is tied to the three before it, so the whole is rigid, and slender. */
function mast(count) {
  const next = generator(1);
  const points = Array.from({ length: count }, (_, i) => [
    Math.cos(2.3 * i),
    Math.sin(2.3 * i),
    i / 3 + next() / 9,
  ]);
  return truss(
    points,
    points.flatMap((_, i) => [1, 2, 3].filter((back) => back <= i).map((back) => [i, i - back])),
  );
}

describe('a singular matrix', () => {
  const shift = (n) =>
    fromEntries(
      n,
      n,
      Array.from({ length: n - 1 }, (_, i) => [i, i + 1, 1 + i]),
    );
  const lowRank = (complex) => {
    const D = toSparseMatrix(drawn('general', 40, 2, complex, 1));
    return multiply(
      multiply(
        D,
        fromEntries(
          40,
          40,
          Array.from({ length: 35 }, (_, i) => [i, i + 3, 1]),
        ),
      ),
      D,
    );
  };

  it.each([
    ['a Laplacian', () => neumann(12), 1],
    ['a free mast', () => mast(150), 6],
    [
      'a square without a brace',
      () =>
        truss(
          [
            [0, 0],
            [1, 0.1],
            [1.2, 1],
            [0, 0.9],
          ],
          [
            [0, 1],
            [1, 2],
            [2, 3],
            [3, 0],
          ],
        ),
      4,
    ],
    ['a nilpotent shift', () => shift(9), 1],
    ['a product of low rank', () => lowRank(false), 5],
    ['a complex product of low rank', () => lowRank(true), 5],
    ['zeros', () => scaledMatrix(tridiagonal(4, 1, 1, 1), 0), 4],
  ])('such as %s has its rank, null space and range', async (_, make, nullity) => {
    const A = make();
    const [F, n] = [await factorize(A), A.rows];
    for (const factor of [1, 1e-20 / 3]) {
      const B = scaledMatrix(A, factor);
      if (factor !== 1) F.update(B.values);
      const Z = F.nullSpace().map(pairs);
      expect([F.rank, Z.length, F.inertia?.zero ?? nullity]).toEqual([
        n - nullity,
        nullity,
        nullity,
      ]);
      expect(F.determinant).toEqual({ log: -Infinity, sign: A.values.im ? { re: 0, im: 0 } : 0 });
      expect(algebra.orthonormalityError(Z)).toBeLessThan(1e-12);
      for (const z of Z) expect(algebra.norm(algebra.matvec(A, z))).toBeLessThan(1e-10);
      const b = product(B, random(n, false, 1));
      expect(trueResidual(B, F.solve(b), b)).toBeLessThan(1e-10);
      await expectError(
        () => F.solve(random(n, false, 2)),
        'unsuitable-matrix',
        /outside its range/,
      );
    }
    await expectError(
      () => factorize(A, { kind: 'cholesky' }),
      'unsuitable-matrix',
      /'cholesky' needs/,
    );
  });

  it('comes and goes with the values, and one that is only close to it has full rank', async () => {
    const A = neumann(6);
    const F = await factorize(A);
    for (const leak of [1e-3, 0, 1e-11, 0]) {
      F.update(
        mapEntries(A, (row, col, value) => [[row, col, value + (row + col === 0 ? leak : 0)]])
          .values,
      );
      expect(F.rank).toBe(leak ? 36 : 35);
    }
  });
});

it('takes the kind that is named, and an empty matrix', async () => {
  const A = tridiagonal(6, -1, 3, -1);
  for (const kind of ['cholesky', 'ldl', 'lu']) {
    const F = await factorize(A, { kind });
    F.update(A.values);
    expect(F.kind).toBe(kind);
    expectFactorsOf(F, A, kind !== 'lu');
  }
  const F = await factorize(csr({ rows: 0, cols: 0, rowPtr: [0], colIdx: [], values: [] }));
  F.update([]);
  expect([F.solve([]).length, F.rank, F.determinant]).toEqual([0, 0, { log: 0, sign: 1 }]);
});

it('names what is wrong with its input', async () => {
  const A = tridiagonal(3, -1, 3, 1);
  const F = await factorize(A);
  for (const [work, code, message] of [
    [() => factorize(dense([[1, 2]])), 'invalid-matrix', /square/],
    [() => factorize({ rows: 1, cols: 1, apply() {} }), 'invalid-matrix', /operator/],
    [() => factorize(A, { kind: 'qr' }), 'invalid-option', /kind/],
    [() => factorize(A, { kind: 'ldl' }), 'unsuitable-matrix', /symmetric/],
    [() => factorize(gallery.poisson2d(30), { memoryLimit: 1e4 }), 'too-large', /memoryLimit/],
    [() => F.solve([1, 2]), 'invalid-vector', /length 2/],
    [() => F.solve([1, '2', 3]), 'invalid-vector', /b\[1\]/],
    [() => F.solve({ re: [1, 2, 3], im: [1, 2, Infinity] }), 'invalid-vector', /b.im\[2\]/],
    [() => F.solve(null), 'invalid-vector', /must be an array/],
    [() => F.solveMany([1, 2, 3]), 'invalid-vector', /B\[0\]/],
    [() => F.solve(ones(3), { transpose: true }), 'invalid-option', /Unknown option/],
    [() => F.solve(ones(3), ones(3)), 'invalid-option', /must be an object/],
    [() => F.solve(ones(3), { x: ones(4) }), 'invalid-option', /length 3, but it has length 4/],
    [() => F.solve({ re: ones(3), im: ones(3) }, { x: ones(3) }), 'invalid-option', /re, im/],
    [async () => (await factorize(dense([[1e-300]]))).solve([1e300]), 'out-of-range', /overflows/],
  ])
    await expectError(work, code, message);
  F.destroy();
  F.destroy();
  for (const use of [
    () => F.solve(ones(3)),
    () => F.update(A.values),
    () => F.rank,
    () => F.nullSpace(),
  ])
    await expectError(use, 'destroyed', /destroyed/);
});

it('reports its set-up, and stops at an abort', async () => {
  const controller = new AbortController();
  const onSetup = ({ stage }) =>
    stage === 'factorization' && controller.abort(new Error('Enough.'));
  await expect(
    factorize(gallery.poisson2d(9), { signal: controller.signal, onSetup }),
  ).rejects.toThrow('Enough.');
});
