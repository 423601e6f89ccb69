// Whole solves whose set-up runs on the device, beside the same solves set up on the host.
import { describe, expect, it } from 'vitest';
import { LONGEST_ROW } from '../../src/backends/webgpu/set-up/work.ts';
import * as gallery from '../../src/gallery/index.ts';
import { lstsqWith } from '../../src/least-squares/lstsq.ts';
import { KeptSolver } from '../../src/solve/kept-solver.ts';
import { product, relativeError, trueResidual } from '../support/algebra.js';
import { assembly, centred, eachGridEdge, plate } from '../support/assembly.js';
import { itEach, longIt } from '../support/breadth.js';
import { PROFILES, solveWith, watchedDevice } from '../support/devices.js';
import { longLoopOutcome, TURNS } from '../support/long-loops.js';
import { arrow, blockRhs, fromEntries, grid, neumann, scaledMatrix } from '../support/problems.js';

const { device, watcher } = await watchedDevice();

/** A driver that ends long loops early has to leave the products of these cases to the host. */
const cutsLoopsShort = (await longLoopOutcome(device)) !== TURNS;
const LONG_PRODUCTS = ['an expander', 'hubs'];

const ALWAYS = { deviceSetupEntries: 0 };
const solid = gallery.elasticity3d(7);
const amg = { method: 'cg', preconditioner: 'amg' };
const anisotropic = (x, y) =>
  grid(64, { centre: 2 * (x + y), west: -x, east: -x, south: -y, north: -y });

function twoPartsAndALoner() {
  const matrix = assembly(2 * 1600 + 1);
  for (const first of [0, 1600])
    eachGridEdge(40, (i, j) => matrix.edge(first + i, first + j, 1.5 + Math.sin(i)));
  return matrix.finish();
}

/** Every vertex is a few edges from every other, so smoothed aggregates would all be coupled. */
function expander(n) {
  const matrix = assembly(n);
  for (let i = 0; i < n; i++)
    for (const j of [i + 1, 37 * i + 11, i * i + 5]) if (j % n !== i) matrix.edge(i, j % n, 1);
  return matrix.finish();
}

const CASES = [
  ['Poisson', gallery.poisson3d(16), amg, true],
  ['a negative Laplacian', scaledMatrix(gallery.poisson2d(50), -1e-70), amg],
  [
    'convection',
    gallery.convectionDiffusion2d(60),
    { method: 'gmres', preconditioner: 'amg' },
    true,
  ],
  ['a pressure problem', neumann(70), amg, true],
  ['a mesh in pieces', twoPartsAndALoner(), amg],
  ['jumps', gallery.jumpingCoefficients2d(64, { contrast: 1e3 }), amg],
  ['anisotropy', anisotropic(1, 1e-3), amg],
  ['an expander', expander(8009), amg, true],
  ['hubs', gallery.powerLawGraph(4000, { shift: 0.01 }), amg],
  ['a dense row', arrow(1000), amg],
  ['penalties', plate(50, { penalty: 1e20 }).A, {}],
  ['blocks', solid.A, { method: 'cg', preconditioner: { type: 'amg', blockSize: 3 } }],
  [
    'rigid-body modes',
    solid.A,
    {
      method: 'cg',
      preconditioner: { type: 'amg', blockSize: 3, nearNullSpace: solid.rigidBodyModes },
    },
    true,
  ],
  ['Jacobi', solid.A, { method: 'cg', preconditioner: 'jacobi' }, true],
  [
    'Jacobi in float pairs',
    solid.A,
    { method: 'cg', preconditioner: 'jacobi', precision: 'extended' },
  ],
  [
    'block Jacobi',
    solid.A,
    { method: 'cg', preconditioner: { type: 'block-jacobi', blockSize: 3 } },
    true,
  ],
  ['an approximate inverse', solid.A, { method: 'cg', preconditioner: 'fsai' }],
  ['Chebyshev', solid.A, { method: 'cg', preconditioner: 'chebyshev' }, true],
  ['a transpose', gallery.convectionDiffusion2d(12), { method: 'bicg' }, true],
];

describe.each(['software', 'hardware'])('set-up on the device, %s profile', (name) => {
  const profile = PROFILES[name];
  const isQuick = ([title, , , quick]) => (name === 'software' ? quick : title === 'Poisson');

  itEach(CASES, isQuick)('%s', async (title, A, choice) => {
    const b = product(A, centred(blockRhs(1, A.rows)));
    const host = await solveWith({ deviceSetupEntries: Infinity }, A, b, { device, ...choice });
    const result = await solveWith({ ...ALWAYS, profile }, A, b, { device, ...choice });
    const place = cutsLoopsShort && LONG_PRODUCTS.includes(title) ? 'host' : 'device';
    expect([host.attempts[0].setup, result.attempts[0].setup]).toEqual(['host', place]);
    expect(result.converged).toBe(true);
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
    expect(result.iterations).toBeLessThanOrEqual(1.5 * host.iterations + 2);
    expect(watcher.alive.size).toBe(0);
  });
});

it('repeats bit for bit', async () => {
  const [A, b] = [gallery.poisson2d(70), blockRhs(1, 4900)];
  const run = async () => (await solveWith(ALWAYS, A, b, { device })).x;
  expect(await run()).toEqual(await run());
});

it('leaves to the host what it cannot take, and says so', async () => {
  const A = gallery.poisson2d(40);
  const b = blockRhs(1, A.rows);
  const results = [
    await solveWith(ALWAYS, A, b, { device, preconditioner: 'ict' }),
    await solveWith(ALWAYS, A, { re: b, im: b }, { device, ...amg }),
    await solveWith({ ...ALWAYS, bindingBytes: 2 ** 15 }, A, b, { device, ...amg }),
  ];
  for (const result of results)
    expect(result).toMatchObject({ converged: true, attempts: [{ setup: 'host' }] });
  expect(watcher.alive.size).toBe(0);
});

describe('a line that is too long for one thread', () => {
  const n = LONGEST_ROW + 1;

  it('leaves a dense row to the host', async () => {
    const [A, b] = [arrow(n), blockRhs(1, n)];
    const result = await solveWith(ALWAYS, A, b, {
      device,
      method: 'cg',
      preconditioner: 'jacobi',
    });
    expect(result.attempts).toMatchObject([{ setup: 'host' }]);
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
  });

  // A driver that ends long loops early has to leave these to the host; any other takes them.
  longIt.each(['fsai', 'amg'])(
    'sets %s up rightly on the longest row allowed',
    async (preconditioner) => {
      const [A, b, options] = [
        arrow(LONGEST_ROW),
        blockRhs(1, LONGEST_ROW),
        { device, method: 'cg', preconditioner },
      ];
      const host = await solveWith({ deviceSetupEntries: Infinity }, A, b, options);
      const result = await solveWith(ALWAYS, A, b, options);
      expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
      expect(result.iterations).toBeLessThanOrEqual(host.iterations + 2);
    },
  );

  longIt('fits an intercept, whose column is dense', async () => {
    const entries = Array.from({ length: n }, (_, i) => [
      [i, 0, 1],
      [i, 1 + (i % 20), Math.sin(i)],
    ]);
    const [A, x] = [fromEntries(n, 21, entries.flat()), blockRhs(1, 21)];
    const result = await lstsqWith(A, product(A, x), { device, method: 'lsqr' }, ALWAYS);
    expect(relativeError(result.x, x)).toBeLessThan(1e-6);
    expect(watcher.alive.size).toBe(0);
  });
});

longIt('renews a level whose prolongator was left unsmoothed', async () => {
  const A = gallery.powerLawGraph(4000, { shift: 0.01 });
  const b = blockRhs(1, A.rows);
  const solver = new KeptSolver(A, { device, ...amg }, ALWAYS);
  const first = await solver.solve(b);
  const { reads } = await watcher.during(() => solver.update(A.values));
  const second = await solver.solve(b);
  solver.destroy();
  expect(reads.length > 0).toBe(cutsLoopsShort);
  expect(second.x).toEqual(first.x);
});

longIt('serves least squares', async () => {
  const [A, x] = [gallery.convectionDiffusion2d(10), blockRhs(1, 100)];
  const result = await lstsqWith(A, product(A, x), { device, method: 'lsqr' }, ALWAYS);
  expect(relativeError(result.x, x)).toBeLessThan(1e-6);
  expect(watcher.alive.size).toBe(0);
});

describe.each([
  ['the device', { device }, ALWAYS],
  ['the host', { backend: 'cpu' }, {}],
])('update on %s', (where, options, overrides) => {
  const b = blockRhs(1, 4096);

  async function stepsAfterUpdate(first, second) {
    const solver = new KeptSolver(first, options, overrides);
    await solver.solve(b);
    const { reads } = await watcher.during(() => solver.update(second.values));
    const result = await solver.solve(b);
    solver.destroy();
    expect(trueResidual(second, result.x, b)).toBeLessThanOrEqual(1e-8);
    const fresh = await solveWith(overrides, second, b, options);
    expect(result.iterations).toBeLessThanOrEqual(fresh.iterations + 3);
    return reads.length;
  }

  it('renews only the numbers for similar values', async () => {
    expect(await stepsAfterUpdate(anisotropic(1, 1), anisotropic(300, 400))).toBe(0);
  });

  it('makes new aggregates when the old ones no longer suit', async () => {
    const reads = await stepsAfterUpdate(anisotropic(1, 1e-3), anisotropic(1e-3, 1));
    expect(reads > 0).toBe(where === 'the device');
  });
});

it.each(['cpu', 'webgpu'])(
  'reports set-up on %s, and can be aborted during it',
  async (backend) => {
    const [A, b, stages] = [gallery.poisson2d(60), blockRhs(1, 3600), []];
    const options = backend === 'cpu' ? { backend, ...amg } : { device };
    await solveWith(ALWAYS, A, b, { ...options, onSetup: (progress) => stages.push(progress) });
    expect(stages.map(({ stage }) => stage)).toEqual(
      expect.arrayContaining(['analysis', 'multigrid', 'loading']),
    );
    expect(stages.every(({ fraction }) => fraction >= 0 && fraction <= 1)).toBe(true);
    const controller = new AbortController();
    const onSetup = ({ stage }) => stage === 'multigrid' && controller.abort(new Error('enough'));
    await expect(
      solveWith(ALWAYS, A, b, { ...options, onSetup, signal: controller.signal }),
    ).rejects.toThrow('enough');
    await expect.poll(() => watcher.alive.size).toBe(0);
  },
);
