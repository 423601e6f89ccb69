import { describe, expect, it } from 'vitest';
import { METHODS } from '../../src/drivers/registry.ts';
import { product, relativeError, trueResidual } from '../support/algebra.js';
import { itEachOn } from '../support/breadth.js';
import { BACKENDS, solveWith } from '../support/devices.js';
import { ones, tichy, tridiagonal, wellPosed, zhouWalker } from '../support/problems.js';
import { expectWithin, referenceTools } from '../support/reference.js';

const isMonotone = (history, slack) =>
  history.every((size, k) => k === 0 || size <= history[k - 1] * (1 + slack));

describe.each(BACKENDS)('residual smoothing on %s', (backend) => {
  const { run, after, close, onCpu } = referenceTools(backend);
  const [A, b] = [zhouWalker(10, 5, 5), ones(100)];

  itEachOn(
    backend,
    [
      ['bicg', false, 8.871338412e-1, 3.82404748e-1, 4.107884251e-1, 2.391670714e-1, 4e-5],
      ['cgs', false, 2.627849097e2, 9.808726048e-1, 1.033102327, 9.850659768e-1, 4e-5],
      ['cgs', true, 1.416036578e1, 7.95210594e-1, 8.256531232e-1, 8.402209735e-1, 4e-5],
      // f32 scatters this row by up to 1%.
      [
        'bicgstab',
        false,
        2.911104695e-2,
        2.774912232e-2,
        3.724245181e-2,
        1.909752096e-2,
        1e-8,
        'extended',
      ],
      ['bicgstab', true, 2.399553133e-1, 2.379803235e-1, 3.002287258e-1, 1.270108972e-1, 4e-5],
    ],
    (row) => row.at(-1) !== 'extended',
  )(
    'of %s, half steps %s, has the known values',
    async (method, halfSteps, base, mr, qmr, tau, f32, precision) => {
      const smoothed = (type) =>
        after(10, A, b, { method, smoothing: { type, halfSteps }, precision, trace: true });
      const [minimal, quasi] = [await smoothed('mr'), await smoothed('qmr')];
      close(minimal.relativeResidual, mr, { f32 });
      expect(isMonotone(minimal.history, 1e-6)).toBe(true);
      close(quasi.relativeResidual, qmr, { f32 });
      if (!onCpu) return;
      close(quasi.traces.baseResidual[9], base);
      close(quasi.traces.quasiResidual[9], tau);
      expect(quasi.traces.weight.every((eta) => eta > 0 && eta <= 1)).toBe(true);
    },
  );

  it('takes weights and a window', async () => {
    const residual = async (smoothing) =>
      (await after(10, A, b, { method: 'bicg', smoothing })).relativeResidual;
    const weights = Array.from({ length: 11 }, (_, k) => 1 / (k + 1));
    close(await residual({ type: 'qmr', weights }), 4.772405491e-1);
    close(await residual({ type: 'mr', window: 2 }), 1.725400413e-1);
    // The value of GMRES.
    close(await residual({ type: 'mr', window: 10 }), 1.375280237e-1, { f32: 1e-3 });
  });

  it('makes QMR of BiCG, QMRCGSTAB of BiCGSTAB, and GMRES of FOM', async () => {
    const x = async (options, ...system) => (await after(10, ...system, options)).x;
    const bound = onCpu ? 1e-12 : 1e-4;
    const smoothedBicg = await x({ method: 'bicg', smoothing: 'qmr' }, A, b);
    expect(relativeError(smoothedBicg, await x({ method: 'qmr' }, A, b))).toBeLessThan(bound);
    close((await after(10, A, b, { method: 'qmrcgstab' })).relativeResidual, 3.002287258e-1);
    const skew = [tridiagonal(40, -1, 0.05, 1), ones(40).map((_, i) => ({ 0: 1, 39: -1 })[i] ?? 0)];
    const gmres = await x({ method: 'gmres' }, ...skew);
    for (const smoothing of ['mr', 'qmr'])
      expect(relativeError(await x({ method: 'fom', smoothing }, ...skew), gmres)).toBeLessThan(
        bound,
      );
  });

  it('leaves GMRES as it is, or makes it worse', async () => {
    const residual = async (smoothing) =>
      (await after(10, zhouWalker(10, 5, 20), b, { method: 'gmres', smoothing })).relativeResidual;
    close(await residual('mr'), 3.015934197e-1);
    close(await residual('qmr'), 4.059354942e-1);
  });

  itEachOn(
    backend,
    [
      ['bicg', { type: 'mr', window: 2 }],
      ['cgs', { type: 'mr', halfSteps: true, repeat: 2 }],
      ['fom', 'qmr'],
    ],
    ([method]) => method !== 'cgs',
  )(
    '%s with %j reaches 1e-12, in the same steps at any batch length',
    async (method, smoothing) => {
      const options = { backend, method, smoothing, rtol: 1e-12, restart: 20, trace: true };
      const { x, converged, history, traces, matvecs } = await solveWith(
        { batchSteps: 1 },
        A,
        b,
        options,
      );
      expect(converged).toBe(true);
      expect(trueResidual(A, x, b)).toBeLessThanOrEqual(1e-12);
      expect(await solveWith({ batchSteps: 50 }, A, b, options)).toMatchObject({
        x,
        history,
        traces,
        matvecs,
      });
    },
  );

  it('minimizes a weighted norm', async () => {
    const normWeights = b.map((_, i) => (i < 30 ? 1000 : 1));
    const weighted = async (steps, smoothing) => {
      const Ax = product(A, (await after(steps, A, b, { method: 'bicg', smoothing })).x);
      return Math.hypot(...b.map((value, i) => Math.sqrt(normWeights[i]) * (value - Ax[i])));
    };
    const sizes = [];
    for (const steps of [2, 4, 6, 8])
      sizes.push(await weighted(steps, { type: 'mr', normWeights }));
    expect(isMonotone(sizes, 1e-5)).toBe(true);
    expect(sizes[3]).toBeLessThan(await weighted(8, 'mr'));
  });

  it('a small backward error ends any method sooner than a small residual', async () => {
    const { A: matrix, b: rhs } = tichy();
    const x0 = ones(100).fill(3);
    for (const method of ['bicgstab', 'tfqmr', 'fom', 'auto']) {
      const options = { method, rtol: 1e-10, x0, preconditioner: 'none' };
      const result = await run(matrix, rhs, { ...options, stop: 'backward-error' });
      const [size, length] = [matrix.values, result.x].map((values) => Math.hypot(...values));
      const expected =
        trueResidual(matrix, result.x, rhs) / (1 + (size * length) / Math.hypot(...rhs));
      expect(result.converged).toBe(true);
      expect(result.rule.value / expected).toBeCloseTo(1, 4);
      expect(expected).toBeLessThanOrEqual(1e-10);
      expect(result.iterations).toBeLessThan((await run(matrix, rhs, options)).iterations);
    }
  });
});

describe('residual smoothing in f64', () => {
  const { run, after, close } = referenceTools('cpu');

  it.each(Object.keys(METHODS).filter((name) => !METHODS[name].block && name !== 'direct'))(
    'wraps %s',
    async (method) => {
      const { A, b } = wellPosed({ hermitian: Boolean(METHODS[method].hermitian), complex: true });
      const options = { method, preconditioner: 'jacobi', rtol: 1e-10 };
      const result = await run(A, b, { ...options, smoothing: 'mr', trace: true });
      expect(result.converged).toBe(true);
      expect(isMonotone(result.history, 1e-4)).toBe(true);
      result.traces.baseResidual.forEach((size, k) =>
        expect(result.history[k + 1]).toBeLessThan(1.001 * size),
      );
      const backward = await run(A, b, { ...options, stop: 'backward-error' });
      expect(backward.converged).toBe(true);
      expectWithin(backward.rule.value, 1e-13, 1e-10);
    },
  );

  it('smooths CGS as Tichý did', async () => {
    const { A, b } = tichy();
    const { history, iterations } = await run(A, b, { method: 'cgs', smoothing: 'mr' });
    close(history[4], 9.543945e-1, { digits: 8 });
    close(history[12], 3.2414073e-1, { digits: 8 });
    expect(iterations).toBe(27);
  });

  it.each([
    [{ method: 'cgs', smoothing: 'mr' }, 180],
    [{ method: 'cgs', smoothing: 'qmr' }, 182],
    [{ method: 'tfqmr' }, 364],
  ])(
    '%j passes 1e-4 within a tenth of step %i, though CGS peaks at 1e9',
    async (options, steps) => {
      const { iterations } = await run(zhouWalker(100, 5, 5), ones(10_000), {
        ...options,
        rtol: 1e-4,
      });
      expectWithin(iterations, 0.9 * steps, 1.1 * steps);
    },
  );

  it('smooths a smoothed sequence again', async () => {
    const [A, b] = [zhouWalker(10, 5, 5), ones(100)];
    const twice = await after(10, A, b, { method: 'bicg', smoothing: { type: 'qmr', repeat: 2 } });
    const ofQmr = await after(10, A, b, { method: 'qmr', smoothing: 'qmr' });
    expect(relativeError(twice.x, ofQmr.x)).toBeLessThan(1e-12);
  });

  it.each([
    ['mr', 1.2e-10],
    ['qmr', 1e-10],
  ])('%s does not follow a false residual, and restarts to get past it', async (type, floor) => {
    const [A, b] = [zhouWalker(100, 50, 50), ones(10_000)];
    const smoothing = { type, restart: false };
    const stuck = await after(400, A, b, { method: 'bicg', smoothing, trace: true });
    expect(stuck.traces.baseResidual[399]).toBeLessThan(1e-15);
    expectWithin(stuck.history[400], floor / 10, 10 * floor);
    expectWithin(stuck.relativeResidual, 3e-11, 3e-9);
    expectWithin(
      stuck.history.findIndex((size) => size < 1e-8),
      217,
      265,
    );
    const restarted = await after(563, A, b, { method: 'bicg', smoothing: type });
    expect(restarted.relativeResidual).toBeLessThan(6e-13);
  });
});
