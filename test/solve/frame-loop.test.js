// Simulations whose matrix changes in every frame.
import { afterAll, describe, expect, it } from 'vitest';
import { logged } from '../../bench/dispatch-log.js';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { createSolver, solve } from '../../src/index.ts';
import { poisson2d } from '../../src/gallery/index.ts';
import { generator, product, relativeError, trueResidual } from '../support/algebra.js';
import {
  assembly,
  centred,
  eachGridEdge,
  freeTruss,
  largest,
  largestGap,
} from '../support/assembly.js';
import { itEach, longIt } from '../support/breadth.js';
import { intercept, newDevice, PROFILES, watch } from '../support/devices.js';
import { framesOn } from '../support/frames.js';
import { blockRhs, mapEntries, ones, scaledValues, wellPosed } from '../support/problems.js';
import { loadOn, randomScene, tank } from '../support/tanks.js';

const device = await newDevice();
const watcher = watch(device);
afterAll(() => device.destroy());
const { upload, encoded } = framesOn(device);

/** Diffusion whose coefficient varies smoothly, by a factor of e to twice the amplitude. */
function diffusion(size, amplitude, grounded = true) {
  const matrix = assembly(size * size);
  const at = (i) =>
    Math.exp(amplitude * Math.sin((5 * (i % size)) / size) * Math.cos((4 * i) / size ** 2));
  eachGridEdge(size, (i, j) => matrix.edge(i, j, at(i) + at(j)));
  for (let i = 0; grounded && i < size; i++) matrix.add(i, i, at(i));
  return matrix.finish();
}

itEach(
  [
    ['amg', {}],
    ['amg', { nullSpace: 'constant' }],
    ['jacobi', {}],
    ['fsai', {}],
    ['chebyshev', {}],
    ['block-jacobi', {}],
  ],
  ([type]) => type === 'amg',
)('values renew %s within encode, with %j', async (preconditioner, more) => {
  const size = preconditioner === 'amg' ? 48 : 16;
  const [first, second] = [0, 3].map((amplitude) => diffusion(size, amplitude, !more.nullSpace));
  const b = product(second, centred(blockRhs(1, second.rows)));
  const options = {
    device,
    method: 'cg',
    preconditioner,
    precision: 'f32',
    rtol: 1e-4,
    maxIterations: 100,
    ...more,
  };
  const [solver, fresh] = [await createSolver(first, options), await createSolver(second, options)];
  const values = upload(second.values);
  const { result, readbacks, pipelines } = await logged(device, () =>
    encoded(solver, b, { values }),
  );
  expect([readbacks, pipelines, Boolean(result.converged)]).toEqual([0, 0, true]);
  expect(trueResidual(second, result.x, b)).toBeLessThan(1.1e-4);
  expect(result.iterations).toBeLessThanOrEqual((await encoded(fresh, b)).iterations + 1);
  expect(solver.deviceBytes).toBeLessThanOrEqual(1.1 * fresh.deviceBytes);

  // Arrays are still solved with the host's values, and buffers with the latest from a buffer.
  const other = product(first, centred(blockRhs(2, first.rows)));
  expect(trueResidual(first, (await solver.solve(other)).x, other)).toBeLessThanOrEqual(1e-4);
  expect((await encoded(solver, b)).x).toEqual(result.x);
  for (const one of [solver, fresh]) one.destroy();
  expect([...watcher.alive].filter(({ label }) => label.startsWith('webkrylov'))).toEqual([]);
});

describe('a frame is judged and solved by its own matrix', () => {
  const inFrames = { device, precision: 'f32', rtol: 1e-4 };
  const frameOf = (solver, A, b, options) =>
    encoded(solver, b, { values: upload(A.values), maxIterations: 30, ...options });
  const gapTo = (right, x) => largestGap(right, x) / largest(right);
  const uniform = (seed) => {
    const next = generator(seed);
    return () => (next() + 1) / 2;
  };

  /** Compares a frame with a new solve on the CPU. */
  async function expectAsOnCpu(solver, A, b, { nullSpace, ...options } = {}) {
    const frame = await frameOf(solver, A, b, options);
    const onCpu = (more) => solve(A, b, { backend: 'cpu', rtol: 1e-6, ...more });
    // Where a scene has no closed pocket, there is no null space to name.
    const right = await onCpu({ nullSpace }).catch(() => onCpu());
    expect(gapTo(right.x, frame.x)).toBeLessThan(2e-3);
    expect(frame.converged === 1, `residual ${frame.residual} in ${frame.iterations} steps`).toBe(
      right.converged || right.relativeResidual < 1e-4,
    );
    expect(frame.iterations).toBeLessThan(options.maxIterations ?? 30);
    return frame;
  }

  const rough = (p, q) => 130 + 100 * Math.sin(0.37 * p + 0.11 * q);
  itEach(
    [
      [1, { penalty: 2 ** 33 }, {}],
      [2, {}, {}],
      [3, { penalty: 2 ** 66, idle: 0 }, {}],
      [4, { penalty: 1e10, conductance: rough }, { nullSpace: 'constant' }],
      [5, { penalty: 2 ** 33 }, { method: 'gmres', preconditioner: 'auto' }],
      [6, { penalty: 2 ** 33 }, { profile: PROFILES.hardware }],
    ],
    ([seed]) => seed === 1,
  )('as pins, walls and the surface move: seed %i, %j, %j', async (seed, kind, options) => {
    const [side, random, { nullSpace }] = [32, uniform(seed), options];
    const first = tank(side, nullSpace ? () => 'fluid' : randomScene(side, random), kind);
    const solver = await createSolver(first.A, { ...inFrames, ...options });
    const verdicts = new Set();
    for (let frames = seed === 1 ? 6 : 16; frames > 0; frames--) {
      const scene = tank(side, randomScene(side, random), kind);
      const b = loadOn(scene, random, kind.penalty);
      const frame = await expectAsOnCpu(solver, scene.A, b, { nullSpace });
      verdicts.add(frame.converged);
      if (frames === 1) expect(await frameOf(solver, scene.A, b)).toEqual(frame);
    }
    expect(verdicts).toEqual(new Set(nullSpace ? [1] : [0, 1]));
    solver.destroy();
  });

  it('at a fixed number of dispatches, and with no readback or compilation', async () => {
    const [A, b] = [poisson2d(32), ones(1024)];
    const solver = await createSolver(A, { ...inFrames, method: 'cg', preconditioner: 'jacobi' });
    const dispatches = async (options) => {
      const buffers = { b: upload(b), x: upload(b), ...options };
      const counts = await watcher.during(() =>
        solver.encode(device.createCommandEncoder(), buffers),
      );
      expect(counts).toMatchObject({ reads: [], submits: 0, pipelines: 0 });
      return counts.dispatches;
    };
    for (const [values, rest] of [
      [undefined, 21],
      [upload(scaledValues(A.values, 3)), 58],
    ])
      for (const steps of [1, 10])
        expect(await dispatches({ values, maxIterations: steps })).toBe(rest + 5 * steps);
    // No encoder was submitted, so the host's values still count.
    expect(trueResidual(A, (await encoded(solver, b, { maxIterations: 80 })).x, b)).toBeLessThan(
      1e-4,
    );
    solver.destroy();
  });

  it('and never ends worse than it began', async () => {
    const [A, b] = [poisson2d(32), ones(1024)];
    const solver = await createSolver(A, inFrames);
    const skewed = (row, col, value) => [[row, col, value + 3 * Math.sign(col - row)]];
    const shifted = (row, col, value) => [[row, col, value - 0.7 * (row === col)]];
    const x0 = blockRhs(1, 1024).map((value) => Math.fround(value / 10));
    for (const change of [skewed, shifted]) {
      const hard = mapEntries(A, change);
      const { x } = await frameOf(solver, hard, b, { x0: upload(x0), maxIterations: 8 });
      expect(trueResidual(hard, x, b)).toBeLessThanOrEqual(trueResidual(hard, x0, b));
    }
    const spoilt = { values: A.values.with(7, NaN) };
    expect((await frameOf(solver, spoilt, b, { x0: upload(x0) })).x).toEqual([...x0]);
    solver.destroy();
  });

  longIt('but gets on, though a few steps of CG raise the residual', async () => {
    const [A, b] = [poisson2d(32), ones(1024)];
    const solver = await createSolver(A, { ...inFrames, method: 'cg' });
    let last = { x: scaledValues(b, 0), residual: 1 };
    for (let frames = 0; frames < 20; frames++) {
      const next = await encoded(solver, b, { x0: upload(last.x), maxIterations: 10 });
      expect(next.residual).toBeLessThanOrEqual(last.residual);
      last = next;
    }
    expect(last.residual).toBeLessThan(0.01);
    solver.destroy();
  });

  const water = (level) => tank(32, (_, j) => (j < level ? 'fluid' : 'air'));
  const times = (factor, A) => ({ ...A, values: scaledValues(A.values, factor) });
  const pinned = tank(32, (i, j) => ((i + j) % 9 ? 'fluid' : 'pin'), { penalty: 1e20 });
  const twoPhases = tank(32, (_, j) => (j < 31 ? 'fluid' : 'air'), {
    conductance: (p) => (p < 500 ? 1 : 1024),
  }).A;
  const heat = (dt) => mapEntries(poisson2d(32), (i, j, value) => [[i, j, dt * value + (i === j)]]);
  const negative = (A) => ({ ...A, values: A.values.map((value) => (value === 1 ? 1 : -value)) });
  longIt.each([
    ['an empty tank fills', water(0).A, water(28).A],
    ['a light phase moves in', water(28).A, twoPhases],
    ['pins are pulled', pinned.A, water(28).A],
    ['the time step grows', heat(0.01), heat(1024)],
    ['the units change', water(5).A, times(2 ** -70, water(28).A)],
    [
      'the Laplacian is negative, and the idle rows are not',
      ...[5, 28].map((level) => negative(water(level).A)),
    ],
  ])('in few steps after %s', async (_, first, A) => {
    const solver = await createSolver(first, inFrames);
    await expectAsOnCpu(solver, A, blockRhs(1, 1024), { maxIterations: 12 });
    solver.destroy();
  });

  longIt('with rows too long for one thread', async () => {
    // Two hubs have a star each, and the second star floats or is tied to the first.
    const stars = (tie) => {
      const matrix = assembly(40_000);
      for (let leaf = 2; leaf < 40_000; leaf++) matrix.edge(leaf % 2, leaf, 1 + (leaf % 3));
      matrix.edge(0, 1, tie);
      matrix.add(0, 0, 4096);
      return matrix.finish();
    };
    const solver = await createSolver(stars(1), inFrames);
    const b = blockRhs(1, 40_000).map((value) => value + 0.01);
    for (const A of [stars(0), stars(4096)]) {
      // Sums of this length leave more noise in f32 than one cycle can remove.
      const first = await frameOf(solver, A, b);
      await expectAsOnCpu(solver, A, b, { x0: upload(first.x) });
    }
    solver.destroy();
  });

  longIt('with complex values', async () => {
    const complex = ({ values, ...pattern }) => ({
      ...pattern,
      values: { re: values, im: scaledValues(values, 0.5) },
    });
    const solver = await createSolver(
      complex(tank(12, (_, j) => (j < 3 ? 'fluid' : 'air')).A),
      inFrames,
    );
    const A = complex(tank(12, (i, j) => (j === 11 ? 'air' : j === 4 ? 'solid' : 'fluid')).A);
    const b = { re: blockRhs(1, 144), im: blockRhs(2, 144).map((value) => value + 0.1) };
    const { x, converged } = await frameOf(solver, A, b, { maxIterations: 100 });
    expect(converged).toBe(0);
    expect(relativeError(x, (await solve(A, b, { backend: 'cpu' })).x)).toBeLessThan(2e-3);
    solver.destroy();
  });

  longIt('with named null vectors, for as long as they are such', async () => {
    const { A, modes } = freeTruss(6);
    const solver = await createSolver(A, { ...inFrames, nullSpace: modes });
    const held = mapEntries(A, (i, j, value) => [[i, j, value + 1e8 * (i === j && i < 4)]]);
    const [b, maxIterations] = [blockRhs(1, A.rows), 100];
    await expectAsOnCpu(solver, times(3, A), b, { nullSpace: modes, maxIterations });
    await expectAsOnCpu(solver, held, b, { maxIterations });
    await expectAsOnCpu(solver, A, b, { nullSpace: modes, maxIterations });
    solver.destroy();
  });
});

it('records as many steps as recent frames needed', async () => {
  const A = diffusion(48, 1);
  const b = product(A, blockRhs(1, A.rows));
  const solver = await createSolver(A, { device, precision: 'f32', rtol: 1e-3 });
  const frame = () => logged(device, () => encoded(solver, b, { maxIterations: 'auto' }));
  const frames = [await frame(), await frame(), await frame(), await frame()];
  solver.destroy();
  expect(frames.every(({ result }) => result.converged)).toBe(true);
  expect(frames[3].dispatches).toBeLessThan(frames[0].dispatches / 4);
});

/** A device whose compiler edits every shader. */
async function deviceThatRewrites(rewrite) {
  const own = await newDevice();
  intercept(own, 'createShaderModule', (create, descriptor) =>
    create({ ...descriptor, code: rewrite(descriptor.code) }),
  );
  return own;
}

const OPPOSITE = { '<': '>=', '<=': '>', '>': '<=', '>=': '<' };
/** What a compiler may do if it takes all floats to be finite. Each changes the result for a NaN. */
const FAST_MATH = {
  'drops negations': (code) =>
    code.replace(
      /!\(([\w.()]+) (<=|>=|<|>) ([\w.]+)\)/g,
      (_, a, sign, b) => `(${a} ${OPPOSITE[sign]} ${b})`,
    ),
  'adds negations': (code) =>
    code.replace(
      /\((lead\(\w\)|size\(\w\)(?: \* 1e-30)?|x\.[xy]) (<=|>=|<|>) ((?:\w|\.|\(\w\))+)\)/g,
      (_, a, sign, b) => `(!(${a} ${OPPOSITE[sign]} ${b}))`,
    ),
};

itEach(Object.keys(FAST_MATH), (name) => name === 'adds negations')(
  'a NaN never reads as converged if the compiler %s',
  async (name) => {
    const own = await deviceThatRewrites(FAST_MATH[name]);
    const frames = framesOn(own);
    const { A, b } = wellPosed({ hermitian: true });
    const spoilt = (values, bad) => Float32Array.from(values).with(2, bad);
    const solver = await createSolver(A, { device: own, method: 'cg', precision: 'f32' });
    expect((await frames.encoded(solver, b)).converged).toBeTruthy();
    for (const bad of [NaN, Infinity]) {
      const results = [
        await frames.encoded(solver, spoilt(b, bad)),
        await frames.encoded(solver, b, { x0: frames.upload(spoilt(ones(A.rows), bad)) }),
        await frames.encoded(solver, b, { values: frames.upload(spoilt(A.values, bad)) }),
      ];
      expect(results.map(({ converged }) => Boolean(converged))).toEqual([false, false, false]);
      expect(
        (await frames.encoded(solver, b, { values: frames.upload(A.values) })).converged,
      ).toBeTruthy();
    }
    own.destroy();
  },
);

longIt('does without subgroups that sum wrongly', async () => {
  const own = await deviceThatRewrites((code) => code.replace('subgroupAdd(value)', 'value'));
  const profile = PROFILES['hardware with subgroups'];
  const { A, b } = wellPosed({ hermitian: true });
  const result = await solve(A, b, { device: own, method: 'cg', precision: 'f32', profile });
  expect(result).toMatchObject({ converged: true, profile: { reduction: 'tree' } });
  expect((await new GpuBackend(device, { profile }).check()).sumsRightly).toBe(true);
  own.destroy();
});

it("asks for the adapter's largest buffers", async () => {
  const { limits } = await navigator.gpu.requestAdapter();
  expect((await ownDevice()).limits.maxStorageBufferBindingSize).toBe(
    limits.maxStorageBufferBindingSize,
  );
});
