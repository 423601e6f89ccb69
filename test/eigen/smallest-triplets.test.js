import { describe, expect, it } from 'vitest';
import { svds } from '../../src/index.ts';
import { product, relativeError } from '../support/algebra.js';
import { longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { diagonal, fromEntries, mapEntries, neumann, tridiagonal } from '../support/problems.js';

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

it('a penalty lets no wrong value of svds pass', async () => {
  const A = mapEntries(tridiagonal(302, -1, 2, -1), (i, j, value) => [
    [i, j, i === j && i % 301 === 0 ? 1e20 : value],
  ]);
  const { converged, values } = await svds(A, { which, k: 3 });
  expect(converged).toBe(
    relativeError(
      values,
      sines(300).map((value) => value ** 2),
    ) < 1e-6,
  );
});
