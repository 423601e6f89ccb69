import { describe, expect, it } from 'vitest';
import { denseSolve, relativeError } from '../support/algebra.js';
import { itEachOn, longIt, longOnGpu } from '../support/breadth.js';
import { BACKENDS, PROFILES, solveWith } from '../support/devices.js';
import {
  blockRhs,
  blockRhsUpTo,
  convection20,
  grid,
  ones,
  wellPosed,
  zhouWalker,
} from '../support/problems.js';
import { blockResidual, expectWithin, referenceTools } from '../support/reference.js';

const laplacian = (centre) => grid(20, { centre, west: -1, east: -1, south: -1, north: -1 });
const complexRhs = (count) =>
  blockRhsUpTo(count).map((re, j) => ({ re, im: blockRhs(j + 1 + count) }));
const SYSTEMS = {
  Laplace: [laplacian(4), blockRhsUpTo(3)],
  convection: [convection20(), blockRhsUpTo(3)],
  Helmholtz: [laplacian([3.5, 0.1]), complexRhs(3)],
};
/** The default precision may lose a start in f32 before it moves to float pairs. */
const MIXED_COST = { usual: 3, unstable: 12 };
const PLAIN = { type: 'block-bicgstab', form: 'plain' };
const PLAIN_BICG = { type: 'block-bicg', form: 'plain' };
const ORIGINAL = { type: 'block-qmr', form: 'original' };

/** The right-hand sides that stand in for Zhang's random ones. */
const zhang = (count, rows) =>
  Array.from({ length: count }, (_, j) =>
    ones(rows).map(
      (_one, k) => ((7 * (k + 1) ** 2 * (j + 1) + 13 * (k + 1) + 29 * (j + 1)) % 101) / 101,
    ),
  );

const h = 1 / 32;
/** Stands in for Zhang's Example 2, on which global BiCG peaks. */
const PEAKING = {
  A: grid(31, {
    centre: 4 - 80 * h * h,
    west: -1 - 25 * h,
    east: -1 + 25 * h,
    south: -1 - 50 * h,
    north: -1 + 50 * h,
  }),
  B: zhang(10, 961),
};

describe.each(BACKENDS)('block recurrences on %s', (backend) => {
  const { run, after, close, onCpu } = referenceTools(backend);

  itEachOn(
    backend,
    [
      ['block-cg', 'Laplace', 4.869019735e-1, 2.007197562e-1, 7.749523744e-2, 52],
      [PLAIN_BICG, 'convection', 4.995470472e-1, 2.861398423e-1, 1.643700242, 64],
      ['block-bicg', 'convection', 4.995470472e-1, 2.861398423e-1, 1.643700242, 57],
      ['block-bicgstab', 'convection', 2.942915523e-1, 8.070376289e-2, 4.132564783e-2, 35],
      [PLAIN, 'convection', 2.942915523e-1, 8.070376289e-2, 4.132564783e-2, 35],
      ['block-bicgstab', 'Helmholtz', 3.650003833e-1, 7.222327748e-1, 2.947599e-1, 97],
      [ORIGINAL, 'Helmholtz', 8.394643759e-1, 6.702056097e-1, 5.17731272e-1, 79],
      ['block-qmr', 'Helmholtz', 8.140520716e-1, 5.077483672e-1, 3.806614929e-1, 75],
      ['block-qmr', 'Laplace', 4.371560627e-1, 1.199792978e-1, 4.268029224e-2, 51],
    ],
    ([, name]) => name === 'Laplace',
  )("%j on the %s problem has Kozlov's iterates", async (method, name, one, five, ten, steps) => {
    const [A, B] = SYSTEMS[name];
    const residual = async (count, preconditioner) => {
      const result = await after(count, A, B, { method, preconditioner });
      close(result.history[count], blockResidual(A, B, result), { digits: 8, f32: 1e-3 });
      return blockResidual(A, B, result);
    };
    close(await residual(1), one);
    close(await residual(5), five, { f32: 1e-3 });
    const result = await run(A, B, { method });
    expect(result.converged).toBe(true);
    if (!onCpu)
      return expect(result.iterations).toBeLessThanOrEqual(
        MIXED_COST[method.form ? 'unstable' : 'usual'] * steps,
      );
    for (const preconditioner of ['none', 'jacobi'])
      close(await residual(10, preconditioner), ten, { digits: 7 });
    expectWithin(result.iterations, 0.95 * steps, 1.05 * steps);
  });

  itEachOn(
    backend,
    [
      [{ method: 'global-bicg' }, 5.29704314],
      [{ method: 'global-bicg', smoothing: 'mr' }, 6.557053165e-1],
      [{ method: 'global-fom' }, 5.722522005e-1],
      [{ method: 'global-gmres' }, 3.16127234e-1],
      [{ method: 'global-hybrid' }, 5.653007123e-1],
      [{ method: 'block-bicg', precision: 'extended' }, 4.141938172e-1],
      [{ method: 'block-bicg', precision: 'extended', smoothing: 'mr' }, 2.920318607e-1],
    ],
    ([{ precision }]) => !precision,
  )("%j has the residual of Zhang's small case", async (options, expected) => {
    const [A, B] = [zhouWalker(10, 5, 20), zhang(3, 100)];
    close(blockResidual(A, B, await after(10, A, B, options)), expected, { digits: 9, f32: 1e-3 });
    const result = await run(A, B, { ...options, rtol: 1e-7 });
    expect(result.converged).toBe(true);
    if (onCpu && options.method === 'global-bicg') expect(result.iterations).toBe(28);
  });

  longOnGpu(backend).each([
    ['global-bicg', 'mr'],
    ['global-bicg', 'qmr'],
  ])('%s with %s smoothing gets past a peak of 1e3', async (method, smoothing) => {
    const { A, B } = PEAKING;
    const result = await run(A, B, { method, smoothing, rtol: 1e-7 });
    expect(result.converged).toBe(true);
    expect(result.iterations).toBeLessThan(onCpu ? 120 : 200);
  });

  it('the weights of global smoothing and of the hybrid may leave [0, 1]', async () => {
    const [A, B] = [zhouWalker(10, 5, 20), zhang(3, 100)];
    const { traces } = await after(10, A, B, {
      method: 'global-bicg',
      smoothing: 'mr',
      trace: true,
    });
    close(traces.weight[0], 2.827914281e-1);
    close(traces.weight[4], -2.523047893e-2, { f32: 1e-3 });
    close(
      (await after(10, A, B, { method: 'global-hybrid', trace: true })).traces.weight[9],
      1.017174092,
    );
  });

  longOnGpu(backend).each([
    [PLAIN_BICG],
    [PLAIN],
    [ORIGINAL],
    [{ type: 'global-hybrid', partner: 'gmres' }],
  ])('%j solves complex systems with a preconditioner', async (method) => {
    const { A, b } = wellPosed({ complex: true, symmetric: method === ORIGINAL });
    const B = [b, { re: b.im, im: b.re }, blockRhs(1, 49)];
    const { x } = await run(A, B, {
      method,
      rtol: 1e-11,
      preconditioner: onCpu ? 'sgs' : 'jacobi',
    });
    B.forEach((column, j) => expect(relativeError(x[j], denseSolve(A, column))).toBeLessThan(1e-9));
  });
});

describe('block recurrences in f32', () => {
  const { run, after, close } = referenceTools('webgpu');
  const f32 = { precision: 'f32', rtol: 1e-5 };

  it('regularized block BiCGStab converges where the plain form stalls', async () => {
    const [A, B] = [convection20(), blockRhsUpTo(8)];
    const result = await run(A, B, { ...f32, method: 'block-bicgstab' });
    expect(result.converged).toBe(true);
    expectWithin(result.iterations, 20, 28);
    const plain = await run(A, B, { ...f32, method: PLAIN, maxIterations: 2 * result.iterations });
    expect(plain.relativeResidual).toBeGreaterThan(1e-4);
  });

  it('block CG takes the steps of f64', async () => {
    for (const [count, steps] of [
      [3, 40],
      [8, 27],
    ]) {
      const result = await run(laplacian(4), blockRhsUpTo(count), { ...f32, method: 'block-cg' });
      expect(result.converged).toBe(true);
      // The stop is on the Frobenius norm, which is a little stricter than the worst column.
      expectWithin(result.iterations, steps, steps + 2);
    }
  });

  longIt('the small matrices are the same on many threads', async () => {
    const [A, B] = SYSTEMS.Helmholtz;
    const options = {
      backend: 'webgpu',
      method: 'block-qmr',
      precision: 'f32',
      rtol: 0,
      maxIterations: 5,
    };
    close(
      blockResidual(A, B, await solveWith({ profile: PROFILES.hardware }, A, B, options)),
      5.077483672e-1,
    );
    close(blockResidual(A, B, await after(5, A, B, options)), 5.077483672e-1);
  });
});

describe('global smoothing in f64', () => {
  const { run, after, close } = referenceTools('cpu');
  const { A, B } = PEAKING;

  it('is monotone where global BiCG peaks', async () => {
    close(blockResidual(A, B, await after(20, A, B, { method: 'global-bicg' })), 9.734068401e2, {
      digits: 8,
    });
    const { history, converged, iterations } = await run(A, B, {
      method: 'global-bicg',
      smoothing: 'mr',
      rtol: 1e-7,
    });
    close(history[20], 8.756259289e-1, { digits: 8 });
    expect(history.toSorted((a, b) => b - a)).toEqual(history);
    expect(converged).toBe(true);
    // The textbook takes 87 steps, through near-breakdowns at which this restarts.
    expect(iterations).toBeLessThanOrEqual(87);
  });
});
