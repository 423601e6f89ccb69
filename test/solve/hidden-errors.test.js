// Systems on which a small residual says little of x, and losses of rank that only factors meet.
import { describe, expect, it } from 'vitest';
import { createSolver, lstsq, solve, solveMany } from '../../src/index.ts';
import { transpose } from '../../src/sparse/index.ts';
import { generator, product } from '../support/algebra.js';
import { eachGridEdge, largestGap } from '../support/assembly.js';
import { BACKENDS } from '../support/devices.js';
import {
  dense,
  diagonal,
  fromEntries,
  ones,
  tridiagonal,
  unitVector,
} from '../support/problems.js';

const resistor = (i, j, conductance) => [
  [i, i, conductance],
  [j, j, conductance],
  [i, j, -conductance],
  [j, i, -conductance],
];

/** A sheet held at 1 along one side, with an island behind a rim of this conductance. So x is 1. */
function island(rim) {
  const size = 14;
  const isInside = (node) =>
    [node % size, Math.floor(node / size)].every((at) => at > 6 && at < 12);
  const entries = Array.from({ length: size }, (_, i) => [i, i, 1]);
  eachGridEdge(size, (p, q) =>
    entries.push(...resistor(p, q, isInside(p) === isInside(q) ? 1 : rim)),
  );
  return { A: fromEntries(size ** 2, size ** 2, entries), b: ones(size ** 2).fill(0, size) };
}

describe.each(BACKENDS)('on %s', (backend) => {
  it('finds the voltage of a resistor between two open switches', async () => {
    const A = fromEntries(5, 5, [
      ...resistor(0, 1, 1e3),
      ...resistor(1, 2, 1e-12),
      ...resistor(2, 3, 1e-2),
      [3, 3, 1e-12],
      [4, 0, 1],
      [0, 4, 1],
    ]);
    const result = await solve(A, [0, 0, 0, 0, 10], { backend, preconditioner: 'ilut' });
    expect(result.converged).toBe(true);
    expect(result.x[2]).toBeCloseTo(5, 3);
  });

  it.each(['jacobi', 'fsai'])('lifts a weakly held island with %s', async (preconditioner) => {
    const { A, b } = island(2 ** -36);
    const options = { backend, preconditioner };
    const plain = await solve(A, b, { ...options, stop: 'residual' });
    expect(largestGap(plain.x, ones(A.rows))).toBeGreaterThan(0.9);
    const { x, converged, diagnosis } = await solveMany(A, [b, b], options);
    expect([converged, diagnosis]).toEqual([true, undefined]);
    for (const column of x) expect(largestGap(column, ones(A.rows))).toBeLessThan(1e-4);
  });

  it('takes no further step on a well-conditioned system', async () => {
    const { A, b } = island(0.01);
    const options = { backend, preconditioner: 'ict' };
    const [automatic, named] = [
      await solve(A, b, options),
      await solve(A, b, { ...options, method: 'cg' }),
    ];
    expect([automatic.iterations, automatic.x]).toEqual([named.iterations, named.x]);
  });

  it('says so if the steps run out before x has settled', async () => {
    const { A, b } = island(2 ** -36);
    const options = { backend, preconditioner: 'jacobi' };
    const { iterations } = await solve(A, b, { ...options, stop: 'residual' });
    const result = await solve(A, b, { ...options, maxIterations: iterations + 2 });
    expect(result.diagnosis?.code).toBe('ill-conditioned');
  });

  it('keeps a direct answer that grows beyond all residuals', async () => {
    const result = await solve(tridiagonal(30, -10, 1, 0), unitVector(30, 0), {
      backend,
      method: 'direct',
    });
    expect(result.x[29] / 1e29).toBeCloseTo(1, 10);
    expect(result.diagnosis.code).toBe('precision-limit');
  });

  it('reports negative curvature although CG converges', async () => {
    const result = await solve(diagonal([4, 3, -1]), [1, 1, 1], { backend, method: 'cg' });
    expect([result.converged, result.diagnosis?.code]).toEqual([true, 'indefinite']);
  });

  /** The last two unknowns hang on the chain by one skew bar, and swing along (3, −4). */
  const LOOSE = fromEntries(42, 42, [
    ...Array.from({ length: 39 }, (_, i) => resistor(i, i + 1, 1)).flat(),
    [0, 0, 1],
    ...[-1, 0.8, 0.6].flatMap((p, i, bar) => bar.map((q, j) => [39 + i, 39 + j, p * q])),
  ]);

  it.each([
    [{ method: 'direct' }, 5, 'singular'],
    [{ method: 'direct' }, 41, 'inconsistent'],
    [{ method: 'cg', preconditioner: 'cholesky' }, 5, 'singular'],
    [{ method: 'direct', stop: 'backward-error' }, 5, 'singular'],
  ])('names the unknowns of a loose joint with %j, loaded at %d', async (options, loaded, code) => {
    const solver = await createSolver(LOOSE, { backend, ...options });
    const [first, second] = [
      await solver.solve(unitVector(42, loaded)),
      await solver.solve(unitVector(42, loaded)),
    ];
    solver.destroy();
    expect(first.diagnosis).toMatchObject({ code, unknowns: [41, 40] });
    expect(second.x).toEqual(first.x);
  });

  it('solves with the generator of a Markov chain that drifts to one end', async () => {
    const [n, next] = [400, generator(3)];
    const rates = Array.from({ length: n - 1 }, (_, i) => [
      [i, i, 0.8],
      [i, i + 1, -0.8],
      [i + 1, i + 1, 1],
      [i + 1, i, -1],
    ]);
    const A = fromEntries(n, n, rates.flat());
    const x = ones(n).map(() => next());
    const result = await solve(A, product(A, x), { backend, method: 'direct' });
    expect(result.converged).toBe(true);
    expect(
      largestGap(
        result.x,
        x.map((value) => value + result.x[0] - x[0]),
      ),
    ).toBeLessThan(1e-5);
  });
});

it('never states a dimension of the null space that is too small', async () => {
  const A = dense([
    [2, 0, 2],
    [0, 0, 0],
    [2, 0, 2],
  ]);
  const { diagnosis } = await solve(A, [4, 0, 4], { backend: 'cpu' });
  expect(diagnosis.message).toMatch(/dimension 2/);
  expect(diagnosis.unknowns).toEqual([1, 0, 2]);
});

it('names only the part of a null space that the caller did not', async () => {
  const A = fromEntries(4, 4, [...resistor(0, 1, 1), [2, 2, 1], [2, 3, 2], [3, 2, 2], [3, 3, 4]]);
  const options = { backend: 'cpu', method: 'direct', nullSpace: [[1, 1, 0, 0]] };
  const { diagnosis } = await solve(A, [1, -1, 1, 2], options);
  expect(diagnosis).toMatchObject({ code: 'singular', unknowns: [2, 3] });
});

it('gives the least-squares solution of a singular triangular system', async () => {
  const [n, next] = [210, generator(5)];
  const entries = Array.from({ length: n }, (_, i) => [
    [i, i, i % 50 === 20 ? 0 : 1 + next()],
    [i, Math.min(i + 1, n - 1), 0.3 * 10 ** (4 * next() - 2)],
  ]);
  const [A, b] = [fromEntries(n, n, entries.flat()), ones(n).map(() => next() - 0.5)];
  const [result, fit] = [
    await solve(A, b, { backend: 'cpu' }),
    await lstsq(A, b, { backend: 'cpu' }),
  ];
  expect(result.diagnosis.code).toBe('inconsistent');
  // The columns are dependent to f64, so a fit is known by its residual being orthogonal to them.
  for (const { x } of [result, fit]) {
    const r = product(A, x).map((value, i) => b[i] - value);
    expect(Math.hypot(...r)).toBeLessThan(0.5 * Math.hypot(...b));
    expect(Math.hypot(...product(transpose(A), r))).toBeLessThan(1e-4 * Math.hypot(...b));
  }
});
