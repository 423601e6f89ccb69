// Frames on systems so stiff that rounding x to f32 leaves a large residual.
import { expect } from 'vitest';
import { createSolver, solve } from '../../src/index.ts';
import { multiply } from '../../src/sparse/index.ts';
import { relativeError, trueResidual } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { watchedDevice } from '../support/devices.js';
import { framesOn } from '../support/frames.js';
import { tridiagonal } from '../support/problems.js';

const { device } = await watchedDevice();
const { upload, download, encoded } = framesOn(device);

/** The square of the second difference, with one of its sine modes as the load and the answer. */
function loadedBeam(n, size = 1) {
  const T = tridiagonal(n, -1, 2, -1);
  const angle = Math.PI / (n + 1);
  const b = Array.from({ length: n }, (_, i) => Math.fround(size * Math.sin((i + 1) * angle)));
  return { A: multiply(T, T), b, x: b.map((value) => value / (2 - 2 * Math.cos(angle)) ** 2) };
}

/** The host makes the factors for 'direct' in f64, and the device those for 'auto' in f32. */
const MOST_STEPS = { direct: 8, auto: 12 };

const backwardError = (A, x, b) =>
  trueResidual(A, x, b) / (1 + (Math.hypot(...A.values) * Math.hypot(...x)) / Math.hypot(...b));

itEach(
  [
    ['direct', 300],
    ['auto', 300],
    ['direct', 60],
    ['auto', 60],
  ],
  ([method, n]) => method === 'direct' && n === 300,
)(
  'method %s follows the load on a beam of %i, and says so by its backward error',
  async (method, n) => {
    const rtol = 1e-7 / Math.sqrt(n);
    const { A, b, x } = loadedBeam(n);
    const solver = await createSolver(A, { device, method, stop: 'backward-error', rtol });
    const first = await encoded(solver, b, { maxIterations: 20 });
    expect(first.converged).toBe(1);
    expect(first.iterations).toBeLessThanOrEqual(MOST_STEPS[method]);
    expect(first.residual / trueResidual(A, first.x, b)).toBeCloseTo(1, 2);
    expect(backwardError(A, first.x, b)).toBeLessThanOrEqual(rtol);
    expect(relativeError(first.x, x)).toBeLessThan(1e-5);

    // The old x has as small a backward error for this load, and must not be taken for its answer.
    const heavier = loadedBeam(n, 1.01);
    const next = await encoded(solver, heavier.b, { x0: upload(first.x) });
    expect(next.converged).toBe(1);
    expect(relativeError(next.x, heavier.x)).toBeLessThan(1e-5);

    const awaited = await solver.solve(upload(b), { x0: upload(next.x) });
    expect(awaited.converged).toBe(true);
    expect(relativeError(await download(awaited.x), x)).toBeLessThan(1e-5);
    expect((await encoded(solver, b, { maxIterations: 0 })).converged).toBe(0);
    solver.destroy();
  },
);

longIt.each(['direct', 'auto'])(
  'method %s returns the right x, and no false success, where its residual exceeds b',
  async (method) => {
    const { A, b, x } = loadedBeam(300);
    expect(trueResidual(A, x.map(Math.fround), b)).toBeGreaterThan(1);
    const solver = await createSolver(A, { device, method });
    const frame = await encoded(solver, b, { maxIterations: 20 });
    expect(frame.converged).toBe(0);
    expect(frame.iterations).toBeLessThanOrEqual(MOST_STEPS[method]);
    expect(relativeError(frame.x, x)).toBeLessThan(1e-5);
    const awaited = await solver.solve(upload(b));
    expect(awaited.reason).toBe('stagnation');
    expect(relativeError(await download(awaited.x), x)).toBeLessThan(1e-5);
    solver.destroy();
  },
);

longIt('measures the backward error by the values of the frame', async () => {
  const { A, b } = loadedBeam(20);
  const options = { device, method: 'cg', preconditioner: 'jacobi', stop: 'backward-error' };
  const solver = await createSolver(A, { ...options, rtol: 1e-7 });
  const stiffer = { ...A, values: A.values.map((value) => 1024 * value) };
  const { x } = await solve(stiffer, b, { backend: 'cpu' });
  const values = upload(stiffer.values);
  for (const wobble of [0, 1e-7, 1e-6, 1e-5]) {
    const start = x.map((value, i) => Math.fround(value * (1 + wobble * (-1) ** i)));
    const { converged } = await encoded(solver, b, { values, x0: upload(start), maxIterations: 0 });
    expect(converged).toBe(Number(backwardError(stiffer, start, b) <= 1e-7));
  }
  solver.destroy();
});

longIt.each(['direct', 'auto'])('method %s follows new values on a stiff beam', async (method) => {
  const { A, b, x } = loadedBeam(150);
  const options = { device, method, stop: 'backward-error', rtol: 1e-7 / Math.sqrt(A.rows) };
  const solver = await createSolver(A, options);
  const values = upload(A.values.map((value) => 3 * value));
  const frame = await encoded(solver, b, { values, maxIterations: 12 });
  expect(frame.converged).toBe(1);
  expect(
    relativeError(
      frame.x.map((value) => 3 * value),
      x,
    ),
  ).toBeLessThan(1e-4);
  solver.destroy();
});
