// Frames that bring a grid's cells, weights and diagonal in buffers.
import { afterAll, expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { createSolver, grid, solve } from '../../src/index.ts';
import { generator, relativeError, trueResidual } from '../support/algebra.js';
import { mean } from '../support/assembly.js';
import { longIt } from '../support/breadth.js';
import { PROFILES, watchedDevice } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { framesOn } from '../support/frames.js';
import {
  assembled,
  confined,
  consistentLoad,
  frameInputs,
  perCell,
  randomGrid,
  SCENES,
  sizeOf,
} from '../support/grids.js';

const { device, watcher } = await watchedDevice();
const { upload, download, submit, encoded } = framesOn(device);

const RTOL = 1e-4;
const tank = SCENES['obstacles and a free surface'];
const residualOf = (described, x, b) =>
  trueResidual(assembled(described), x, confined(described, b));
const loadFor = (shape, seed = 1) => Float32Array.from({ length: sizeOf(shape) }, generator(seed));

function expectSolved(described, b, { x, converged, residual }) {
  expect(converged).toBe(1);
  expect(residualOf(described, x, b)).toBeLessThanOrEqual(RTOL);
  expect(residual).toBeCloseTo(residualOf(described, x, b), 6);
  expect(x.filter((value, p) => described.cells?.[p] && value !== 0)).toEqual([]);
}

const shape = [19, 14];
const solver = await createSolver(grid(tank(shape)), {
  device,
  rtol: RTOL,
  maxIterations: 12,
  nullSpace: 'constant',
});
afterAll(() => solver.destroy());

it('judges each frame by its own grid, and keeps what a frame does not bring', async () => {
  const b = loadFor(shape);
  let described = tank(shape);
  expectSolved(described, b, await encoded(solver, b));
  const changes = {
    cells: tank(shape, 0.2).cells,
    weights: loadFor([2, ...shape]).map((value) => 1e10 * 3 ** value),
    diagonal: loadFor(shape, 2).map((value) => 1e9 * Math.abs(value)),
  };
  for (const [name, array] of Object.entries(changes)) {
    described = { ...described, [name]: array };
    const { [name]: buffer } = frameInputs(upload, described);
    // What lies in a wall or a held cell is ignored, even a NaN.
    const [junk, x0] = [b, b.map(() => 0)].map((v) =>
      v.map((value, p) => (described.cells[p] ? NaN : value)),
    );
    const frame = await encoded(solver, junk, { [name]: buffer, x0: upload(x0) });
    expectSolved(described, b, frame);
    expect(await encoded(solver, b)).toEqual(frame);
  }
});

it('follows pockets that close, part, merge and open', async () => {
  const b = loadFor(shape).map((value) => value + 0.5);
  const rooms = (walls, open) => ({
    shape,
    cells: perCell(shape, (i, j) => (walls.includes(i) ? 2 : Number(open && i === 0 && j === 0))),
  });
  const frames = [
    [rooms([], false), [[0, 19]]],
    [
      rooms([5, 11], false),
      [
        [0, 5],
        [6, 11],
        [12, 19],
      ],
    ],
    [rooms([5], true), [[6, 19]]],
    [rooms([], true), []],
  ];
  for (const [described, pockets] of frames) {
    const frame = await encoded(solver, b, frameInputs(upload, described));
    const inRange = Array.from(b);
    for (const [first, end] of pockets) {
      const inside = [...b.keys()].filter((p) => p % 19 >= first && p % 19 < end);
      const excess = mean(inside.map((p) => b[p]));
      for (const p of inside) inRange[p] -= excess;
      expect(mean(inside.map((p) => frame.x[p]))).toBeCloseTo(0, 5);
    }
    if (pockets.length > 0 && !described.cells[0]) expectSolved(described, inRange, frame);
    // One held cell lets x grow so large that f32 cannot meet the tolerance.
    else expect(residualOf(described, frame.x, inRange)).toBeLessThan(10 * RTOL);
  }
});

it('reports invalid input as a failure, until it is replaced', async () => {
  const [good, b] = [tank(shape), loadFor(shape)];
  const ones = new Float32Array(2 * b.length).fill(1);
  const faults = [
    { cells: good.cells.with(100, 3) },
    { cells: good.cells.with(0, 2 ** 8) },
    ...[-1, NaN, Infinity].map((weight) => ({ weights: ones.with(300, weight) })),
    { diagonal: ones.slice(b.length).with(7, NaN) },
  ];
  const before = await encoded(solver, b, frameInputs(upload, good));
  for (const fault of faults) {
    const failed = { x: Array.from(b, () => 0), converged: 0, iterations: 0, residual: 1 };
    const frame = await encoded(solver, b, frameInputs(upload, { ...good, ...fault }));
    expect({ ...frame, x: frame.x.map(Math.abs) }).toEqual(failed);
    expect((await encoded(solver, failed.x)).converged).toBe(0);
    expect(await encoded(solver, b, frameInputs(upload, good))).toEqual(before);
  }
});

it('neither reads back, compiles nor allocates', async () => {
  const b = upload(loadFor(shape));
  const buffers = { ...frameInputs(upload, tank(shape, 0.1)), b, x: upload(loadFor(shape)) };
  const fresh = await createSolver(grid({ shape }), { device, nullSpace: 'constant' });
  const frame = () => watcher.during(() => submit((encoder) => fresh.encode(encoder, buffers)));
  expect(await frame()).toMatchObject({ pipelines: 0, reads: [] });
  expect(await frame()).toMatchObject({
    pipelines: 0,
    reads: [],
    buffers: 0,
    bindGroups: 0,
    writes: [],
    submits: 1,
  });
  fresh.destroy();
});

it('refuses buffers that do not fit', async () => {
  const b = loadFor(shape);
  await expectError(
    () => encoded(solver, b, { weights: upload(b) }),
    'invalid-vector',
    /weights has 1064 bytes, but needs 2128/,
  );
  await expectError(
    () => encoded(solver, b, { cells: [0] }),
    'invalid-vector',
    /cells must be a GPUBuffer/,
  );
  await expectError(
    () => encoded(solver, b, { values: upload(b) }),
    'invalid-matrix',
    /A grid has no values/,
  );
});

longIt('refuses cells for a stored matrix, and weights beyond f32', async () => {
  const b = loadFor([4, 4]);
  const stored = await createSolver(poisson2d(4), { device });
  await expectError(
    () => encoded(stored, b, { cells: upload(b) }),
    'invalid-option',
    /cells needs a solver for a grid/,
  );
  const tiny = grid({ shape: [4, 4], weights: Array(32).fill(1e-60) });
  await expectError(() => solve(tiny, upload(b), { device }), 'out-of-range', /f32 can hold/);
  stored.destroy();
});

longIt.each([
  [2, 40, 'hardware'],
  [3, 12, 'software'],
  [3, 20, 'hardware with subgroups'],
])(
  'makes the levels that the host would in dimension %i, with extents up to %i in the profile %s',
  async (dimension, longest, profile) => {
    for (let seed = 0; seed < 12; seed++) {
      const next = generator(seed);
      const described = randomGrid(next, dimension, longest);
      const b = Float32Array.from(consistentLoad(described, next));
      const options = { device, rtol: RTOL, profile: PROFILES[profile] };
      const own = await createSolver(
        grid({ shape: described.shape, periodic: described.periodic }),
        options,
      );
      const frame = await encoded(own, b, { ...frameInputs(upload, described), maxIterations: 40 });
      expectSolved(described, b, frame);
      const first = await encoded(own, b, { maxIterations: 1 });
      const onHost = await solve(grid(described), b, {
        backend: 'cpu',
        rtol: RTOL,
        maxIterations: 1,
      });
      expect(relativeError(first.x, onHost.x), `seed ${seed}`).toBeLessThan(0.02);
      own.destroy();
    }
  },
);

longIt('solves colours in columns, each with pockets of its own', async () => {
  const colours = await createSolver(grid({ shape }), {
    device,
    rtol: RTOL,
    columns: 3,
    stride: 4,
  });
  const cells = perCell(shape, (i, j) => (i === 9 ? 2 : Number(i < 9 && j === 0)));
  const described = { ...SCENES['jumps of 1,000'](shape), cells };
  const B = [1, 2, 3].map((seed) => Float32Array.from(consistentLoad(described, generator(seed))));
  const b = Array.from(B[0]).flatMap((_, p) => [...B.map((column) => column[p]), 0]);
  const { x, converged } = await encoded(colours, b, frameInputs(upload, described));
  expect(converged).toBe(1);
  B.forEach((column, c) =>
    expect(
      residualOf(
        described,
        x.filter((_, k) => k % 4 === c),
        column,
      ),
    ).toBeLessThan(RTOL),
  );
  colours.destroy();
});

longIt.each([
  {},
  { preconditioner: 'amg' },
  { method: 'cg' },
  { method: 'direct' },
  { method: 'gmres', preconditioner: 'gmg' },
])('an awaited solve on buffers takes the options %j', async (options) => {
  const [described, b] = [tank(shape), loadFor(shape)];
  const result = await solve(grid(described), upload(b), { device, rtol: RTOL, ...options });
  expectSolved(described, b, {
    x: await download(result.x),
    converged: Number(result.converged),
    residual: result.relativeResidual,
  });
});

longIt('solves the light rows beside a penalty that a frame brings', async () => {
  const diagonal = perCell(shape, (i) => (i === 0 || i === 18 ? 2 ** 30 : 0));
  const b = perCell(shape, (i) => (i === 18 ? 18 * 2 ** 30 : 0));
  const { x, converged } = await encoded(solver, b, frameInputs(upload, { shape, diagonal }));
  expect(converged).toBe(1);
  expect(
    relativeError(
      x,
      perCell(shape, (i) => i),
    ),
  ).toBeLessThan(1e-3);
});

longIt.each([[[128, 128, 128]], [[63, 65, 61]], [[512, 512]]])(
  '%j cells take at most 100 bytes each, within the default limits',
  async (box) => {
    const [described, b] = [tank(box), loadFor(box)];
    const inputs = {
      ...frameInputs(upload, described),
      b: upload(b),
      x: upload(b),
      status: upload([0, 0, 0]),
    };
    const before = watcher.aliveBytes();
    const large = await createSolver(grid({ shape: box }), { device, precision: 'f32', rtol: 0.1 });
    submit((encoder) => large.encode(encoder, { ...inputs, maxIterations: 2 }));
    expect(watcher.aliveBytes() - before).toBe(large.deviceBytes);
    expect(large.deviceBytes / b.length).toBeLessThanOrEqual(100);
    expect((await download(inputs.status))[0]).toBe(1);
    large.destroy();
    for (const buffer of Object.values(inputs)) buffer.destroy();
  },
);
