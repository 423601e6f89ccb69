import { expect, it } from 'vitest';
import {
  independentColumns,
  jointBackwardError,
  residualPolynomial,
} from '../../src/diagnostics/index.ts';
import { arnoldi } from '../../src/processes/index.ts';
import { relativeError } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import {
  blockRhsUpTo,
  cyclicShift,
  diagonal,
  scaledValues,
  tridiagonal,
  unitVector,
} from '../support/problems.js';

const toeplitz = tridiagonal(200, 2, 5.1, 3);
const polynomial = async (steps) =>
  residualPolynomial(await arnoldi(toeplitz, blockRhsUpTo(2, 200), { steps }));

it('gives the block Ritz values and the roots of the residual polynomial', async () => {
  const { ritzValues, roots } = await polynomial(2);
  expect(relativeError(roots, [3.6836312, 4.15128915, 9.03170963, 9.17048455])).toBeLessThan(1e-9);
  expect(relativeError(ritzValues, [1.57511476, 1.77775576, 8.48010762, 8.74051535])).toBeLessThan(
    1e-9,
  );
});

it('outlines the pseudospectrum of a Toeplitz matrix', async () => {
  const found = await polynomial(25);
  const { re, im } = found.roots;
  expect(re.every((x, i) => ((x - 5.1) / 5) ** 2 + im[i] ** 2 < 1)).toBe(true);
  const figures = [re[0], re[49], Math.max(...im), re.reduce((sum, x) => sum + x)];
  [0.229539161, 9.996803131, 0.778565525, 259.999571351].forEach((value, i) =>
    expect(figures[i]).toBeCloseTo(value, 8),
  );
  for (const [x, y, size] of [
    [1, 0, 0.013222771],
    [5.1, 0, 0.005488161],
    [5.1, 1, 0.024771395],
    [10.1, 0, 0.015066797],
    [0, 0, Math.SQRT2],
  ])
    expect(found.normAt(x, y)).toBeCloseTo(size, 8);
});

it('has infinite roots where GMRES stagnates', async () => {
  const { roots, ritzValues } = residualPolynomial(
    await arnoldi(cyclicShift(6), unitVector(6, 0), { steps: 1 }),
  );
  expect([...roots.re, ...ritzValues.re]).toEqual([Infinity, 0]);
});

it('takes columns in the order of a pivoted QR factorization', () => {
  const [f1, f2, f3, f4] = blockRhsUpTo(4);
  const B = [f1, f2, f1.map((value, i) => value + f2[i] / 2), scaledValues(f3, 2), f4];
  expect(independentColumns(B)).toEqual({ order: [3, 2, 4, 1, 0], rank: 4 });
  const turned = { re: scaledValues(f2, -1), im: f1 };
  expect(independentColumns([{ re: f1, im: f2 }, turned, scaledValues(f1, 0)]).rank).toBe(1);
  expect(independentColumns([scaledValues(f1, 1e-200), scaledValues(f2, 1e200)])).toEqual({
    order: [1, 0],
    rank: 2,
  });
  expect(independentColumns([])).toEqual({ order: [], rank: 0 });
});

it('gives the backward error of one column in closed form', () => {
  const error = jointBackwardError(diagonal([1, 2]), [{ re: [3, 0], im: [0, 4] }], [[4, 0]]);
  expect(error).toBeCloseTo(Math.sqrt((1 + 64) / 26), 14);
});

it('refuses input that does not fit', async () => {
  await expectError(
    () => jointBackwardError(toeplitz, [], blockRhsUpTo(1, 200)),
    'invalid-vector',
    /X has 0/,
  );
  await expectError(
    () => independentColumns([[1, 2], [3]]),
    'invalid-vector',
    /B\[1\] has length 1/,
  );
  await expectError(
    () => residualPolynomial({ H: [[1]], R: [[1]] }),
    'invalid-matrix',
    /H is 1 by 1/,
  );
  await expectError(
    () => residualPolynomial({ H: [[1], [0]], R: [[1]] }).normAt(1),
    'unsuitable-matrix',
    /lost rank/,
  );
});
