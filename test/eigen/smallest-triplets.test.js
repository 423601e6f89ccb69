import { describe, expect, it } from 'vitest';
import { svds } from '../../src/index.ts';
import { product, relativeError } from '../support/algebra.js';
import { describeEach, longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { diagonal, fromEntries, mapEntries, neumann, tridiagonal } from '../support/problems.js';
import { listOf, phased } from '../support/spectra.js';

const which = 'smallest';
/** The differences of n unknowns between two walls, whose singular values are 2·sin(jπ/(2n + 2)). */
const entries = (n) =>
  Array.from({ length: n }, (_, i) => [
    [i, i, 1],
    [i + 1, i, -1],
  ]).flat();
const tall = (n) => fromEntries(n + 1, n, entries(n));
const wide = (n) =>
  fromEntries(
    n,
    n + 1,
    entries(n).map(([i, j, value]) => [j, i, value]),
  );
const sines = (n) => [1, 2, 3].map((j) => 2 * Math.sin((j * Math.PI) / (2 * n + 2)));

function expectTriplets(A, { converged, values, left, right }, expected) {
  expect(converged).toBe(true);
  values.forEach((value, i) => {
    expect(Math.abs(value - expected[i])).toBeLessThan(1e-8 * expected[i] + 1e-14);
    expect(Math.hypot(...left[i])).toBeCloseTo(1, 12);
    expect(
      Math.hypot(...product(A, right[i]).map((entry, row) => entry - value * left[i][row])),
    ).toBeLessThan(1e-8 * value + 1e-11);
  });
}

describe.each(BACKENDS)('the smallest singular triplets on %s', (backend) => {
  it('of a tall matrix', async () =>
    expectTriplets(tall(60), await svds(tall(60), { backend, which, k: 3 }), sines(60)));

  longOnGpu(backend)('of a wide one', async () =>
    expectTriplets(wide(400), await svds(wide(400), { backend, which, k: 3 }), sines(400)),
  );
});

it('svds resolves values that AᴴA would lose, and zeros', async () => {
  for (const least of [1e-10, 0]) {
    const values = Array.from({ length: 80 }, (_, i) => (i === 0 ? least : 1e-3 * i ** 1.5));
    // Rotates each pair of rows.
    const A = mapEntries(diagonal(values), (i, j, value) => [
      [i, j, 0.6 * value],
      [i ^ 1, j, (i % 2 === 0 ? 0.8 : -0.8) * value],
    ]);
    expectTriplets(A, await svds(A, { which, k: 3 }), values);
  }
});

it('svds finds the smallest of an operator', async () => {
  const operator = {
    rows: 101,
    cols: 100,
    apply: (x, y) => y.set(product(tall(100), x)),
    applyAdjoint: (x, y) => y.set(product(wide(100), x)),
  };
  const result = await svds(operator, { which, k: 3 });
  expect(result).toMatchObject({ converged: true, method: 'lanczos' });
  expect(relativeError(result.values, sines(100))).toBeLessThan(1e-8);
});

it.each([1, 3])('svds finds the zero of a free grid among %d', async (k) => {
  const [A, second] = [neumann(40), 2 - 2 * Math.cos(Math.PI / 40)];
  const { converged, values } = await svds(A, { which, k });
  expect(converged).toBe(true);
  values.forEach((value, j) => expect(value).toBeCloseTo(j && second, 12));
});

describeEach(BACKENDS, (backend) => backend === 'cpu')('svds under a penalty on %s', (backend) => {
  /** The heavy entries hold the first and the last of 52 unknowns, and leave a string of 50. */
  const onDiagonal = (penalty) =>
    mapEntries(tridiagonal(52, -1, 2, -1), (i, j, value) => [
      [i, j, i === j && i % 51 === 0 ? penalty : value],
    ]);
  const string = sines(50).map((value) => value ** 2);
  /** The differences of 52 unknowns, with two more rows that hold the ends. */
  const weighted = (penalty, flip) => {
    const list = [
      ...listOf(51, (i) => [
        [i, i, -1],
        [i, i + 1, 1],
      ]).flat(),
      [51, 0, penalty],
      [52, 51, penalty],
    ];
    return flip
      ? fromEntries(
          52,
          53,
          list.map(([i, j, value]) => [j, i, value]),
        )
      : fromEntries(53, 52, list);
  };
  /** A row of weight `penalty` ties each unknown to a twin, which doubles its share of the length. */
  const tied = (penalty) =>
    fromEntries(101, 100, [
      ...entries(50),
      ...listOf(50, (i) => [
        [51 + i, i, penalty],
        [51 + i, 50 + i, -penalty],
      ]).flat(),
    ]);

  it.each([
    ['on the diagonal', onDiagonal, string],
    ['in a complex matrix', (penalty) => phased(onDiagonal(penalty)), string],
    ['in rows of a tall matrix', (penalty) => weighted(penalty, false), sines(50)],
    ['in columns of a wide matrix', (penalty) => weighted(penalty, true), sines(50)],
    ['in rows that tie unknowns', tied, sines(50).map((value) => value / Math.SQRT2)],
  ])('finds the smallest values with one %s', async (_, matrixWith, expected) => {
    for (const penalty of [1e12, 1e20]) {
      const { converged, values } = await svds(matrixWith(penalty), { backend, which, k: 3 });
      expect(converged).toBe(true);
      expect(relativeError(values, expected)).toBeLessThan(1e-8);
    }
  });
});
