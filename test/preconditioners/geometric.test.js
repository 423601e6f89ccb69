// The geometric multigrid cycle itself, and solves with it on WebGPU.
import { expect } from 'vitest';
import { cpuBackend } from '../../src/backends/cpu/backend.ts';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { grid, solve, solveMany } from '../../src/index.ts';
import { geometricMultigrid } from '../../src/preconditioners/geometric/index.ts';
import { Workspace } from '../../src/scheduler/workspace.ts';
import { generator, relativeError, trueResidual } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { PROFILES, watchedDevice } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import {
  assembled,
  confined,
  consistentLoad,
  randomGrid,
  SCENES,
  sizeOf,
} from '../support/grids.js';

const { device } = await watchedDevice();

const dot = (x, y) => x.reduce((sum, value, p) => sum + value * y[p], 0);
const randomLoad = (described, seed) =>
  confined(described, Array.from({ length: sizeOf(described.shape) }, generator(seed)));

async function cycled(backend, described, vectors) {
  const space = new Workspace(backend, { complex: false, extended: false });
  const [r, z] = ['r', 'z'].map((label) => space.block(label, vectors[0].length, vectors.length));
  const M = geometricMultigrid(grid(described)).attach(space, vectors.length);
  const program = space.record('cycle', (step) => step.apply(z, M, r));
  const machine = await backend.load(space, Infinity);
  vectors.forEach((re, j) => machine.upload(r.column(j), { re }));
  machine.run([program]);
  const images = await Promise.all(vectors.map((_, j) => machine.download(z.column(j))));
  machine.destroy();
  return images.map(({ re }) => re);
}

itEach(
  [
    [[51, 46], 'software'],
    [[99, 101], 'hardware'],
    [[19, 18, 21], 'software'],
    [[35, 33, 37], 'hardware'],
    [[2, 1], 'software'],
  ],
  ([shape]) => shape[0] === 51,
)(
  'the cycle on %j cells is symmetric, positive, and the same on the CPU and in the profile %s',
  async (shape, profile) => {
    const described = {
      ...SCENES['obstacles and a free surface'](shape),
      diagonal: 1e-3,
      periodic: shape.map(() => true),
    };
    const [u, v] = [1, 2].map((seed) => randomLoad(described, seed));
    const [Mu, Mv] = await cycled(cpuBackend, described, [u, v]);
    expect(Math.abs(dot(v, Mu) - dot(u, Mv))).toBeLessThan(
      1e-5 * Math.sqrt(dot(u, Mu) * dot(v, Mv)),
    );
    const onDevice = await cycled(
      new GpuBackend(device, { profile: PROFILES[profile] }),
      described,
      [u, v],
    );
    expect(relativeError(onDevice[0], Mu) + relativeError(onDevice[1], Mv)).toBeLessThan(1e-4);
  },
);

itEach(
  [
    ['mixed', 2, 'software'],
    ['mixed', 3, 'hardware with subgroups'],
    ['extended', 2, 'hardware'],
    ['extended', 3, 'software'],
  ],
  ([precision, dimension]) => precision === 'mixed' && dimension === 2,
)(
  'precision %s gives answers in f64 in dimension %i, in the profile %s',
  async (precision, dimension, profile) => {
    for (let seed = 0; seed < 6; seed++) {
      const next = generator(seed);
      const drawn = randomGrid(next, dimension, dimension === 2 ? 30 : 10);
      // These weights do not fit f32.
      const weights = Array.from(
        { length: dimension * sizeOf(drawn.shape) },
        (_, k) => (drawn.weights?.[k] ?? 1) / 3,
      );
      const described = { ...drawn, weights };
      const b = consistentLoad(described, next);
      const { x, attempts } = await solve(grid(described), b, {
        device,
        precision,
        profile: PROFILES[profile],
        rtol: 1e-12,
      });
      expect(attempts).toMatchObject([{ precision, preconditioner: 'gmg', outcome: 'converged' }]);
      expect(trueResidual(assembled(described), x, confined(described, b))).toBeLessThan(1.01e-12);
    }
  },
);

longIt.each([
  ['obstacles and a free surface', [250, 181], 18],
  ['jumps of 1,000', [250, 181], 22],
  ['obstacles and a free surface', [45, 40, 37], 18],
  ['jumps of 1,000', [45, 40, 37], 22],
])('with %s, %j cells take at most %i steps on WebGPU', async (name, shape, most) => {
  const described = SCENES[name](shape);
  const b = randomLoad(described, 1).map((value) => value + 0.4);
  const result = await solve(grid(described), b, { device });
  expect(result).toMatchObject({ converged: true, backend: 'webgpu', preconditioner: 'gmg' });
  expect(result.iterations).toBeLessThanOrEqual(most);
});

longIt.each(['auto', 'gmres', 'block-cg'])(
  'method %s takes complex columns together',
  async (method) => {
    const described = SCENES['jumps of 1,000']([21, 18]);
    const B = [1, 2, 3].map((seed) => ({
      re: randomLoad(described, seed),
      im: randomLoad(described, 7 * seed),
    }));
    const { x, converged, panels } = await solveMany(grid(described), B, {
      device,
      method,
      preconditioner: 'gmg',
    });
    expect([converged, panels]).toEqual([true, [3]]);
    B.forEach((b, j) => expect(trueResidual(assembled(described), x[j], b)).toBeLessThan(1.01e-8));
  },
);

longIt('a grid that exceeds a binding is refused with the cure', async () => {
  const space = new Workspace(new GpuBackend(device, { bindingBytes: 2 ** 15 }), {
    complex: false,
    extended: false,
  });
  const [r, z] = ['r', 'z'].map((label) => space.block(label, 4096));
  const M = geometricMultigrid(grid({ shape: [64, 64] })).attach(space, 1);
  space.record('cycle', (step) => step.apply(z, M, r));
  await expectError(
    () => space.backend.load(space, Infinity),
    'too-large',
    /This grid needs .* higher maxStorageBufferBindingSize/,
  );
});
