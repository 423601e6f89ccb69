// Reference values are from NumPy in f64.
import { describe, expect, it } from 'vitest';
import { Dense, range } from '../../src/dense/matrix.ts';
import { schurForm } from '../../src/dense/schur.ts';
import * as diagnostics from '../../src/diagnostics/index.ts';
import { poisson2d } from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import { generator, product, randomVector, relativeError, split } from '../support/algebra.js';
import { longIt } from '../support/breadth.js';
import { expectError } from '../support/errors.js';
import { blockRhs, blockSystem, diagonal, tridiagonal } from '../support/problems.js';

const expectDigits = (actual, expected, digits) =>
  expect(Math.abs(actual / expected - 1)).toBeLessThan(5 * 10 ** -digits);
const gmresHistory = async (T, b, maxIterations) =>
  (await solve(T, b, { method: 'gmres', rtol: 0, maxIterations })).history;

it('the Schur form is a unitary triangularization', () => {
  const shift = Dense.from(4, 4, { re: [0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0] });
  for (const A of [shift, Dense.from(12, 12, split(randomVector(144, true, generator(1))))]) {
    const { Q, T } = schurForm(A);
    expect(relativeError(Q.times(T).times(Q.adjoint()), A)).toBeLessThan(1e-14);
    expect(relativeError(Q.adjoint().times(Q), Dense.identity(A.rows))).toBeLessThan(1e-14);
  }
});

describe('the diagonal Schur preconditioner with a small D', () => {
  const { K, b } = blockSystem(50, 5, 1e-8);

  it('has the published norms and bounds, which lie above the residual', async () => {
    const analysis = diagnostics.smallBlockAnalysis(K, 50);
    [1.439477, 2.974988, 2.921262].forEach((kappa, j) =>
      expectDigits(analysis.projectorNorms[j], kappa, 7),
    );
    expectDigits(analysis.perturbation, 7.30909e-7, 6);
    expectDigits(analysis.perturbationBound, 1.00913e-6, 6);
    [5.67e-4, 4.73e-8, 1.86e-12].forEach((value, i) =>
      expectDigits(analysis.bound(3 * i + 3), value, 3),
    );
    [7.82e-4, 9.01e-8, 4.91e-12].forEach((value, i) =>
      expectDigits(analysis.normBound(3 * i + 3), value, 3),
    );
    const history = await gmresHistory(
      diagnostics.schurPreconditioned(K, { split: 50, form: 'diagonal' }),
      b,
      5,
    );
    expectDigits(history[3], 3.9767e-8, 5);
    for (const k of [3, 4, 5]) expect(analysis.bound(k)).toBeGreaterThan(history[k]);
  });

  it('gives no bound from norms when D is too large for the proof', () => {
    const analysis = diagnostics.smallBlockAnalysis(blockSystem(50, 5, 1).K, 50);
    expect([analysis.perturbationBound, analysis.normBound]).toEqual([undefined, undefined]);
  });

  longIt('has a field of values from −2.7561 to 3.7561 when D = 0', () => {
    const T = diagnostics.schurPreconditioned(blockSystem(50, 5, 0).K, {
      split: 50,
      form: 'diagonal',
    });
    const { re } = diagnostics.fieldOfValues(T);
    expect(Math.min(...re)).toBeCloseTo(-2.7561, 4);
    expect(Math.max(...re)).toBeCloseTo(3.7561, 4);
  });

  it('(T − I)² vanishes for the triangular form', () => {
    const T = diagnostics.schurPreconditioned(blockSystem(50, 5, 1).K, { split: 50 });
    const once = product(T, b);
    expect(
      relativeError(
        product(T, once),
        once.map((value, i) => 2 * value - b[i]),
      ),
    ).toBeLessThan(1e-14);
  });
});

describe('bounds on GMRES', () => {
  const jordan = tridiagonal(8, 0, 1, 1.1);

  it.each([
    [1, -0.03366],
    [2, 0.04236],
    [4, 0.05703],
    [2 ** 20, 0.06604],
  ])('root %s moves the left edge to %s', (root, left) => {
    expect(Math.min(...diagnostics.fieldOfValues(jordan, { root }).re)).toBeCloseTo(left, 5);
  });

  it('roots give a falling bound where the field of values gives none', () => {
    expect(diagnostics.fieldOfValuesBound(jordan)(6)).toBeCloseTo(1 + Math.SQRT2, 10);
    expect(diagnostics.fieldOfValuesBound(jordan, { root: 2 })(6)).toBeLessThan(
      (1 + Math.SQRT2) * 0.9901 ** 6,
    );
    expect(diagnostics.eigenvalueBound(jordan)(3)).toBe(Infinity);
  });

  it("approach Chebyshev's on an interval", () => {
    const D = diagonal(range(0, 41).map((i) => 5 + 4 * Math.cos((Math.PI * i) / 40)));
    const ratio = diagnostics.eigenvalueBound(D)(5) * Math.cosh(5 * Math.acosh(1.25));
    expect(ratio).toBeGreaterThan(1 - 1e-9);
    expect(ratio).toBeLessThan(1.02);
  });

  it('lie above the residuals, and fall', async () => {
    const T = tridiagonal(20, -1.2, 4, -0.8);
    const history = await gmresHistory(T, blockRhs(1, 20), 12);
    for (const bound of [
      diagnostics.eigenvalueBound(T),
      diagnostics.fieldOfValuesBound(T),
      diagnostics.pseudospectrumBound(T, 0.05),
    ]) {
      for (const k of [1, 4, 8, 12]) expect(bound(k)).toBeGreaterThan(history[k]);
      expect(bound(12)).toBeLessThan(1e-3);
    }
  });

  it('refuse a large matrix and bad arguments', async () => {
    await expectError(
      () => diagnostics.eigenvalueBound(poisson2d(20)),
      'too-large',
      /at most 300 rows/,
    );
    await expectError(
      () => diagnostics.fieldOfValues(jordan, { root: 3 }),
      'invalid-option',
      /power of two/,
    );
    await expectError(
      () => diagnostics.smallBlockAnalysis(jordan, 8),
      'invalid-option',
      /split must be an integer from 1 to 7/,
    );
  });
});
