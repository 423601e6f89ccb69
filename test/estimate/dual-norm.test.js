// Stopping at the error of the mesh, against dense solves and values from NumPy in f64.
import { describe, expect, it } from 'vitest';
import { dualNormRule, solveDualNorm } from '../../src/estimate/index.ts';
import { convectionDiffusionQ1 } from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import * as ref from '../support/algebra.js';
import { longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { diagonal, scaledMatrix, scaledValues, wellPosed } from '../support/problems.js';
import {
  apply,
  denseSolver,
  difference,
  energyNorm,
  expectRelative,
  inner,
} from '../support/true-errors.js';

const problem = convectionDiffusionQ1(32, { diffusion: 0.1 });
const { A, b, H } = problem;
const rtol = (0.15 * problem.h) / Math.sqrt(0.1);
const exact = denseSolver(A)(b);
const solveH = denseSolver(H);
const trueError = (x) => energyNorm(H, difference(exact, x)) / energyNorm(H, x);

function trueDualNorm(x) {
  const r = difference(b, apply(A, x));
  return Math.sqrt(inner(r, solveH(r)));
}

describe.each(BACKENDS)('dualNormRule on %s', (backend) => {
  const run = (rule, options) =>
    solve(A, b, {
      backend,
      method: 'gmres',
      restart: 140,
      rtol,
      stop: dualNormRule(rule),
      ...options,
    });

  longOnGpu(backend)(
    'stops GMRES at step 70, where the residual needs 134 and the mesh gains nothing more',
    async () => {
      const { x, iterations, rule, converged } = await run({ measure: 'hinv-estimate' });
      expect([converged, iterations, rule.name]).toEqual([true, 70, 'hinv-estimate']);
      expect(trueError(x)).toBeLessThan(rule.value);
      expect(problem.error(x)).toBeLessThan(1.005 * problem.error(exact));
      const precision = 'extended';
      expect(
        (await solve(A, b, { backend, precision, method: 'gmres', restart: 140 })).iterations,
      ).toBe(134);
    },
  );

  it.each([
    ['hinv', 0.871512, 64],
    ['ainv', 0.710762, 64],
    ['hinv-estimate', 0.697389, 70],
    ['ainv-estimate', 0.519515, 70],
  ])('%s is %f at step 10, and fires at step %i', async (measure, atTen, steps) => {
    const { x, iterations, rule, traces } = await run({ measure }, { trace: true });
    expectRelative(traces.estimate[9], atTen, 1e-5);
    expect(iterations).toBe(steps);
    expectRelative(rule.value, traces.estimate[steps - 1], 1e-3);
    if (measure === 'hinv') expectRelative(rule.value, trueDualNorm(x) / energyNorm(H, x), 1e-9);
    if (measure === 'ainv') expectRelative(rule.value, trueError(x), 1e-9);
    expect(trueError(x)).toBeLessThan(rtol);
  });

  it.each(
    [
      ['hinv', { restart: 50 }, 85],
      ['ainv', { restart: 50 }, 83],
      ['hinv-estimate', { restart: 50 }, 91],
      ['ainv-estimate', { restart: 50 }, 90],
      ['hinv', { method: 'fom' }, 63],
      ['ainv', { method: 'fom' }, 60],
      ['hinv-estimate', { method: 'fom' }, 76],
      ['ainv-estimate', { method: 'fom' }, 76],
      ['hinv', { preconditioner: 'ilu0', restart: 30 }, 13],
      ['ainv-estimate', { preconditioner: 'ilu0', restart: 30 }, 14],
    ].filter((_, i) => backend === 'cpu' || [2, 7, 9].includes(i)),
  )('%s with %o fires at step %i', async (measure, options, steps) => {
    const { x, iterations } = await run({ measure }, options);
    expect(iterations).toBe(steps);
    expect(trueError(x)).toBeLessThan(rtol);
  });

  it('delivers 1e-11, far below the floor of f32', async () => {
    const { x, converged } = await run(
      { H },
      { method: 'bicgstab', preconditioner: 'ilu0', rtol: 1e-11 },
    );
    expect(converged).toBe(true);
    expect(trueDualNorm(x) / energyNorm(H, x)).toBeLessThan(1e-11);
  });
});

describe('dualNormRule', () => {
  const run = (rule, options) =>
    solve(A, b, { method: 'gmres', restart: 140, rtol, stop: dualNormRule(rule), ...options });

  it.each([
    ['bicgstab', 51],
    ['qmr', 83],
    ['cgs', 69],
  ])('stops %s near step %i', async (method, steps) => {
    const { x, iterations } = await run({}, { method });
    expect(Math.abs(iterations - steps)).toBeLessThanOrEqual(3);
    expect(trueError(x)).toBeLessThan(rtol);
  });

  it.each([
    [1, 30],
    [0.02, 149],
  ])('stops GMRES for diffusion %f at step %i', async (diffusion, steps) => {
    const other = convectionDiffusionQ1(32, { diffusion });
    const stop = dualNormRule({ measure: 'hinv-estimate' });
    const options = {
      method: 'gmres',
      restart: 160,
      stop,
      rtol: (0.15 * other.h) / Math.sqrt(diffusion),
    };
    expect((await solve(other.A, other.b, options)).iterations).toBe(steps);
  });

  it('is rigorous with a bound on the eigenvalues of H', async () => {
    const lambda = 1.923018e-3;
    const { x, rule, relativeResidual } = await run({ measure: 'bound', lambda });
    expectRelative(
      rule.value,
      (relativeResidual * Math.hypot(...b)) / Math.sqrt(lambda) / energyNorm(H, x),
      1e-9,
    );
    expect(trueDualNorm(x) / energyNorm(H, x)).toBeLessThan(rule.value);
  });

  it('gives the exact value even if the device only approximates H⁻¹', async () => {
    const { x, rule, converged } = await run({ inverse: 'ic0' }, { method: 'auto' });
    expect(converged).toBe(true);
    expectRelative(rule.value, trueDualNorm(x) / energyNorm(H, x), 1e-5);
  });

  it.each(['hinv', 'hinv-estimate', 'ainv-estimate'])(
    '%s takes complex systems at any scale',
    async (measure) => {
      const system = wellPosed({ hermitian: false, complex: true });
      const options = { method: 'gmres', rtol: 1e-4, stop: dualNormRule({ measure }) };
      const plain = await solve(system.A, system.b, options);
      expect(ref.relativeError(plain.x, ref.denseSolve(system.A, system.b))).toBeLessThan(2e-4);
      const scaled = await solve(
        scaledMatrix(system.A, 1e140),
        scaledValues(system.b, 1e-140),
        options,
      );
      expectRelative(scaled.rule.value, plain.rule.value, 1e-6);
    },
  );

  it('refuses what it cannot estimate', async () => {
    const refuse = (rule, options, message) =>
      expectError(() => run(rule, options), 'invalid-option', message);
    await refuse({ measure: 'hinv-estimate' }, { preconditioner: 'ilu0' }, /too early/);
    await refuse({ measure: 'ainv-estimate' }, { method: 'cgs' }, /'gmres'/);
    await refuse({ measure: 'bound' }, {}, /lambda/);
    await refuse({ H: diagonal([1]) }, {}, /1 rows/);
    await expectError(() => run({ H: A }), 'unsuitable-matrix', /Option H needs a symmetric/);
    await expectError(
      () => run({ H: scaledMatrix(H, -1) }),
      'unsuitable-matrix',
      /not positive definite/,
    );
  });
});

describe.each(BACKENDS)('solveDualNorm on %s', (backend) => {
  const run = (options) => solveDualNorm(A, b, { backend, rtol, ...options });
  const MINIMAL = [1.865921, 1.255904, 0.787356, 0.200619];

  it.each([
    ['three-term-gmres', MINIMAL],
    ['gmres', MINIMAL],
    ['three-term-fom', [1.865921, 1.69814, 1.01062, 0.207466]],
  ])('%s has the known dual residuals', async (method, known) => {
    const { x, history, iterations, rule } = await run({ method, restart: 10 });
    known.forEach((value, k) => expectRelative(history[k], value, 1e-5));
    if (known === MINIMAL) expect(iterations).toBe(6);
    expect(history[iterations - 1] / energyNorm(H, x)).toBeGreaterThan(rtol);
    expectRelative(history[iterations], trueDualNorm(x), 1e-3);
    expectRelative(rule.value, trueDualNorm(x) / energyNorm(H, x), 1e-9);
    expect(trueError(x)).toBeLessThan(rule.value);
  });

  it.each(['residual', 'error'])(
    'stops at the same step with inner solves that stop on their %s',
    async (stop) => {
      const inverse = {
        stop,
        type: 'solver',
        method: 'cg',
        preconditioner: 'ic0',
        rtol: 0.01,
        maxIterations: 20,
      };
      const { x, iterations, method } = await run({ inverse });
      expect([method, iterations]).toEqual(['three-term-gmres', 6]);
      expect(trueDualNorm(x) / energyNorm(H, x)).toBeLessThan(rtol);
    },
  );

  longOnGpu(backend).each(['three-term-gmres', 'gmres'])(
    '%s delivers 1e-12 from a guess',
    async (method) => {
      const { x, converged } = await run({ method, restart: 10, rtol: 1e-12, x0: problem.exact });
      expect(converged).toBe(true);
      expect(trueDualNorm(x) / energyNorm(H, x)).toBeLessThan(1e-12);
    },
  );
});

describe('solveDualNorm', () => {
  it.each([
    [1, 2],
    [0.02, 22],
    [0.01, 35],
  ])('stops for diffusion %f at step %i', async (diffusion, steps) => {
    const other = convectionDiffusionQ1(32, { diffusion });
    const options = { H: other.H, rtol: (0.15 * other.h) / Math.sqrt(diffusion) };
    expect((await solveDualNorm(other.A, other.b, options)).iterations).toBe(steps);
  });

  it.each(['three-term-gmres', 'three-term-fom', 'gmres'])(
    '%s takes complex systems at any scale',
    async (method) => {
      const system = wellPosed({ hermitian: false, complex: true });
      const { x, iterations } = await solveDualNorm(scaledMatrix(system.A, 1e140), system.b, {
        method,
      });
      expect(
        ref.relativeError(scaledValues(x, 1e140), ref.denseSolve(system.A, system.b)),
      ).toBeLessThan(2e-8);
      expect(iterations).toBeLessThan(25);
    },
  );

  it('takes GMRES if H⁻¹ is only a preconditioner', async () => {
    const { x, method } = await solveDualNorm(A, b, { inverse: 'ic0', rtol: 1e-6 });
    expect(method).toBe('gmres');
    expect(trueDualNorm(x) / energyNorm(H, x)).toBeLessThan(1e-6);
  });

  it('takes an operator, a zero b and an absolute tolerance', async () => {
    const operator = { rows: A.rows, cols: A.cols, apply: (x, y) => y.set(apply(A, x)) };
    const result = await solveDualNorm(operator, b, { H, rtol: 0, atol: 0.21 });
    expect(result).toMatchObject({ converged: true, iterations: 3, method: 'gmres' });
    expect(await solveDualNorm(A, scaledValues(b, 0), { x0: b })).toMatchObject({
      converged: true,
      iterations: 0,
    });
  });

  it('claims nothing below the reach of f64', async () => {
    const { x, reason } = await solveDualNorm(A, b, { rtol: 1e-19 });
    expect(reason).toBe('stagnation');
    expect(trueError(x)).toBeLessThan(1e-13);
  });

  it('refuses a method that does not suit', async () => {
    await expectError(
      () => solveDualNorm(A, b, { method: 'minres' }),
      'unsuitable-matrix',
      /symmetric/,
    );
    const options = { method: 'three-term-fom', H: scaledMatrix(H, 2) };
    await expectError(() => solveDualNorm(A, b, options), 'unsuitable-matrix', /symmetric part/);
    await expectError(
      () => solveDualNorm(A, b, { preconditioner: 'amg' }),
      'invalid-option',
      /Unknown/,
    );
  });
});
