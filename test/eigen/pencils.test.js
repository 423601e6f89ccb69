// Pencils whose M is no ordinary mass matrix: it has few masses, multipliers, a stiffness or both signs.
import { describe, expect, it } from 'vitest';
import { eigsh } from '../../src/index.ts';
import { abs, distance, dot, matvec, minus, norm, pairs, scale } from '../support/algebra.js';
import { describeEach, longIt } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { diagonal, fromEntries, mapEntries, tridiagonal } from '../support/problems.js';
import { laplacianSpectrum, listOf, nearest, phased } from '../support/spectra.js';

const FIELDS = { real: (A) => A, complex: phased };

/** Checks the values one by one, the residuals, and that VᴴMV is diagonal with entries of size 1. */
function expectPairs(A, M, result, expected, tolerance = 1e-7) {
  expect(result).toMatchObject({ converged: true });
  expect(result.values).toHaveLength(expected.length);
  const vectors = result.vectors.map(pairs);
  vectors.forEach((v, i) => {
    const [value, weighted] = [result.values[i], matvec(M, v)];
    expect(Math.abs(value / expected[i] - 1)).toBeLessThan(tolerance);
    const image = scale([value, 0], weighted);
    expect(distance(matvec(A, v), image) / norm(image)).toBeLessThan(1000 * tolerance);
    const sign = Math.sign(dot(v, matvec(A, v))[0] / value);
    vectors.forEach((w, j) =>
      expect(abs(minus(dot(w, weighted), [i === j ? sign : 0, 0]))).toBeLessThan(tolerance),
    );
  });
}

/** A free chain of n unit masses, and a multiplier for each of the rows, given as [unknown, factor]. */
function heldChain(n, constraints, corner = []) {
  const size = n + constraints.length;
  const entries = listOf(n - 1, (i) => [
    [i, i, 1],
    [i + 1, i + 1, 1],
    [i, i + 1, -1],
    [i + 1, i, -1],
  ]).flat();
  constraints.forEach((row, j) =>
    row.forEach(([i, factor]) => entries.push([n + j, i, factor], [i, n + j, factor])),
  );
  entries.push(...corner.map(([i, j, value]) => [n + i, n + j, value]));
  return [fromEntries(size, size, entries), diagonal(listOf(size, (i) => Number(i < n)))];
}
/** The eigenvalues of such a chain if its first mass is held. */
const clamped = (n) =>
  listOf(n - 1, (j) => 2 - 2 * Math.cos(((2 * j + 1) * Math.PI) / (2 * n - 1)));

/** A hinged beam by differences. It is the square of the Laplacian, and has the same eigenvectors. */
function beam(n) {
  const stencil = [1, -4, 6, -4, 1];
  const entries = listOf(n, (i) =>
    stencil.map((value, j) => [i, i + j - 2, value - Number(j === 2 && i % (n - 1) === 0)]),
  ).flat();
  return fromEntries(
    n,
    n,
    entries.filter(([, j]) => j >= 0 && j < n),
  );
}

describeEach(BACKENDS, (backend) => backend === 'cpu')('pencils on %s', (backend) => {
  describe.each(Object.keys(FIELDS))('with %s entries', (field) => {
    const solved = async (matrices, options, expected, tolerance) => {
      const [A, M] = matrices.map(FIELDS[field]);
      expectPairs(A, M, await eigsh(A, { backend, M, ...options }), expected, tolerance);
    };

    it.each([0, 1e-14])('LOBPCG finds three beads on a string of mass %s', (light) =>
      solved(
        [tridiagonal(199, -1, 2, -1), diagonal(listOf(199, (i) => (i % 50 === 49 ? 2 : light)))],
        { k: 3, method: 'lobpcg' },
        laplacianSpectrum(3).map((value) => value / 100),
      ),
    );

    const pin = [[0, 1]];
    const doubled = [0, 1].flatMap((i) => [0, 1].map((j) => [i, j, i === j ? -1 : 1]));
    it.each([
      ['a multiplier', 30, [pin]],
      ['a multiplier in other units', 140, [[[0, 1e-9]]]],
      ['the same constraint twice', 30, [pin, pin]],
      ['a pair of multipliers', 30, [pin, pin], doubled],
    ])('the lowest modes come with %s', (_, n, constraints, corner) =>
      solved(
        heldChain(n, constraints, corner),
        { k: 3, which: 'smallest' },
        clamped(n).slice(0, 3),
      ),
    );

    it('M may be a stiffness of condition 1e10', () =>
      solved(
        [tridiagonal(500, -1, 2, -1), beam(500)],
        { k: 3 },
        laplacianSpectrum(500)
          .slice(0, 3)
          .map((value) => 1 / value),
        1e-6,
      ));

    const loads = laplacianSpectrum(130).map((value) => value ** 2 / (value - 0.01));
    it.each([0, loads[4], -0.003])('buckling finds the loads nearest to %s', (sigma) =>
      solved(
        [beam(130), tridiagonal(130, -1, 1.99, -1)],
        { k: 4, sigma },
        nearest(loads, sigma, 4),
      ),
    );
  });

  it('a negative A buckles too, and no copy of a load is skipped', async () => {
    // Three strings, whose unknowns take turns.
    const [A, M] = [tridiagonal(50, 1, -2, 1), tridiagonal(50, 1, 0, 1)].map((matrix) =>
      mapEntries(matrix, (i, j, value) => listOf(3, (c) => [3 * i + c, 3 * j + c, value]), 150),
    );
    const loads = laplacianSpectrum(50).flatMap((value) => Array(3).fill(value / (value - 2)));
    const result = await eigsh(A, { backend, M, k: 7, sigma: 3, blockSize: 1 });
    expectPairs(A, M, result, nearest(loads, 3, 7));
  });

  it('a penalty in M holds its unknown', async () => {
    const M = mapEntries(tridiagonal(131, -1, 2, -1), (i, j, value) => [
      [i, j, i + j === 0 ? 1e20 : value],
    ]);
    const { converged, values } = await eigsh(diagonal(listOf(131, () => 1)), { backend, M, k: 2 });
    expect(converged).toBe(true);
    values.forEach((value, j) => expect(value * laplacianSpectrum(130)[j]).toBeCloseTo(1, 8));
  });
});

it('a small buckling problem is solved densely', async () => {
  const [A, M] = [diagonal([2, 3]), tridiagonal(2, 1, 0, 1)];
  const result = await eigsh(A, { M, sigma: 1 });
  expectPairs(A, M, result, [Math.sqrt(6), -Math.sqrt(6)]);
  expect(result.method).toBe('dense');
});

it('multipliers leave all the other eigenvalues, negative ones too', async () => {
  const [K, M] = heldChain(8, [[[0, 1]]]);
  const A = mapEntries(K, (i, j, value) => [[i, j, value - (i === j ? 5 : 0)]]);
  const expected = clamped(8).map((value) => value - 5);
  expectPairs(A, M, await eigsh(A, { M, k: 7, which: 'smallest' }), expected);
});

it('LOBPCG finds one bead that an operator holds', async () => {
  const M = { rows: 19, cols: 19, apply: (x, y) => void (y.fill(0)[9] = x[9]) };
  const { converged, values } = await eigsh(tridiagonal(19, -1, 2, -1), {
    M,
    k: 1,
    which: 'smallest',
  });
  expect(converged).toBe(true);
  expect(values[0]).toBeCloseTo(2 / 10, 10);
});

longIt('f32 does not pass wrong buckling loads of a slender beam', async () => {
  const options = { M: tridiagonal(300, 1, -2, 1), k: 4, sigma: 0, precision: 'f32' };
  const { converged, values } = await eigsh(beam(300), { backend: 'webgpu', ...options });
  const errors = values.map((value, j) => Math.abs(value / laplacianSpectrum(300)[j] + 1));
  expect(converged && Math.max(...errors) > 1e-3).toBe(false);
});

describe('eigsh refuses', () => {
  const string = tridiagonal(130, -1, 2, -1);
  const [held, masses] = heldChain(8, [[[0, 1]]]);
  const unused = (A) =>
    mapEntries(A, (i, j, value) => (i === 70 || j === 70 ? [] : [[i, j, value]]));
  const [mass, load] = [tridiagonal(130, 1, 4, 1), tridiagonal(130, 1, 0, 1)];
  const twoLoads = diagonal(listOf(130, (i) => [1, -1][i] ?? 0));

  it.each([
    [/empty in row 70/, unused(string), { M: unused(mass), which: 'smallest' }],
    [/empty in row 70/, unused(string), { M: unused(mass), which: 'largest' }],
    [/empty in row 70/, unused(string), { M: unused(mass), sigma: 1 }],
    [/empty in row 70/, unused(string), { M: unused(load), sigma: 1 }],
    [/row 8 lacks/, held, { M: masses, method: 'lobpcg' }],
    [/give a sigma/, string, { M: load }],
    [/A is indefinite/, tridiagonal(130, -1, 1, -1), { M: load, sigma: 1 }],
    [/A is singular/, heldChain(130, [])[0], { M: load, sigma: 1 }],
  ])('a pencil with %s', (message, A, options) =>
    expectError(() => eigsh(A, options), 'unsuitable-matrix', message),
  );

  it.each([
    [/only 7 finite/, held, { M: masses, k: 8, which: 'smallest' }],
    [/rank 2/, string, { M: twoLoads, k: 3, sigma: 0 }],
  ])('more values than there are, with %s', (message, A, options) =>
    expectError(() => eigsh(A, options), 'invalid-option', message),
  );
});
