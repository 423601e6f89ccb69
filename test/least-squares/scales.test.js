// Fits whose rows or columns are of very different size.
import { describe, expect, it } from 'vitest';
import { dense, lstsq } from '../../src/index.ts';
import { fitWithScaledColumns } from '../../src/least-squares/scaled-columns.ts';
import { minimize } from '../../src/least-squares/minimize.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { Problem } from '../../src/problem/problem.ts';
import { product, relativeError } from '../support/algebra.js';
import { centred, eachGridEdge } from '../support/assembly.js';
import { BACKENDS } from '../support/devices.js';
import { exactLeastSquares } from '../support/exact.js';
import { fromEntries } from '../support/problems.js';

const steps = Array.from({ length: 40 }, (_, i) => i);
const noisy = steps.map((i) => 20 + 0.1 * i + Math.sin(i * i) / 8);
const powers = (t, degree) => Array.from({ length: degree + 1 }, (_, k) => t ** k);
const weighted = (weight) => [
  steps.map((i) => powers(i / 8, 2).map((value) => (i % 20 === 7 ? weight : 1) * value)),
  noisy.map((value, i) => (i % 20 === 7 ? weight : 1) * value),
];

const FITS = {
  'a line against Unix time': [steps.map((i) => [1, 1.7e9 + 3600 * i]), noisy],
  'a line against seconds of Unix time': [steps.map((i) => [1, 1.7e9 + i]), noisy],
  'a polynomial in large numbers': [steps.map((i) => powers(25 * i, 6)), noisy],
  'two heavy rows': weighted(1e6),
  'two very heavy rows': weighted(1e14),
  'a repeated large column': [steps.map((i) => [1, 1e6 * i, 2e6 * i]), noisy],
};

function expectEntries(x, exact, share) {
  exact.forEach((value, j) => expect(Math.abs(x[j] / value - 1), `x[${j}]`).toBeLessThan(share));
}

describe.each(BACKENDS)('lstsq on %s', (backend) => {
  it.each(Object.keys(FITS))('fits %s', async (name) => {
    const [rows, b] = FITS[name];
    for (const method of [undefined, 'lsmr', 'cgls']) {
      const result = await lstsq(dense(rows), b, { backend, method });
      expect(result.converged).toBe(true);
      expectEntries(result.x, exactLeastSquares(rows, b).x, 1e-5);
    }
  });

  it('fits a polynomial whose columns are alike but close to dependent', async () => {
    const rows = steps.map((i) => powers(i / 40, 11));
    const b = steps.map((i) => Math.exp(i / 10));
    const result = await lstsq(dense(rows), b, { backend });
    expect(result).toMatchObject({ converged: true, diagnosis: { code: 'ill-conditioned' } });
    expect(relativeError(result.x, exactLeastSquares(rows, b).x)).toBeLessThan(1e-6);
  });

  it('damps in the units of the caller, and takes complex data', async () => {
    const [rows, b] = FITS['a line against Unix time'];
    const { x } = exactLeastSquares([...rows, [1e-3, 0], [0, 1e-3]], [...b, 0, 0]);
    expectEntries((await lstsq(dense(rows), b, { backend, damp: 1e-3 })).x, x, 1e-6);
    const values = { re: rows.flat().map(() => 0), im: rows.flat() };
    const turned = await lstsq(dense({ rows: 40, cols: 2, values }), b, { backend });
    expectEntries(
      turned.x.im.map((value) => -value),
      exactLeastSquares(rows, b).x,
      1e-6,
    );
  });

  it.each(['a line against Unix time', 'two heavy rows', 'a repeated large column'])(
    'fits %s without QR too, as it must when the matrix is large',
    async (name) => {
      const [rows, b] = FITS[name];
      const { x, settled } = await fitWithScaledColumns(
        { A: parseCsr(dense(rows)), b: { re: Float64Array.from(b) } },
        { re: new Float64Array(rows[0].length) },
        { rtol: 1e-8, maxIterations: 1000 },
        (A, rhs, changes) => {
          const problem = new Problem(A, { backend, ...changes }, { adjoint: true });
          return minimize(problem, rhs, undefined, changes, { backend, inPairs: true, why: '' });
        },
      );
      expect(settled).toBe(true);
      expectEntries(x.re, exactLeastSquares(rows, b).x, 1e-5);
    },
  );
});

it.each([
  [10, 1e5, 1],
  [40, 1e2, 1],
  [40, 1e5, 1],
  [8, 1e4, 40],
])(
  'weighted differences on %d² nodes, weights to %d, in %d parts, give the shortest fit',
  async (size, spread, parts) => {
    const [nodes, entries, shortest] = [size * size, [], []];
    for (let part = 0; part < parts; part++) {
      eachGridEdge(size, (i, j) => {
        const row = entries.length / 2;
        const weight = spread ** Math.abs(Math.sin(row * row));
        entries.push([row, part * nodes + i, weight], [row, part * nodes + j, -weight]);
      });
      shortest.push(...centred(Array.from({ length: nodes }, (_, i) => Math.sqrt(i + part))));
    }
    const A = fromEntries(entries.length / 2, parts * nodes, entries);
    const x0 = Array(A.cols).fill(3);
    const { converged, x } = await lstsq(A, product(A, shortest), { x0 });
    expect(converged).toBe(true);
    expect(
      relativeError(
        x,
        shortest.map((value) => value + 3),
      ),
    ).toBeLessThan(1e-8);
  },
);
