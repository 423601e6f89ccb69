// Simulations whose matrix changes in every frame.
import { afterAll, expect, it } from 'vitest';
import { logged } from '../../bench/dispatch-log.js';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { createSolver, solve } from '../../src/index.ts';
import { product, trueResidual } from '../support/algebra.js';
import { assembly, centred, eachGridEdge } from '../support/assembly.js';
import { itEach, longIt } from '../support/breadth.js';
import { intercept, newDevice, PROFILES, watch } from '../support/devices.js';
import { framesOn } from '../support/frames.js';
import { blockRhs, ones, wellPosed } from '../support/problems.js';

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
