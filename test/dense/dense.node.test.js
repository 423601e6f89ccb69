import { describe, expect, it } from 'vitest';
import { hermitianEigen } from '../../src/dense/hermitian-eigen.ts';
import { GrowingLeastSquares } from '../../src/dense/least-squares.ts';
import { Dense, range } from '../../src/dense/matrix.ts';
import { qr } from '../../src/dense/qr.ts';
import { svd } from '../../src/dense/svd.ts';
import * as ref from '../support/algebra.js';

const toDense = (columns) =>
  Dense.from(columns[0].length, columns.length, ref.split(columns.flat()));
const columnsOf = (A) => range(0, A.cols).map((j) => ref.pairs(A.column(j)));
const apply = (columns, x) =>
  columns.reduce((sum, column, j) => ref.axpy(x[j], column, sum), ref.scale([0, 0], columns[0]));

describe.each([false, true])('dense problems, complex %s', (complex) => {
  const next = ref.generator(3);
  const random = (rows, cols) => range(0, cols).map(() => ref.randomVector(rows, complex, next));
  const [a, b] = random(7, 2);
  const shapes = {
    tall: random(9, 4),
    wide: random(3, 6),
    single: random(1, 1),
    'rank-deficient': [a, ref.scale([0, 0], a), b, ref.axpy([2, 0], a, b)],
    tiny: random(5, 5).map((column) => ref.scale([1e-200, 0], column)),
  };

  it.each(Object.keys(shapes))('QR of a %s matrix', (name) => {
    const A = shapes[name];
    const { Q, R } = qr(toDense(A));
    expect(ref.orthonormalityError(columnsOf(Q))).toBeLessThan(1e-14);
    columnsOf(R).forEach((r, j) => {
      expect(ref.norm(r.slice(j + 1))).toBe(0);
      expect(ref.distance(apply(columnsOf(Q), r), A[j])).toBeLessThanOrEqual(
        1e-14 * ref.norm(A.flat()),
      );
    });
  });

  it.each(Object.keys(shapes))('SVD of a %s matrix', (name) => {
    const A = shapes[name];
    const { U, values, V } = svd(toDense(A));
    expect(values).toEqual(values.toSorted((x, y) => y - x));
    expect(Math.hypot(...values) / ref.norm(A.flat())).toBeCloseTo(1, 14);
    for (const M of [U, V]) expect(ref.orthonormalityError(columnsOf(M))).toBeLessThan(1e-14);
    columnsOf(V).forEach((v, j) => {
      expect(ref.distance(apply(A, v), ref.scale([values[j], 0], columnsOf(U)[j]))).toBeLessThan(
        1e-14 * values[0],
      );
    });
  });

  it.each([1, 2, 3, 40])('eigenpairs of a Hermitian matrix of order %s', (n) => {
    const M = random(n, n);
    const A = M.map((column, j) => column.map((entry, i) => ref.plus(entry, ref.conj(M[i][j]))));
    const { values, vectors } = hermitianEigen(toDense(A));
    expect(values).toEqual(values.toSorted((x, y) => x - y));
    expect(ref.orthonormalityError(columnsOf(vectors))).toBeLessThan(1e-13);
    columnsOf(vectors).forEach((v, j) =>
      expect(ref.distance(apply(A, v), ref.scale([values[j], 0], v))).toBeLessThan(1e-13),
    );
    if (!complex) expect(vectors.im.every((value) => value === 0)).toBe(true);
  });

  it.each([1, 3])('Hessenberg least squares of width %s meets the normal equations', (width) => {
    const rows = 6 * width;
    const pad = (column) => range(0, rows).map((i) => column[i] ?? [0, 0]);
    const G = random(width, width);
    const problem = new GrowingLeastSquares(rows, toDense(G), 1e-14);
    const H = [];
    for (let step = 2; step <= 6; step++) {
      const block = random(step * width, width);
      problem.append(toDense(block));
      H.push(...block.map(pad));
      columnsOf(problem.solve()).forEach((y, j) => {
        const residual = ref.axpy([-1, 0], apply(H, y), pad(G[j]));
        expect(problem.residualNorms()[j]).toBeCloseTo(ref.norm(residual), 12);
        expect(ref.norm(H.map((column) => ref.dot(column, residual)))).toBeLessThan(1e-12);
      });
    }
  });
});

it('least squares leaves out zero and dependent columns', () => {
  const column = (...re) => Dense.from(re.length, 1, { re });
  const problem = new GrowingLeastSquares(4, column(2), 1e-14);
  problem.append(column(1, 1));
  problem.append(column(0, 0, 0));
  expect(problem.truncated).toBe(false);
  problem.append(column(3, 3, 0, 0));
  expect(problem.truncated).toBe(true);
  expect(ref.relativeError(problem.solve(), [1, 0, 0])).toBeLessThan(1e-15);
  expect(problem.residualNorms()[0]).toBeCloseTo(Math.SQRT2, 14);
});

it('finds the repeated eigenvalues of a cycle', () => {
  const cycle = range(0, 6).map((j) =>
    range(0, 6).map((i) => [[2, -1, 0, 0, 0, -1][(i - j + 6) % 6], 0]),
  );
  expect(ref.relativeError(hermitianEigen(toDense(cycle)).values, [0, 1, 1, 3, 3, 4])).toBeLessThan(
    1e-15,
  );
});
