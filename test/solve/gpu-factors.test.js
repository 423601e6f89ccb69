// Solves whose Cholesky factors the GPU makes: in frames, after `update`, and where f32 is not enough.
import { describe, expect, it } from 'vitest';
import * as gallery from '../../src/gallery/index.ts';
import { createSolver } from '../../src/index.ts';
import { add, diagonal, entryIndex, multiply } from '../../src/sparse/index.ts';
import { product, relativeError, trueResidual } from '../support/algebra.js';
import { freeTruss } from '../support/assembly.js';
import { itEach, longIt } from '../support/breadth.js';
import { PROFILES, watchedDevice } from '../support/devices.js';
import { framesOn } from '../support/frames.js';
import { blockRhs, mapEntries, tridiagonal } from '../support/problems.js';

const { device, watcher } = await watchedDevice();
const { upload, encoded } = framesOn(device);
const routeOf = ({ attempts }) =>
  attempts.map(({ preconditioner, setup, outcome }) => `${preconditioner} ${setup} ${outcome}`);

const { A: stiffness, modes } = freeTruss(9);
const { rows } = stiffness;
const withMass = (mass) => add(stiffness, diagonal(new Float64Array(rows).fill(mass)));
const changed = (A, change) => mapEntries(A, (i, j, value) => [[i, j, change(i, j, value)]]);
const load = blockRhs(1, rows);

describe('a frame with new values', async () => {
  const solver = await createSolver(withMass(0.5), { device, rtol: 1e-4 });
  const frame = (A, b = load) => encoded(solver, b, { values: upload(A.values), maxIterations: 4 });
  async function expectSolved(A, b = load) {
    const { converged, iterations, x } = await frame(A, b);
    expect(converged).toBe(1);
    expect(iterations).toBeLessThanOrEqual(3);
    expect(trueResidual(A, x, b)).toBeLessThan(1.1e-4);
    return x;
  }

  it('is factored afresh, bit for bit, without compiling or reading back', async () => {
    const A = changed(
      withMass(0.02),
      (i, j, value) => value * 1e9 * ((1 + (i % 5)) * (1 + (j % 5))),
    );
    const first = await watcher.during(() => expectSolved(A));
    await expectSolved(withMass(3));
    const again = await watcher.during(() => expectSolved(A));
    expect(again.result).toEqual(first.result);
    // The test itself reads x and the status.
    expect([first.pipelines, again.bindGroups, again.reads.length]).toEqual([0, 0, 2]);
  });

  it('may be semidefinite, or negative', async () => {
    await expectSolved(withMass(0), product(stiffness, load));
    await expectSolved(changed(withMass(0.1), (_, __, value) => -value));
  });

  it('may bring pins of every kind, and lose unknowns', async () => {
    const [A, pinned] = [withMass(0.1), (i) => i % 17 === 3];
    const unit = (i, j) => Number(i === j);
    for (const pin of [
      (i, j, value) => (pinned(i) ? unit(i, j) : value),
      (i, j, value) => (pinned(i) ? unit(i, j) : -value),
      (i, j, value) => (pinned(i) || pinned(j) ? unit(i, j) : value),
      (i, j, value) => (pinned(i) && i === j ? 2 ** 60 : value),
    ])
      await expectSolved(changed(A, pin));
    const emptied = changed(A, (i, j, value) => (pinned(i) || pinned(j) ? 0 : value));
    await expectSolved(emptied, product(emptied, load));
  });

  it('reports 0 and a finite x if they are indefinite or not finite, and then recovers', async () => {
    const A = withMass(0.1);
    const withEntry = (i, j, value) => ({ values: A.values.with(entryIndex(A, i, j), value) });
    for (const bad of [
      withMass(-0.4),
      withEntry(40, 40, -3),
      withEntry(40, 40, 0),
      withEntry(40, 41, NaN),
      withEntry(7, 7, Infinity),
      { values: A.values.map(() => NaN) },
    ]) {
      const { converged, x } = await frame(bad);
      expect([converged, x.every(Number.isFinite)]).toEqual([0, true]);
      await expectSolved(A);
    }
  });

  it('leaves `update` and awaited solves on the device too', async () => {
    for (const sign of [1, -1]) {
      const A = changed(withMass(1e-3), (_, __, value) => sign * value);
      await solver.update(A.values);
      const result = await solver.solve(load, { rtol: 1e-10 });
      expect(routeOf(result)).toEqual(['cholesky device converged']);
      expect(result.iterations).toBeLessThanOrEqual(5);
      expect(trueResidual(A, result.x, load)).toBeLessThanOrEqual(1e-10);
    }
    await expectSolved(withMass(1));
  });

  it('comes after an `update` that only the host could factor', async () => {
    const A = changed(withMass(1), (i, j, value) => (i === 40 && j === 40 ? 0.01 : value));
    await solver.update(A.values);
    const result = await solver.solve(load, { rtol: 1e-10 });
    expect(result.attempts.map(({ outcome }) => outcome)).toEqual([
      'unsuitable-matrix',
      'unsuitable-matrix',
      'converged',
    ]);
    expect(trueResidual(A, result.x, load)).toBeLessThanOrEqual(1e-10);
    await solver.update(withMass(1).values);
    await expectSolved(withMass(0.1));
    solver.destroy();
  });
});

longIt.each([
  ['stored zeros', changed(stiffness, (i, j) => Number(i === j)), {}],
  ['nothing but zeros', changed(stiffness, () => 0), {}],
  ['a floating body', stiffness, {}],
  ['named factors', withMass(1), { preconditioner: 'cholesky' }],
  ["method 'direct'", withMass(1), { method: 'direct' }],
  ['the hardware profile', withMass(1), { profile: PROFILES.hardware }],
])('frames are factored after a start with %s', async (_, first, options) => {
  const solver = await createSolver(first, { device, rtol: 1e-4, ...options });
  const A = withMass(0.01);
  const { converged, x } = await encoded(solver, load, {
    values: upload(A.values),
    maxIterations: 3,
  });
  solver.destroy();
  expect(converged).toBe(1);
  expect(trueResidual(A, x, load)).toBeLessThan(1.1e-4);
});

longIt('a floating body stays on the device if its rigid motions are named', async () => {
  const b = product(stiffness, load);
  for (const nullSpace of [modes, undefined]) {
    const solver = await createSolver(stiffness, { device, nullSpace });
    const result = await solver.solve(b);
    solver.destroy();
    expect(routeOf(result).at(-1)).toBe(`cholesky ${nullSpace ? 'device' : 'host'} converged`);
    expect(trueResidual(stiffness, result.x, b)).toBeLessThanOrEqual(1e-8);
    for (const mode of modes)
      expect(mode.reduce((sum, value, i) => sum + value * result.x[i], 0)).toBeCloseTo(0, 5);
  }
});

itEach([1, 2 ** 40], (penalty) => penalty === 1)(
  "goes on to the host's factors where f32 is not enough, with a penalty of %d",
  async (penalty) => {
    const T = tridiagonal(700, -1, 2, -1);
    const A = changed(multiply(T, T), (i, j, value) => (i + j === 0 ? penalty * value : value));
    const x = Float64Array.from({ length: 700 }, (_, i) => i % 3);
    const solver = await createSolver(A, { device });
    const result = await solver.solve(multiply(A, x));
    solver.destroy();
    expect(routeOf(result)).toEqual([
      'cholesky device unsuitable-matrix',
      'cholesky host converged',
    ]);
    expect(result.attempts[1].why).toMatch(/f32.*host.*f64/);
    expect(relativeError(result.x, x)).toBeLessThan(1e-4);
  },
);

longIt(
  'a long factorization has bounded submits, tells its progress, and can be aborted',
  async () => {
    const { A } = gallery.elasticity3d(10);
    const profile = { ...PROFILES.software, bytesPerMillisecond: 2e4 };
    const options = { device, profile, method: 'cg', preconditioner: 'cholesky' };
    const progressUpTo = async (most) => {
      const [fractions, controller] = [[], new AbortController()];
      const onSetup = ({ stage, fraction }) => {
        if (stage === 'factorization') fractions.push(fraction);
        if (fractions.at(-1) > most) controller.abort();
      };
      const { signal } = controller;
      const { dispatches, result } = await watcher.during(() =>
        createSolver(A, { ...options, onSetup, signal }).then(
          (solver) => solver.destroy(),
          (error) => error.name,
        ),
      );
      return { fractions, dispatches, result };
    };
    const before = watcher.aliveBytes();
    const [whole, cut] = [await progressUpTo(1), await progressUpTo(0.1)];
    expect(whole.fractions.length).toBeGreaterThan(8);
    expect(whole.fractions).toEqual(whole.fractions.toSorted((a, b) => a - b));
    expect([whole.result, cut.result]).toEqual([undefined, 'AbortError']);
    expect(cut.dispatches).toBeLessThan(whole.dispatches / 2);
    await expect.poll(() => watcher.aliveBytes()).toBe(before);
  },
);
