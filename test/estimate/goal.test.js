// The primal and dual systems together, against dense solves and values from NumPy in f64.
import { describe, expect, it } from 'vitest';
import { solveGoal } from '../../src/estimate/index.ts';
import * as ref from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { fromEntries, mapEntries, scaledValues, wellPosed } from '../support/problems.js';
import {
  apply,
  denseSolver,
  difference,
  drift,
  expectRelative,
  inner,
  PRECISE,
  tabulate,
} from '../support/true-errors.js';

const A = drift(30, 0.3, 0.1);
const transposed = mapEntries(A, (i, j, value) => [[j, i, value]]);
const b = tabulate(900, (i) => (1 + Math.sin(i * i) / 2) / 961);
const c = tabulate(900, (i) => (1 + Math.cos(i * i) / 2) / 900);
const goal = inner(c, denseSolver(A)(b));
const warm = {
  x0: tabulate(900, () => 0.02),
  y0: tabulate(900, () => 0.01),
  preconditioner: 'ilu0',
  rtol: 0,
  atol: 1e-9,
};

/** Poisson's equation on a cross; the goal is the mean over a small square (Dolejší and Tichý 2020). */
function cross(m) {
  const indices = new Map();
  for (let j = 1 - 2 * m; j < 2 * m; j++) {
    for (let i = 1 - 2 * m; i < 2 * m; i++)
      if (Math.abs(i) < m || Math.abs(j) < m) indices.set(`${i} ${j}`, [indices.size, i, j]);
  }
  const points = [...indices.values()];
  const entries = points.flatMap(([row, i, j]) =>
    [
      [0, 0],
      [1, 0],
      [-1, 0],
      [0, 1],
      [0, -1],
    ].flatMap(([di, dj]) => {
      const other = indices.get(`${i + di} ${j + dj}`);
      return other ? [[row, other[0], di || dj ? -1 : 4]] : [];
    }),
  );
  const side = m / 5;
  const weight = (k) => (k < 0 || k > side ? 0 : (k % side === 0 ? 0.5 : 1) / side);
  return [
    fromEntries(points.length, points.length, entries),
    points.map(() => 1 / m ** 2),
    points.map(([, i, j]) => weight(i - 6 * side) * weight(j - side)),
  ];
}
const CROSS = { input: cross(20), value: 0.40568964288 };

describe.each(PRECISE)('solveGoal on $backend', (where) => {
  const run = (options) => solveGoal(A, b, c, { ...where, ...warm, ...options });

  it('gives the three values and their estimates', async () => {
    const { history, estimates } = await run();
    expectRelative(goal, 1.7605486095672e-2, 1e-12);
    expectRelative(history.sum[0], 5.464065524673e-3, 1e-12);
    const { primal, dual, corrected, sum, eta, dualEta } = history;
    const curves = [
      primal,
      dual,
      corrected,
      sum,
      eta,
      dualEta,
      estimates.primal,
      estimates.corrected,
      estimates.sum,
    ];
    const expected = {
      5: [
        1.9081939817e-2, 1.3794068675e-2, 1.8159748734e-2, 1.8159748734e-2, -9.22191083e-4,
        4.36568006e-3, -1.47345755e-3, -5.54262759e-4, -5.54262759e-4,
      ],
      10: [
        1.8388092565e-2, 1.7601624613e-2, 1.7606307808e-2, 1.7606307808e-2, -7.81784758e-4,
        4.68319486e-6, -7.83061856e-4, -8.217118e-7, -8.217118e-7,
      ],
    };
    for (const k of [5, 10]) {
      curves.forEach((curve, i) => expectRelative(curve[k], expected[k][i], 1e-7));
      for (const name of ['primal', 'dual', 'corrected', 'sum'])
        expectRelative(estimates[name][k], goal - history[name][k], 0.02);
      expect(history.orthogonality[k]).toBeLessThan(1e-9);
    }
  });

  it.each([
    ['zeta', 15, 25],
    ['eta', 22, 22],
    ['sigma', 22, 32],
    ['preconditioned-residual', 29, 29],
  ])('%s fires at step %i', async (stop, iteration, iterations) => {
    const result = await run({ stop });
    expect(result).toMatchObject({ converged: true, iterations, rule: { name: stop, iteration } });
    expect(result.rule.value).toBeLessThanOrEqual(1e-9);
    expect(Math.abs(result.value - goal)).toBeLessThan(1e-9);
    expectRelative(result.relativeResidual, ref.trueResidual(A, result.x, b), 1e-3);
    if (stop === 'zeta') expectRelative(Math.abs(result.history.primal[15] - goal), 3e-6, 0.02);
    else expect(Math.abs(inner(c, result.x) - goal)).toBeLessThan(1e-9);
  });

  it('stops at step 38 on the cross', async () => {
    const result = await solveGoal(...CROSS.input, {
      ...where,
      preconditioner: 'ilu0',
      rtol: 0,
      atol: 1e-9,
    });
    expectRelative(result.history.sum[10], 0.2235507, 1e-6);
    expect(result.rule.iteration).toBe(38);
    expect(Math.abs(result.value - CROSS.value)).toBeLessThan(2e-11);
  });
});

describe('solveGoal in f32 arithmetic', () => {
  it.each(['sigma', 'zeta'])('delivers the 1e-13 that %s claims', async (stop) => {
    const result = await solveGoal(A, b, c, { ...warm, backend: 'webgpu', stop, atol: 1e-13 });
    expect(result).toMatchObject({ converged: true, precision: 'mixed' });
    expect(Math.abs(result.value - goal)).toBeLessThan(1e-13);
    if (stop === 'sigma') expect(Math.abs(inner(c, result.x) - goal)).toBeLessThan(1e-13);
  });

  it('is not misled by the sum on the cross', async () => {
    const options = {
      backend: 'webgpu',
      preconditioner: 'ilu0',
      stop: 'zeta',
      rtol: 0,
      atol: 1e-9,
    };
    const result = await solveGoal(...CROSS.input, options);
    expect(result.converged).toBe(true);
    expect(Math.abs(result.value - CROSS.value)).toBeLessThan(1e-9);
  });

  it('solves both systems to a residual', async () => {
    const { x, y } = await solveGoal(A, b, c, {
      backend: 'webgpu',
      preconditioner: 'ilu0',
      stop: 'residual',
      rtol: 1e-11,
    });
    expect(ref.trueResidual(A, x, b)).toBeLessThanOrEqual(1e-11);
    expect(ref.trueResidual(transposed, y, c)).toBeLessThanOrEqual(1e-11);
  });
});

describe('solveGoal', () => {
  it.each(PRECISE)("asks a caller's rule on $backend, without disturbing BiCG", async (where) => {
    const seen = [];
    const stop = async ({ x, y, eta, dualEta, iteration }) => {
      seen.push(iteration);
      expectRelative(eta, inner(y, difference(b, apply(A, x))), 1e-4);
      return Math.max(Math.abs(eta), Math.abs(dualEta)) <= 1e-9;
    };
    const result = await solveGoal(A, b, c, { ...warm, ...where, stop, checkEvery: 11 });
    expect(seen).toEqual([11, 22]);
    expect(result).toMatchObject({ converged: true, iterations: 22, rule: { name: 'custom' } });
  });

  it("evaluates another solver's x and y", async () => {
    const result = await solveGoal(A, b, c, { ...warm, maxIterations: 0 });
    expectRelative(result.value, 5.464065524673e-3, 1e-12);
    expect(result).toMatchObject({ converged: false, x: warm.x0, y: warm.y0 });
  });

  it('conjugates the dual system', async () => {
    const { A: C, b: f } = wellPosed({ hermitian: false, complex: true });
    const g = { re: f.im, im: f.re };
    const exact = ref.dot(ref.pairs(g), ref.pairs(ref.denseSolve(C, f)));
    const { value, y } = await solveGoal(C, f, g, { x0: g, y0: f, preconditioner: 'jacobi' });
    for (const found of [[value.re, value.im], ref.dot(ref.pairs(y), ref.pairs(f))])
      expect(ref.abs(ref.minus(found, exact))).toBeLessThan(1e-8 * ref.abs(exact));
  });

  it('takes block ILU(0), whose blocks are here the lines of the grid', async () => {
    const preconditioner = { type: 'block-ilu0', blockSize: 30 };
    const { y, iterations } = await solveGoal(A, b, c, { preconditioner, stop: 'residual' });
    expect(iterations).toBe(1);
    expect(ref.trueResidual(transposed, y, c)).toBeLessThan(1e-12);
  });

  it('solves the dual system even if b is zero', async () => {
    const { x, y, converged } = await solveGoal(A, scaledValues(b, 0), c, { stop: 'residual' });
    expect([converged, Math.hypot(...x)]).toEqual([true, 0]);
    expect(ref.trueResidual(transposed, y, c)).toBeLessThanOrEqual(1e-8);
  });

  it('claims nothing below the reach of f64', async () => {
    const result = await solveGoal(A, b, c, { ...warm, atol: 1e-22 });
    expect(result.reason).toBe('stagnation');
    expect(result.rule.value).toBeGreaterThan(1e-22);
    expectRelative(result.value, goal, 1e-13);
  });

  it('refuses rules that cannot work', async () => {
    const refuse = (options, message) =>
      expectError(() => solveGoal(A, b, c, options), 'invalid-option', message);
    await refuse({ stop: 'eta' }, /zero start/);
    await refuse({ stop: 'tau' }, /'sigma'/);
    await refuse({ checkEvery: 5 }, /needs a function/);
    await refuse({ stop: () => 1e-3, checkEvery: 5 }, /true or false/);
  });
});
