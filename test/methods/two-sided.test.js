import { describe, expect, it } from 'vitest';
import { convectionDiffusion2d } from '../../src/gallery/index.ts';
import { shadowForResiduals } from '../../src/processes/index.ts';
import { denseSolve, relativeError, trueResidual } from '../support/algebra.js';
import { itEachOn, longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import {
  blockRhs,
  cyclicShift,
  diagonal,
  ones,
  scaledMatrix,
  scaledValues,
  tichy,
  tridiagonal,
  unitVector,
  wellPosed,
} from '../support/problems.js';
import { expectWithin, referenceTools } from '../support/reference.js';

const THREE_TERM = { type: 'bicg', form: 'three-term' };
const CLASSICAL = { type: 'qmr', form: 'classical' };
const COUPLED = { type: 'qmr', form: 'coupled' };
const DEGREE_4 = { type: 'bicgstab-l', degree: 4 };
const VARIANTS = [THREE_TERM, CLASSICAL, COUPLED, DEGREE_4, { type: 'bicgstab', safeguard: 0.7 }];
const NAMES = [
  'bicg',
  'qmr',
  'cgs',
  'tfqmr',
  'qmrcgstab',
  'bicgstab',
  'bicgstab2',
  'bicg-mr2',
  'bicgstab-l',
];
const each = (methods) => it.each(methods.map((method) => [method]));

/** The model problem of Henningsen (2018). */
const model = convectionDiffusion2d(32, { diffusion: 1, velocity: [Math.SQRT1_2, Math.SQRT1_2] });

describe.each(BACKENDS)('the two-sided family on %s', (backend) => {
  const { run, after, close, onCpu } = referenceTools(backend);

  itEachOn(
    backend,
    [
      ['bicg', 9.7185224e-1, 3.2928009e-1, 39, 'mixed'],
      [THREE_TERM, 9.7185224e-1, 3.2928009e-1, 39, 'mixed'],
      ['qmr', 5.7848859e-1, 2.6516425e-1, 39, 'mixed'],
      [COUPLED, 5.7848859e-1, 2.6516425e-1, 39, 'mixed'],
      ['cgs', 3.1743361, 5.9729826e-1, 27, 'extended'],
      ['tfqmr', 7.639076e-1, 4.1472557e-1, 27, 'extended'],
      ['bicgstab', 3.6984656e-1, 1.7073737e-4, 23, 'extended'],
      ['bicgstab2', 2.9663446e-1, 2.1920177e-4, 24, 'extended'],
      ['bicgstab-l', 2.9663446e-1, 2.1920177e-4, 24, 'extended'],
      ['bicg-mr2', 2.8382529e-1, 2.2951988e-4, 24, 'extended'],
      [DEGREE_4, 2.834674e-1, 1.5118271e-4, 24, 'extended'],
    ],
    (row) => row.at(-1) === 'mixed',
  )("%j has Tichý's residuals", async (method, four, twelve, steps, precision) => {
    const { A, b } = tichy();
    const halves = method === 'tfqmr' ? 2 : 1;
    // The diagonal is constant, so Jacobi changes nothing but the code that runs.
    for (const preconditioner of onCpu ? ['none', 'jacobi'] : ['none']) {
      const options = { method, preconditioner };
      close((await after(4 * halves, A, b, options)).relativeResidual, four, { digits: 8 });
      // By then f32 scatters the residuals of product methods by up to 1%.
      const late = await after(12 * halves, A, b, { ...options, precision });
      close(late.relativeResidual, twelve, { digits: 8, f32: precision === 'mixed' ? 1e-4 : 1e-6 });
    }
    if (onCpu) expect((await run(A, b, { method })).iterations).toBe(steps * halves);
  });

  it.each([
    ['qmr', [5.527556276e-1, 1.698336646e-1], [5.519595417e-1, 1.593959237e-1]],
    [CLASSICAL, [5.527658637e-1, 1.699127774e-1], [5.507627303e-1, 1.533635778e-1]],
    ['tfqmr', [9.37649722e-1, 9.376491606e-1], [9.390013704e-1, 9.390011118e-1]],
    ['bicg', [1.564242337, 2.562967251e-1], []],
  ])("%j has the model problem's early residuals", async (method, residuals, quasi) => {
    const result = await after(20, model, ones(1024), { method, trace: true });
    close(result.history[10], residuals[0]);
    close(result.relativeResidual, residuals[1]);
    quasi.forEach((value, i) => close(result.traces.quasiResidual[10 * i + 9], value));
  });

  longOnGpu(backend)('QMR takes 83 steps on the model problem in full precision', async () => {
    const options = { method: 'qmr', precision: 'extended', rtol: 1e-6, trace: true };
    const result = await run(model, ones(1024), options);
    expect(result).toMatchObject({ converged: true, iterations: 83 });
    expect(result.traces.quasiResidual[81]).toBeGreaterThan(1e-6);
    close(result.traces.quasiResidual[82], 7.655872e-7, { digits: 5, f32: 1e-3 });
    close(result.relativeResidual, 6.70811e-7, { digits: 5, f32: 1e-3 });
    const mixed = await run(model, ones(1024), {
      method: 'qmr',
      rtol: 1e-6,
      maxIterations: 2 * 83,
    });
    expect(mixed.converged).toBe(true);
  });

  it.each(['qmr', 'tfqmr'])(
    '%s does not take its quasi-residual for the truth in f32',
    async (method) => {
      const options = { method, precision: 'f32', rtol: 1e-6, maxIterations: 200 };
      const { x, converged } = await run(model, ones(1024), options);
      expect(converged).toBe(trueResidual(model, x, ones(1024)) <= 1e-6);
      expect(x.every(Number.isFinite)).toBe(true);
    },
  );

  longOnGpu(backend).each([
    ['qmr', 9.049647076e-3, 1.022292734e-2],
    [CLASSICAL, 9.79116667e-3, 2.813799667e-3],
    ['tfqmr', 2.325682288e-2, 3.581148499e-2],
  ])('%j has the known residuals for complex data', async (method, residual, quasi) => {
    const A = tridiagonal(20, [-1, 0.5], [4, 1], -2);
    const b = { re: ones(20), im: ones(20).map((_, k) => (k + 1) / 20) };
    const result = await after(6, A, b, { method, trace: true });
    close(result.relativeResidual, residual);
    close(result.traces.quasiResidual[5], quasi);
  });

  each([...NAMES, ...VARIANTS])('%j reaches 1e-10 on the model problem', async (method) => {
    const result = await run(model, ones(1024), { method, rtol: 1e-10 });
    expect(result.converged).toBe(true);
    expect(trueResidual(model, result.x, ones(1024))).toBeLessThanOrEqual(1e-10);
  });

  longOnGpu(backend).each(VARIANTS)(
    '%j solves a complex system with a preconditioner',
    async (method) => {
      const { A, b } = wellPosed({ hermitian: false, complex: true });
      const result = await run(A, b, {
        method,
        rtol: 1e-11,
        preconditioner: onCpu ? 'ilu0' : 'jacobi',
      });
      expect(relativeError(result.x, denseSolve(A, b))).toBeLessThan(1e-9);
    },
  );

  it('ends at a lucky breakdown', async () => {
    const A = diagonal([1, 2, 3, 1, 2, 3]);
    for (const [method, iterations] of [
      ['qmr', 3],
      ['bicg', 3],
      ['tfqmr', 5],
    ])
      expect(await run(A, ones(6), { method, rtol: 1e-5 })).toMatchObject({
        converged: true,
        iterations,
      });
  });

  each(['bicg', THREE_TERM, 'qmr', COUPLED, 'cgs', 'tfqmr', 'bicgstab-l'])(
    '%j recovers from a serious breakdown, in any units',
    async (method) => {
      const steps = [];
      for (const scale of [1, 2 ** -300, 2 ** 300]) {
        const b = scaledValues(unitVector(3, 0), 1 / scale);
        const result = await run(scaledMatrix(cyclicShift(3), scale), b, { method });
        expect(result.converged).toBe(true);
        steps.push(result.iterations);
      }
      expect(new Set(steps).size).toBe(1);
    },
  );

  it('QMR passes the zero pivots that stop BiCG', async () => {
    const result = await run(tridiagonal(10, -1, 0, 1), blockRhs(1, 10), {
      method: 'qmr',
      rtol: 1e-4,
    });
    expect(result).toMatchObject({ converged: true, iterations: 10 });
  });

  longOnGpu(backend)('BiCG follows GMRES with a shadow vector made for that', async () => {
    const { A, b } = tichy();
    const shadow = await shadowForResiduals(A, b, [1, 2, 4, 8]);
    const kept = shadow.slice();
    const { history } = await after(8, A, b, {
      method: { type: 'bicg', shadow },
      precision: 'extended',
    });
    [
      0.88079602, 0.77854283, 0.66835362, 0.57569053, 0.49998356, 0.42318423, 0.34504059, 0.2754651,
    ].forEach((value, k) => close(history[k + 1], value, { digits: 8, f32: 1e-6 }));
    expect(shadow).toEqual(kept);
  });
});

describe('the two-sided family in f64', () => {
  const { run, after, close } = referenceTools('cpu');

  it('takes the known steps on the model problem', async () => {
    const steps = async (method) =>
      (await run(model, ones(1024), { method, rtol: 1e-6 })).iterations;
    expect([await steps('bicg'), await steps('cgs'), await steps('tfqmr')]).toEqual([83, 75, 149]);
    const { history, traces } = await after(150, model, ones(1024), {
      method: 'tfqmr',
      trace: true,
    });
    expectWithin(traces.quasiResidual.findIndex((size) => size <= 1e-6) + 1, 124, 150);
    traces.quasiResidual.forEach((tau, k) =>
      expect(history[k + 1]).toBeLessThan(Math.sqrt(k + 2) * tau),
    );
    const classical = await after(79, model, ones(1024), { method: CLASSICAL, trace: true });
    close(classical.traces.quasiResidual[78], 7.154569e-7, { digits: 5 });
    close(classical.relativeResidual, 2.874665e-6, { digits: 5 });
  });

  it('agrees with itself for complex data, a shadow vector and a preconditioner', async () => {
    const { A, b } = wellPosed({ hermitian: false, complex: true });
    const shadow = { re: blockRhs(1, A.rows), im: blockRhs(2, A.rows) };
    const iterate = async (method, smoothing) =>
      (await after(4, A, b, { method: { ...method, shadow }, smoothing, preconditioner: 'sgs' })).x;
    const [bicg, qmr] = [await iterate({ type: 'bicg' }), await iterate({ type: 'qmr' })];
    expect(relativeError(await iterate(THREE_TERM), bicg)).toBeLessThan(1e-12);
    expect(relativeError(await iterate(COUPLED), qmr)).toBeLessThan(1e-12);
    expect(relativeError(await iterate({ type: 'bicg' }, 'qmr'), qmr)).toBeLessThan(1e-12);
    for (const [first, second] of [
      [{ type: 'bicgstab2' }, { type: 'bicgstab-l' }],
      [{ type: 'bicgstab' }, { type: 'bicgstab-l', degree: 1 }],
    ])
      expect(relativeError(await iterate(first), await iterate(second))).toBeLessThan(1e-11);
  });

  it('CGS starts over with another shadow when it diverges', async () => {
    const result = await run(convectionDiffusion2d(40), ones(1600), { method: 'cgs' });
    expect(Math.max(...result.history)).toBeGreaterThan(1e9);
    expect(result.converged).toBe(true);
  });

  it('BiCGStab(2) solves a nearly skew system that BiCGSTAB cannot', async () => {
    const options = { maxIterations: 400 };
    const [A, b] = [tridiagonal(100, -1, 0.01, 1), blockRhs(1, 100)];
    expect((await run(A, b, { ...options, method: 'bicgstab' })).converged).toBe(false);
    expect((await run(A, b, { ...options, method: 'bicgstab-l' })).converged).toBe(true);
  });
});
