import { describe, expect, it } from 'vitest';
import { eigs } from '../../src/index.ts';
import { abs, distance, matvec, minus, pairs, product, scale } from '../support/algebra.js';
import { longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { fromEntries, neumann, tridiagonal } from '../support/problems.js';

/** Blocks [a b; −b a], whose eigenvalues a ± ib stay as they are under the entries above. */
const blocks = Array.from({ length: 60 }, (_, i) => [
  4 * 0.9 ** i * (i % 2 === 0 ? 1 : -1),
  1 + Math.sin(i) / 2,
]);
const A = fromEntries(
  120,
  120,
  blocks.flatMap(([a, b], i) => [
    [2 * i, 2 * i, a],
    [2 * i, 2 * i + 1, b],
    [2 * i + 1, 2 * i, -b],
    [2 * i + 1, 2 * i + 1, a],
    ...(i > 0 ? [[i - 1, 2 * i, 0.1]] : []),
  ]),
);
const spectrum = blocks.flatMap(([a, b]) => [
  [a, b],
  [a, -b],
]);

function expectPairs(matrix, result, expected) {
  expect(result.converged).toBe(true);
  const values = pairs(result.values);
  expect(values).toHaveLength(expected.length);
  for (const value of expected)
    expect(Math.min(...values.map((one) => abs(minus(one, value))))).toBeLessThan(1e-7);
  result.vectors
    .map(pairs)
    .forEach((v, i) =>
      expect(distance(matvec(matrix, v), scale(values[i], v))).toBeLessThan(
        1e-8 * abs(values[i]) + 1e-11,
      ),
    );
}
const best = (merit, k) => spectrum.toSorted((a, b) => merit(b) - merit(a)).slice(0, k);

describe.each(BACKENDS)('eigs on %s', (backend) => {
  it('finds those of largest magnitude', async () =>
    expectPairs(A, await eigs(A, { backend, k: 4, basisSize: 24 }), best(abs, 4)));

  longOnGpu(backend).each([
    [{ which: 'largest-real' }, ([re]) => re],
    [{ which: 'smallest-real' }, ([re]) => -re],
    [{ sigma: 2 }, (value) => -abs(minus(value, [2, 0]))],
    [{ sigma: { re: 4, im: 1 } }, (value) => -abs(minus(value, [4, 1]))],
  ])('takes %j', async (options, merit) =>
    expectPairs(A, await eigs(A, { backend, k: 4, ...options }), best(merit, 4)),
  );
});

it('eigs takes an operator, and all the values of a small matrix', async () => {
  const operator = { rows: 120, cols: 120, apply: (x, y) => y.set(product(A, x)) };
  expectPairs(A, await eigs(operator), best(abs, 6));
  const small = tridiagonal(5, -1, 3, 1);
  expectPairs(
    small,
    await eigs(small),
    [1, 2, 3, 4, 5].map((j) => [3, 2 * Math.cos((j * Math.PI) / 6)]),
  );
});

it('eigs takes a sigma on the zero of a free grid', async () => {
  const mode = (i) => 2 - 2 * Math.cos((i * Math.PI) / 60);
  const { converged, values } = await eigs(neumann(60), { k: 6, sigma: 0 });
  expect(converged).toBe(true);
  [0, mode(1), mode(1), 2 * mode(1), mode(2), mode(2)].forEach((value, j) =>
    expect(values.re[j]).toBeCloseTo(value, 11),
  );
});
