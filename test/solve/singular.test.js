import { describe, expect, it } from 'vitest';
import { createSolver, dense, solve, solveMany } from '../../src/index.ts';
import { blocks } from '../../src/sparse/index.ts';
import { product, relativeError, toRows } from '../support/algebra.js';
import {
  assembly,
  centred,
  eachGridEdge,
  freeTruss,
  largest,
  largestGap,
  mean,
} from '../support/assembly.js';
import { longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { exactLeastSquares } from '../support/exact.js';
import { mapEntries, neumann, ones } from '../support/problems.js';

const wave = (length) => centred(ones(length).map((_, i) => Math.sin(i * i)));
const rms = (x) => Math.sqrt(mean(x.map((value) => value ** 2)));
const dot = (x, y) => x.reduce((sum, value, i) => sum + value * y[i], 0);

/** A consistent b with the solution x, moved out of the range by `share` of its size. */
function pressure(A, share) {
  const x = wave(A.rows);
  const inRange = product(A, x);
  const offset = share * rms(inRange);
  return { x, b: inRange.map((value) => value + offset) };
}

describe.each(BACKENDS)('singular systems on %s', (backend) => {
  const CHOICES = [
    {},
    { method: 'cg' },
    { method: 'minres' },
    { method: 'gmres', preconditioner: 'ilut' },
    { preconditioner: 'ict' },
  ];

  it.each(CHOICES)('an unbalanced load costs no more steps with %j', async (choice) => {
    const A = neumann(choice.method ? 16 : 48);
    const options = { backend, ...choice };
    const consistent = await solve(A, pressure(A, 0).b, options);
    expect(consistent).toMatchObject({ converged: true, diagnosis: { code: 'singular' } });
    for (const share of [3e-9, 1e-4, 10]) {
      const { x, b } = pressure(A, share);
      const result = await solve(A, b, options);
      expect(result.iterations).toBeLessThanOrEqual(1.2 * consistent.iterations + 2);
      expect(largestGap(result.x, x)).toBeLessThan(1e-4);
      expect(result.converged).toBe(share < 1e-8);
      if (result.converged) continue;
      expect(result).toMatchObject({ reason: 'stagnation', diagnosis: { code: 'inconsistent' } });
      expect(result.relativeResidual / (share / Math.hypot(1, share))).toBeCloseTo(1, 4);
    }
  });

  it('finds a constant on each part that has no boundary value', async () => {
    const matrix = assembly(3 * 25 + 1);
    for (const first of [0, 25, 50])
      eachGridEdge(5, (i, j) => matrix.edge(first + i, first + j, 1 + (i % 3)));
    matrix.add(30, 30, 1);
    const [A, b] = [matrix.finish(), ones(76).map((_, i) => 1 + (i % 7))];
    const { x, residual } = exactLeastSquares(
      toRows(A).map((row) => row.map(([re]) => re)),
      b,
    );
    const found = await solve(A, b, { backend });
    expect(found.relativeResidual).toBeCloseTo(rms(residual) / rms(b), 8);
    const named = await solve(A, b, { backend, nullSpace: 'constant' });
    expect([found.converged, named.converged, named.diagnosis]).toEqual([false, true, undefined]);
    for (const result of [found, named]) expect(relativeError(result.x, x)).toBeLessThan(1e-6);
  });

  longOnGpu(backend)('finds the range of a nonsymmetric Laplacian', async () => {
    const mass = ones(2500).map((_, i) => 1 + (i % 5));
    const A = mapEntries(neumann(50), (row, col, value) => [[row, col, value / mass[row]]]);
    const x = wave(2500);
    const b = product(A, x).map((value, i) => value + 0.01 * mass[i]);
    for (const nullSpace of [undefined, 'constant', [ones(2500)]]) {
      const result = await solve(A, b, { backend, nullSpace });
      expect(result.converged).toBe(nullSpace !== undefined);
      expect(result.iterations).toBeLessThan(30);
      expect(largestGap(result.x, x)).toBeLessThan(1e-5);
    }
  });

  it('takes a named constant for a matrix that was rounded to f32', async () => {
    const matrix = assembly(2500);
    eachGridEdge(50, (i, j) => matrix.edge(i, j, 1.5 + Math.sin(i + j)));
    const exact = matrix.finish();
    const A = { ...exact, values: Float32Array.from(exact.values) };
    const { x, b } = pressure(exact, 1e-3);
    const result = await solve(A, b, { backend, nullSpace: 'constant', x0: ones(2500) });
    expect(result.converged).toBe(true);
    expect(result.iterations).toBeLessThan(30);
    expect(largestGap(result.x, x)).toBeLessThan(1e-4);
  });

  async function expectFreeBody(size, named) {
    const { A, modes } = freeTruss(size);
    const balanced = product(A, wave(A.rows));
    const b = balanced.map((value, i) => value + modes[0][i] + modes[2][i] / size);
    const result = await solve(A, b, { backend, nullSpace: named ? modes : undefined });
    expect(result.diagnosis?.code).toBe(named ? undefined : 'inconsistent');
    if (backend === 'cpu') expect(result.iterations).toBeLessThan(10);
    expect(relativeError(product(A, result.x), balanced)).toBeLessThan(1e-7);
    for (const mode of modes)
      expect(Math.abs(dot(mode, result.x)) / dot(mode, mode)).toBeLessThan(1e-7);
  }

  it('solves a free body whose rigid motions are named', () => expectFreeBody(12, true));
  it('finds that a small free body is out of balance', () => expectFreeBody(6, false));
  longOnGpu(backend)('finds that a large one is', () => expectFreeBody(90, false));

  it.each([
    [
      [
        [1, 2, 3],
        [4, 5, 6],
        [7, 8, 9],
      ],
    ],
    [
      [
        [9, 7],
        [27, 21],
      ],
    ],
    [
      [
        [1, 1, 4],
        [2, 6, 7],
        [3, 7, 11],
      ],
    ],
    [
      [
        [1, 2, 3],
        [2, 4, 6],
        [3, 6, 10],
      ],
    ],
  ])('gives the least-squares solution of %j', async (rows) => {
    const b = rows.map((_, i) => Number(i === 0));
    for (const method of ['auto', 'gmres']) {
      const result = await solve(dense(rows), b, { backend, method });
      expect(result).toMatchObject({ converged: false, diagnosis: { code: 'inconsistent' } });
      expect(relativeError(result.x, exactLeastSquares(rows, b).x)).toBeLessThan(1e-12);
    }
  });

  it('judges each of many columns, and follows an update', async () => {
    const A = neumann(12);
    const loads = [0, 0.1, 0, 1].map((share) => pressure(A, share));
    const many = await solveMany(
      A,
      loads.map(({ b }) => b),
      { backend, method: 'cg' },
    );
    expect(many.columns.map(({ diagnosis }) => diagnosis.code)).toEqual([
      'singular',
      'inconsistent',
      'singular',
      'inconsistent',
    ]);
    loads.forEach(({ x }, j) => expect(largestGap(many.x[j], x)).toBeLessThan(1e-5));
    const solver = await createSolver(A, { backend });
    await solver.update(A.values.with(0, A.values[0] + 1));
    const grounded = await solver.solve(loads[3].b);
    expect([grounded.converged, grounded.diagnosis]).toEqual([true, undefined]);
    solver.destroy();
  });
});

it('finds the constant of an operator', async () => {
  const A = neumann(20);
  const operator = { rows: 400, cols: 400, apply: (x, y) => y.set(product(A, x)) };
  const { x, b } = pressure(A, 0.01);
  for (const nullSpace of [undefined, 'constant']) {
    const result = await solve(operator, b, { method: 'cg', nullSpace });
    expect(result.converged).toBe(nullSpace !== undefined);
    expect(largestGap(result.x, x)).toBeLessThan(1e-5);
  }
});

it('does not let rounding fake the verdict on an operator', async () => {
  const A = dense([
    [1, 2, 3],
    [4, 5, 6],
    [7, 8, 9],
  ]);
  const operator = { rows: 3, cols: 3, apply: (x, y) => y.set(product(A, x)) };
  const result = await solve(operator, [1, 0, 0]);
  expect(result.converged).toBe(false);
  expect(largest(result.x)).toBeLessThan(1e6);
});

it('refuses a null space that is none', async () => {
  const A = neumann(4);
  const refused = (matrix, nullSpace, code, message) =>
    expectError(() => solve(matrix, ones(16), { nullSpace }), code, message);
  await refused(A, [wave(16)], 'invalid-option', /nullSpace\[0\] is not in the null space/);
  await refused(
    { ...A, values: A.values.with(0, 5) },
    'constant',
    'invalid-option',
    /constant vector is not/,
  );
  await refused(A, [ones(3)], 'invalid-vector', /nullSpace\[0\] has length 3/);
  await refused(A, 'rigid', 'invalid-option', /Option nullSpace must be/);
});

it('finds the rigid motions of more bodies than it has probes for', async () => {
  const [{ A: body, modes }, count] = [freeTruss(16), 40];
  const range = Array.from({ length: count }, (_, i) => i);
  const A = blocks(range.map((i) => range.map((j) => (i === j ? body : null))));
  const balanced = product(A, wave(A.rows));
  const b = balanced.map((value, i) => value + modes[Math.floor(i / body.rows) % 3][i % body.rows]);
  const { diagnosis, iterations, x } = await solve(A, b);
  expect([diagnosis.code, iterations < 10]).toEqual(['inconsistent', true]);
  expect(relativeError(product(A, x), balanced)).toBeLessThan(1e-7);
  for (const mode of modes)
    expect(Math.abs(dot(mode, x.slice(-body.rows))) / dot(mode, mode)).toBeLessThan(1e-7);
});
