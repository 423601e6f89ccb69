import { describe, expect, it } from 'vitest';
import { solve } from '../../src/index.ts';
import * as processes from '../../src/processes/index.ts';
import {
  abs,
  axpy,
  distance,
  dot,
  matvec,
  minus,
  norm,
  orthonormalityError,
  pairs,
  product,
  relativeError,
  split,
} from '../support/algebra.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import {
  blockRhs,
  cyclicShift,
  dense,
  diagonal,
  ones,
  scaledMatrix,
  scaledValues,
  tichy,
  tridiagonal,
  unitVector,
  wellPosed,
} from '../support/problems.js';

const {
  arnoldi,
  bicv,
  lanczos,
  searchShadow,
  shadowForBasis,
  shadowForResiduals,
  twoSidedLanczos,
} = processes;

const combination = (V, rows, j) =>
  rows.reduce(
    (sum, row, i) => axpy(pairs(row)[j], pairs(V[i]), sum),
    pairs(V[0]).map(() => [0, 0]),
  );

/** The largest relative error in a column of A·V = V·H. */
function relationError(A, V, H) {
  const errors = pairs(H[0]).map((_, j) => {
    const image = matvec(A, pairs(V[j]));
    return distance(image, combination(V, H, j)) / norm(image);
  });
  return Math.max(...errors);
}

const flat = (rows) => split(rows.flatMap(pairs));

describe.each(BACKENDS)('the processes on %s', (backend) => {
  const { A: unscaled, b } = wellPosed({ hermitian: false, complex: backend === 'cpu' });
  const A = scaledMatrix(unscaled, 1e40);
  const options = { backend, steps: 8 };

  it.each(['classical-twice', 'classical', 'modified', 'householder'])(
    'Arnoldi, %s',
    async (orthogonalization) => {
      const { V, H, R, steps, ending } = await arnoldi(A, b, { ...options, orthogonalization });
      expect([V.length, H.length, steps, ending]).toEqual([9, 9, 8, 'complete']);
      expect(orthonormalityError(V.map(pairs))).toBeLessThan(1e-11);
      expect(relationError(A, V, H)).toBeLessThan(1e-12);
      expect(relativeError(split(combination(V, R, 0)), b)).toBeLessThan(1e-13);
    },
  );

  it('block Arnoldi', async () => {
    const start = [b, blockRhs(1, A.rows).map((value) => 1e-30 * value)];
    const { V, H, R } = await arnoldi(A, start, { backend, steps: 4, precision: 'f32' });
    expect(orthonormalityError(V.map(pairs))).toBeLessThan(1e-5);
    expect(relationError(A, V, H)).toBeLessThan(1e-5);
    start.forEach((vector, j) =>
      expect(relativeError(split(combination(V, R, j)), vector)).toBeLessThan(1e-5),
    );
  });

  it('symmetric Lanczos is Arnoldi on a Hermitian matrix', async () => {
    const hermitian = wellPosed({ hermitian: true, complex: backend === 'cpu' }).A;
    const { V, T } = await lanczos(hermitian, b, options);
    expect(relationError(hermitian, V, T)).toBeLessThan(1e-12);
    expect(relativeError(flat(T), flat((await arnoldi(hermitian, b, options)).H))).toBeLessThan(
      1e-11,
    );
  });

  it('two-sided Lanczos is biorthogonal, and BiCV gives the factors of its matrix', async () => {
    const shadow = blockRhs(2, A.rows);
    for (const scaling of ['classical', 'normalized']) {
      const { V, W, T } = await twoSidedLanczos(A, b, { ...options, shadow, scaling });
      expect(relationError(A, V, T)).toBeLessThan(1e-10);
      W.forEach((w, i) =>
        V.forEach((v, j) =>
          expect(abs(minus(dot(pairs(w), pairs(v)), [Number(i === j), 0]))).toBeLessThan(1e-7),
        ),
      );
      if (scaling === 'classical') continue;
      const coupled = await bicv(A, b, { ...options, shadow });
      expect(relativeError(flat(coupled.V), flat(V))).toBeLessThan(1e-8);
      expect(relativeError(flat(coupled.T), flat(T))).toBeLessThan(1e-8);
      expect(
        pairs(coupled.L[0])
          .slice(1)
          .flat()
          .every((part) => part === 0),
      ).toBe(true);
      expect(pairs(coupled.U[1]).slice(0, 2)).toEqual([
        [0, 0],
        [1, 0],
      ]);
    }
  });

  it('tells the three endings apart', async () => {
    for (const process of [arnoldi, lanczos, twoSidedLanczos, bicv]) {
      const closed = await process(diagonal([1, 2, 3, 1, 2, 3]), ones(6), { backend });
      expect(closed).toMatchObject({ steps: 3, ending: 'invariant-subspace' });
    }
    const serious = await twoSidedLanczos(cyclicShift(3), unitVector(3, 0), { backend });
    expect(serious).toMatchObject({ steps: 1, ending: 'lanczos-breakdown' });
    const skew = [tridiagonal(10, -1, 0, 1), unitVector(10, 0), { backend, steps: 5 }];
    expect(await bicv(...skew)).toMatchObject({ steps: 1, ending: 'pivot-breakdown' });
    expect(await twoSidedLanczos(...skew)).toMatchObject({ steps: 5, ending: 'complete' });
  });
});

describe('shadow vectors', () => {
  const { A, b } = tichy();

  it('make BiCG meet a residual of FOM', async () => {
    const options = { backend: 'cpu', rtol: 0, maxIterations: 6 };
    const fom = await solve(A, b, { ...options, method: 'fom' });
    const Ax = product(A, fom.x);
    const shadow = await shadowForResiduals(A, b, [
      { step: 6, residual: b.map((value, i) => value - Ax[i]) },
    ]);
    const bicg = await solve(A, b, { ...options, method: { type: 'bicg', shadow } });
    expect(relativeError(bicg.x, fom.x)).toBeLessThan(1e-10);
  });

  const expectRegenerated = async (matrix, basis) => {
    const shadow = await shadowForBasis(matrix, basis);
    const { V } = await twoSidedLanczos(matrix, basis[0], { shadow, steps: basis.length - 1 });
    basis.forEach((v, k) =>
      expect(relativeError(V[k], scaledValues(v, 1 / Math.hypot(...v)))).toBeLessThan(1e-8),
    );
  };

  it('make Lanczos regenerate a three-term recurrence', async () => {
    const basis = [b];
    for (let k = 1; k < 5; k++)
      basis.push(
        product(A, basis[k - 1]).map(
          (value, i) => value - 3 * basis[k - 1][i] - 2 * (basis[k - 2]?.[i] ?? 0),
        ),
      );
    await expectRegenerated(A, basis);
  });

  it('make it regenerate one that fills the space', async () => {
    // A·V = V·tridiag(1, 3, 2)
    const V = [
      [1, 0, 0],
      [1, 1, 0],
      [1, 1, 1],
    ];
    await expectRegenerated(
      dense([
        [4, 2, -1],
        [1, 3, 1],
        [0, 1, 2],
      ]),
      V,
    );
  });

  it('are searched for on a grid of angles, or at random', async () => {
    const indices = [1, 2, 3, 4];
    const matrix = dense(
      indices.map((i) =>
        indices.map((j) => Number(i === j) + (j >= i ? 0.1 * Math.sin(i * j + j * j) : 0)),
      ),
    );
    const {
      shadow,
      distance: least,
      usualDistance,
    } = await searchShadow(matrix, ones(4), { angles: 8 });
    expect(least).toBeCloseTo(1.7671173e-3, 10);
    // From a computation with 60 digits.
    expect(usualDistance).toBeCloseTo(3.07859004347e-3, 11);
    const [c, s] = [Math.cos(Math.PI / 8), Math.sin(Math.PI / 8)];
    expect(
      relativeError(shadow, [Math.SQRT1_2 * c * c, Math.SQRT1_2 * c * c, s * c, s]),
    ).toBeLessThan(1e-14);
    const [few, many] = [
      await searchShadow(matrix, ones(4), { samples: 2 }),
      await searchShadow(matrix, ones(4)),
    ];
    expect(many.distance).toBeLessThan(few.distance);
  });

  it('refuse what cannot be done', async () => {
    await expectError(
      () => shadowForResiduals(A, b, [{ step: 3, residual: b }]),
      'unsuitable-matrix',
      /No shadow/,
    );
    await expectError(() => shadowForResiduals(A, b, [0]), 'invalid-option', /targets\[0\]/);
    await expectError(() => searchShadow(A, b, { angles: 2 }), 'too-large', /samples/);
    await expectError(() => arnoldi(A, ones(100).fill(0)), 'invalid-vector', /start is zero/);
    await expectError(() => lanczos(A, b), 'unsuitable-matrix', /twoSidedLanczos/);
    await expectError(() => bicv(A, b, { precision: 'mixed' }), 'invalid-option', /precision/);
  });
});
