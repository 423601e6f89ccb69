import { expect, it } from 'vitest';
import { addNoise, blurOperator, blurProblem, illPosedProblem } from '../../src/gallery/index.ts';
import { generator, relativeError, toRows } from '../support/algebra.js';
import { expectError } from '../support/errors.js';

const length = (x) => Math.hypot(...x);

// Entry (20, 17), and the norms of A, x and Ax, from a NumPy build of Hansen's problems.
it.each([
  ['baart', {}, [6.6260494554e-2, 3.2899068071, 1.252810873, 2.897654924]],
  ['deriv2', {}, [-6.2942504883e-3, 0.10528451031, 0.57727978756, 4.5984730433e-2]],
  ['deriv2', { example: 2 }, [-6.2942504883e-3, 0.10528451031, 1.7872515501, 0.15437262616]],
  ['deriv2', { example: 3 }, [-6.2942504883e-3, 0.10528451031, 0.28853414551, 2.9003815935e-2]],
  ['foxgood', {}, [2.4945390184e-2, 0.81639690485, 3.2655876194, 2.5305393218]],
  ['gravity', {}, [0.41044566688, 8.2125398167, 4.472135955, 26.459356391]],
  ['heat', {}, [2.4785340473e-2, 0.44448680888, 1.3774600067, 0.26311562998]],
  ['ilaplace', {}, [1.0767513566e-61, 1.5014157651, 1.7185779076, 2.1189780182]],
  ['phillips', {}, [0.51667153497, 10.049603611, 2.99360059, 15.23837097]],
  ['shaw', {}, [0.22049310897, 3.6928676495, 5.6467360226, 13.18735763]],
  ['spikes', {}, [8.1222049924e-2, 4.8226572917, 27.946377225, 51.517996952]],
  ['wing', {}, [1.3703206365e-2, 0.44822430861, 0.55901699437, 0.13724633707]],
])('%s %j of order 32', (name, options, expected) => {
  const { A, x, b, noiseNorm } = illPosedProblem(name, 32, options);
  const figures = [toRows(A)[19][16][0], length(A.values), length(x), length(b)];
  figures.forEach((figure, i) => expect(figure / expected[i]).toBeCloseTo(1, 9));
  expect(noiseNorm).toBe(0);
});

it('cauchy has its norm and its plateau', () => {
  const { A, x } = illPosedProblem('cauchy', 300);
  expect(Math.sqrt(A.values.reduce((sum, a) => sum + a * a, 0))).toBeCloseTo(3.1065051751, 9);
  expect([x.indexOf(1), x.lastIndexOf(1)]).toEqual([100, 199]);
});

it('ilaplace transforms e^(−t/2) to 1/(s + ½), where its weights underflow too', () => {
  const { b } = illPosedProblem('ilaplace', 256);
  expect(
    relativeError(
      b,
      b.map((_, i) => 1 / ((10 * (i + 1)) / 256 + 0.5)),
    ),
  ).toBeLessThan(1e-9);
});

it('noise is seeded, and has the norm asked for', () => {
  const exact = new Float64Array(100);
  const normal = addNoise(exact, { noiseNorm: 10.0491311007 }).b.slice(0, 3);
  expect(relativeError(normal, [-0.24467609, 0.79093177, -0.24723511])).toBeLessThan(1e-7);
  const { b } = addNoise(exact, { noiseNorm: 1, distribution: 'uniform' });
  expect(b[1] / b[0]).toBeCloseTo(0.72558468 / 0.27749012, 6);
  expect(addNoise(exact, { noiseNorm: 1, seed: 7 }).b[0]).not.toBeCloseTo(normal[0] / 10.049, 3);
  expect(exact.every((value) => value === 0)).toBe(true);
  const noisy = addNoise([3, 4], { noise: 0.1 });
  expect([noisy.noiseNorm, length([noisy.b[0] - 3, noisy.b[1] - 4])]).toEqual([
    0.5,
    expect.closeTo(0.5, 12),
  ]);
});

it("the blur problem has Hansen's picture", () => {
  const { x, b } = blurProblem(50, { sigma: 1.5, radius: 18 });
  const counts = [0, 1, 2, 3, 4].map((level) => x.filter((value) => value === level).length);
  expect(counts).toEqual([1846, 248, 220, 153, 33]);
  const moment = (place) => x.reduce((sum, value, k) => sum + (place(k) + 1) * value, 0);
  expect([moment((k) => Math.floor(k / 50)), moment((k) => k % 50)]).toEqual([26942, 33350]);
  expect(length(b)).toBeCloseTo(45.2613718006, 9);
});

it('a colour blur is the sum that defines it, and has its adjoint', () => {
  const [width, height, sigma, radius] = [7, 3, 1.2, 4];
  const mixing = [
    [0.7, 0.3],
    [0.1, 0.9],
  ];
  const A = blurOperator(width, height, { sigma, radius, mixing });
  const weight = (d) =>
    Math.abs(d) > radius
      ? 0
      : Math.exp(-(d * d) / (2 * sigma ** 2)) / Math.sqrt(2 * Math.PI) / sigma;
  const place = (k) => [Math.floor(k / 21), Math.floor(k / width) % height, k % width];
  const entry = (i, j) => {
    const [[c, row, col], [d, otherRow, otherCol]] = [place(i), place(j)];
    return mixing[c][d] * weight(row - otherRow) * weight(col - otherCol);
  };
  const x = Float64Array.from({ length: 42 }, generator(1));
  for (const [name, entryOf] of [
    ['apply', entry],
    ['applyAdjoint', (i, j) => entry(j, i)],
  ]) {
    const y = new Float64Array(42).fill(9);
    A[name](x, y);
    const expected = x.map((_, i) => x.reduce((sum, value, j) => sum + entryOf(i, j) * value, 0));
    expect(relativeError(y, expected)).toBeLessThan(1e-14);
  }
});

it.each([
  [() => illPosedProblem('hilbert', 8), /name must be one of 'baart'/],
  [() => illPosedProblem('phillips', 10), /divisible by 4/],
  [() => illPosedProblem('shaw', 0), /positive integer/],
  [() => illPosedProblem('shaw', 8, { kappa: 5 }), /belongs to 'heat'/],
  [() => addNoise([1], { noise: 1, noiseNorm: 1 }), /not both/],
  [() => blurOperator(4, 4, { mixing: [[1, 0]] }), /square matrix/],
  [() => blurOperator(4, 4, { sigma: 0 }), /sigma/],
])('refuses bad input %#', (work, message) => expectError(work, 'invalid-option', message));
