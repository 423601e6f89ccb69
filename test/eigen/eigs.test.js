import { describe, expect, it } from 'vitest';
import { eigs } from '../../src/index.ts';
import { abs, distance, matvec, minus, pairs, product, scale } from '../support/algebra.js';
import { describeEach, longIt, longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { fromEntries, neumann, tridiagonal } from '../support/problems.js';
import { listOf, phased } from '../support/spectra.js';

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

/** The generator for balls that hop between two urns at some rate. Its eigenvalues are 0, −2·rate, −4·rate and so on. */
function urns(balls, rates = [1]) {
  const entries = rates.flatMap((rate, copy) =>
    listOf(balls + 1, (i) => [
      [i, i, -balls],
      ...(i < balls ? [[i + 1, i, balls - i]] : []),
      ...(i > 0 ? [[i - 1, i, i]] : []),
    ])
      .flat()
      .map(([i, j, value]) => [copy * (balls + 1) + i, copy * (balls + 1) + j, rate * value]),
  );
  const size = rates.length * (balls + 1);
  return fromEntries(size, size, entries);
}
const onRealAxis = (values) => values.map((value) => [value, 0]);

describeEach(BACKENDS, (backend) => backend === 'cpu')(
  'eigs with sigma on an eigenvalue, on %s',
  (backend) => {
    it('finds the slowest rates of a Markov chain', async () =>
      expectPairs(
        urns(200),
        await eigs(urns(200), { backend, k: 4, sigma: 0 }),
        onRealAxis([0, -2, -4, -6]),
      ));

    longIt.each([
      ['inside the spectrum', urns(60, [0.1]), -0.2, [-0.2, 0, -0.4]],
      ['of a complex matrix', phased(urns(60, [0.1])), 0, [0, -0.2, -0.4]],
      ['that three chains share', urns(30, [1, 1.25, 1.5]), 0, [0, 0, 0, -2, -2.5]],
    ])('takes one %s', async (_, Q, sigma, values) =>
      expectPairs(Q, await eigs(Q, { backend, k: values.length, sigma }), onRealAxis(values)),
    );
  },
);

it.each([1, -1])(
  'eigs keeps the nearest value when its shift moves off sigma (%d)',
  async (sign) => {
    const values = [0, 1, -1.00002, -1.00004, ...listOf(12, (i) => i + 2)].map(
      (value) => sign * value,
    );
    const T = fromEntries(
      16,
      16,
      values.flatMap((value, i) => [[i, i, value], ...(i > 0 ? [[i - 1, i, 0.3]] : [])]),
    );
    expectPairs(T, await eigs(T, { k: 2, sigma: 0 }), onRealAxis([0, sign]));
  },
);
