import { describe, expect, it } from 'vitest';
import { illPosedProblem } from '../../src/gallery/index.ts';
import { dense, svds } from '../../src/index.ts';
import { distance, matvec, orthonormalityError, pairs, scale } from '../support/algebra.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { diagonal, fromEntries, scaledMatrix } from '../support/problems.js';
import { adjointOf, fromRows } from '../support/rectangular.js';

function expectTriplets(A, result, values, tolerance = 1e-8) {
  expect(result.converged).toBe(true);
  expect(result.values).toHaveLength(values.length);
  const size = values[0] || 1;
  const [left, right] = [result.left.map(pairs), result.right.map(pairs)];
  expect(Math.max(orthonormalityError(left), orthonormalityError(right))).toBeLessThan(1e-12);
  result.values.forEach((value, i) => {
    expect(Math.abs(value - values[i]) / size).toBeLessThan(tolerance);
    const residual = Math.max(
      distance(matvec(A, right[i]), scale([value, 0], left[i])),
      distance(matvec(adjointOf(A), left[i]), scale([value, 0], right[i])),
    );
    expect(residual / size).toBeLessThan(tolerance);
    expect(result.residuals[i] / size).toBeCloseTo(residual / size, 12);
  });
}

/** The (n + 1) × n first difference. A unit `phase` below the diagonal leaves its singular values. */
function difference(n, phase = [1, 0]) {
  const entry = (i, j) => (i === j ? [-1, 0] : i === j + 1 ? phase : [0, 0]);
  const line = (_, i) => Array.from({ length: n }, (__, j) => entry(i, j));
  return fromRows(Array.from({ length: n + 1 }, line), phase[1] !== 0);
}
const leading = (n, k) =>
  Array.from({ length: k }, (_, i) => 2 * Math.cos(((i + 1) * Math.PI) / (2 * n + 2)));

describe.each(BACKENDS)('svds on %s', (backend) => {
  it('restarts until it has the leading triplets of a tall and of a wide matrix', async () => {
    for (const A of [difference(60), adjointOf(difference(60))]) {
      const result = await svds(A, { backend, k: 3, blockSize: 1 });
      expectTriplets(A, result, leading(60, 3));
      expect(result.iterations).toBeGreaterThan(16);
    }
  });

  it('finds every copy of a value, beyond the block size', async () => {
    const A = diagonal([5, -5, 5, 4, 4, ...Array.from({ length: 40 }, (_, i) => i / 20)]);
    expectTriplets(A, await svds(A, { backend, k: 5, blockSize: 1 }), [5, 5, 5, 4, 4]);
  });

  it('gives zeros and orthonormal vectors past the rank', async () => {
    const A = dense([
      [1, 2, 2],
      [2, 4, 4],
      [2, 4, 4],
      [0, 0, 0],
    ]);
    expectTriplets(A, await svds(A, { backend, blockSize: 1 }), [9, 0, 0]);
  });

  it('works in blocks', async () => {
    const A = difference(40);
    expectTriplets(A, await svds(A, { backend, precision: 'f32' }), leading(40, 6), 1e-5);
  });
});

describe('svds', () => {
  it('takes a complex matrix of any size', async () => {
    const A = scaledMatrix(difference(30, [0.6, 0.8]), 1e-120);
    const values = leading(30, 4).map((value) => 1e-120 * value);
    expectTriplets(A, await svds(A, { k: 4 }), values);
  });

  it('resolves values that the normal equations would lose', async () => {
    const values = Array.from({ length: 30 }, (_, i) => 10 ** -i);
    const found = await svds(diagonal(values), { k: 11 });
    expect(found.values[10] / 1e-10).toBeCloseTo(1, 5);
    const { A } = illPosedProblem('baart', 32);
    expect((await svds(A, { k: 1 })).values[0]).toBeCloseTo(3.22808275, 7);
  });

  it('takes a zero matrix and an identity', async () => {
    const [zero, identity] = [fromEntries(5, 4, []), diagonal(Array(30).fill(1))];
    expectTriplets(zero, await svds(zero), [0, 0, 0, 0]);
    expectTriplets(identity, await svds(identity), Array(6).fill(1));
    expectTriplets(identity, await svds(identity, { k: 3, blockSize: 1 }), [1, 1, 1]);
  });

  it('says when the steps ran out', async () => {
    const result = await svds(difference(60), { maxIterations: 3 });
    expect(result).toMatchObject({ converged: false, reason: 'max-iterations', iterations: 3 });
  });

  it('refuses sizes that cannot work', async () => {
    await expectError(() => svds(difference(3), { k: 4 }), 'invalid-option', /only 3 singular/);
    await expectError(() => svds(difference(30), { basisSize: 7 }), 'invalid-option', /basisSize/);
  });
});
