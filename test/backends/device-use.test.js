// What costs most on a real GPU, counted on a real device.
import { describe, expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import { denseSolve, relativeError, trueResidual } from '../support/algebra.js';
import { describeEach, itEach, longIt } from '../support/breadth.js';
import { PROFILES, solveWith, watchedDevice } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import {
  blockRhs,
  diagonal,
  fromEntries,
  ones,
  tridiagonal,
  wellPosed,
} from '../support/problems.js';

const { device, watcher } = await watchedDevice();

const DISPATCHES_PER_STEP = { cg: 5, minres: 6, bicgstab: 8, gmres: 8 };
/** On hardware, scalar stages are folded into the updates after them. */
const FOLDED = { cg: 2, minres: 0, bicgstab: 2, gmres: 0 };

const eachMethod = describeEach(Object.keys(DISPATCHES_PER_STEP), (name) =>
  /^(cg|gmres)$/.test(name),
);

eachMethod('%s in f32', (method) => {
  // Far from converged after 300 steps.
  const n = 8192;
  const chain = tridiagonal(n, -1, 2, -1);
  const options = { device, method, precision: 'f32', rtol: 0, maxIterations: 300 };

  it.each(['software', 'hardware with subgroups'])(
    'keeps to its dispatches in the %s profile',
    async (name) => {
      const arrow = Array.from({ length: 600 }, (_, i) => [
        [i, i, 700 + i],
        [0, i, 1],
        [i, 0, 1],
      ]).flat();
      for (const A of [poisson2d(16), fromEntries(600, 600, arrow)]) {
        const dispatches = async (steps) => {
          const overrides = { profile: PROFILES[name], batchSteps: steps };
          const run = () =>
            solveWith(overrides, A, blockRhs(1, A.rows), { ...options, maxIterations: steps });
          return (await watcher.during(run)).dispatches;
        };
        // The first solve also checks the device.
        await dispatches(1);
        expect((await dispatches(3)) - (await dispatches(2))).toBe(
          DISPATCHES_PER_STEP[method] - (name === 'software' ? 0 : FOLDED[method]),
        );
      }
    },
  );

  it('reads back rarely, and moves long vectors only at the ends', async () => {
    const solver = await createSolver(chain, options);
    const { result, reads, writes, dispatches, submits } = await watcher.during(() =>
      solver.solve(blockRhs(1, n)),
    );
    solver.destroy();
    expect(result.iterations).toBe(300);
    expect(reads.length).toBeLessThanOrEqual(30);
    expect(submits).toBeLessThan(100);
    expect(dispatches).toBeLessThan(
      300 * DISPATCHES_PER_STEP[method] + (method === 'gmres' ? 120 : 10),
    );
    expect(reads.map((bytes) => bytes >= 4 * n)).toEqual([...reads.slice(1).fill(false), true]);
    expect(writes.filter((bytes) => bytes >= 4 * n)).toHaveLength(1);
  });
});

itEach(
  [
    ...['bicg', 'qmr', 'cgs', 'tfqmr', 'qmrcgstab', 'bicg-mr2', 'bicgstab-l', 'block-cg'].map(
      (method) => ({ method }),
    ),
    { method: 'cg', smoothing: 'mr', stop: 'backward-error' },
  ],
  ({ method }) => ['qmr', 'block-cg', 'cg'].includes(method),
)('%j reads back as rarely as the core methods', async (options) => {
  const n = 1024;
  const all = { ...options, device, precision: 'f32', rtol: 0, maxIterations: 300 };
  const { result, reads } = await watcher.during(() =>
    solve(tridiagonal(n, -1, 2, -1), blockRhs(1, n), all),
  );
  expect(result.iterations).toBe(300);
  expect(reads.length).toBeLessThanOrEqual(30);
});

eachMethod('%s in mixed precision', (method) => {
  const A = poisson2d(64);

  it('creates nothing on a second solve, and confirms on the host once', async () => {
    const solver = await createSolver(A, { device, method, rtol: 1e-10 });
    await solver.solve(ones(A.rows), { maxIterations: 1 });
    const second = await watcher.during(() => solver.solve(blockRhs(2, A.rows)));
    solver.destroy();
    expect(second).toMatchObject({
      buffers: 0,
      pipelines: 0,
      bindGroups: 0,
      result: { converged: true, precision: 'mixed' },
    });
    expect(second.reads.filter((bytes) => bytes >= 4 * A.rows)).toHaveLength(1);
  });

  it('reports its bytes, which stay near matrix plus vectors', async () => {
    const large = poisson2d(300);
    const solver = await createSolver(large, { device, method });
    const floatsPerRow = 4 + { cg: 5, minres: 8, bicgstab: 7, gmres: 31 }[method];
    const least = 12 * large.colIdx.length + 4 * large.rows * (1 + floatsPerRow);
    expect(solver.deviceBytes).toBe(watcher.aliveBytes());
    expect(solver.deviceBytes).toBeLessThan(1.1 * least);
    solver.destroy();
  });
});

it('a multigrid cycle takes six dispatches a level, and one for the coarsest', async () => {
  const A = poisson2d(128);
  const dispatches = async (steps) => {
    const options = {
      device,
      method: 'cg',
      preconditioner: 'amg',
      precision: 'f32',
      rtol: 0,
      maxIterations: steps,
    };
    return (await watcher.during(() => solveWith({ batchSteps: steps }, A, ones(A.rows), options)))
      .dispatches;
  };
  // Four levels. The stop test comes before the cycle, so q·z and r·z need a pass and a scalar stage.
  expect((await dispatches(3)) - (await dispatches(2))).toBe(
    3 * 6 + 1 + DISPATCHES_PER_STEP.cg + 2,
  );
});

longIt('tuning gives a profile that can be stored and passed in again', async () => {
  const { A, b } = wellPosed({ hermitian: true });
  const options = { device, method: 'cg', precision: 'f32' };
  const tuned = await solve(A, b, { ...options, profile: 'tune' });
  const again = await solve(A, b, {
    ...options,
    profile: JSON.parse(JSON.stringify(tuned.profile)),
  });
  expect(again).toMatchObject({ converged: true, x: tuned.x, profile: tuned.profile });
  expect((await solve(A, b, { ...options, profile: PROFILES.hardware })).profile).toEqual(
    PROFILES.hardware,
  );
  await expectError(
    () => solve(A, b, { ...options, profile: { ...tuned.profile, workgroupSize: 3 } }),
    'invalid-option',
    /profile/,
  );
});

it('GMRES takes the same dispatches for a step at any basis size', async () => {
  const A = tridiagonal(1024, -1, 2, -1);
  const options = { device, method: 'gmres', precision: 'f32', rtol: 0, restart: 200 };
  const dispatches = async (maxIterations) =>
    (await watcher.during(() => solve(A, ones(1024), { ...options, maxIterations }))).dispatches;
  expect((await dispatches(200)) - (await dispatches(100))).toBe(100 * DISPATCHES_PER_STEP.gmres);
});

describe('systems past the limits of a binding and of a dispatch', () => {
  const A = poisson2d(48);
  const bindingBytes = 40_000;

  const cases = [
    ['cg', 'software', 1],
    ['fgmres', 'software', 1],
    ['gmres', 'hardware', 1],
    ['block-gmres', 'software', 3],
  ];
  itEach(cases, ([method]) => method === 'cg' || method === 'fgmres')(
    '%s in the %s profile splits matrix and basis',
    async (method, name, columns) => {
      const B = Array.from({ length: columns }, (_, j) => blockRhs(j + 1, A.rows));
      const overrides = { profile: PROFILES[name], bindingBytes, maxWorkgroups: 2 };
      let largest = 0;
      const onProgress = () =>
        (largest = Math.max(
          ...[...watcher.alive]
            .filter(({ label }) => !/parameters|readback/.test(label))
            .map(({ size }) => size),
        ));
      const result = await solveWith(overrides, A, B, {
        device,
        method,
        preconditioner: 'jacobi',
        rtol: 1e-10,
        onProgress,
      });
      expect(largest).toBeGreaterThan(0);
      expect(largest).toBeLessThanOrEqual(bindingBytes);
      B.forEach((b, j) => expect(trueResidual(A, result.x[j], b)).toBeLessThanOrEqual(1e-10));
    },
  );

  it('refuses before allocating, with the bytes needed and a cure', async () => {
    const b = ones(A.rows);
    const { buffers } = await watcher.during(async () => {
      await expectError(
        () => solveWith({ bindingBytes: 10_000 }, A, b, { device, method: 'cg' }),
        'too-large',
        /needs 18432 bytes.*maxStorageBufferBindingSize/,
      );
      await expectError(
        () => solve(A, b, { device, method: 'gmres', memoryLimit: 1e5 }),
        'too-large',
        /needs \d+ bytes.*lower the restart/,
      );
    });
    expect(buffers).toBe(0);
  });
});

describe('the range of f32', () => {
  it('refuses by name a row that would flush to zero', async () => {
    await expectError(
      () => solve(diagonal([1, 1e-60, 2]), ones(3), { device, method: 'gmres' }),
      'out-of-range',
      /Row 1 is 5e-61 times/,
    );
  });

  it('solves rows 1e20 apart', async () => {
    const A = diagonal([1, 1e-20, 3]);
    const result = await solve(A, ones(3), {
      device,
      method: 'cg',
      preconditioner: 'jacobi',
      rtol: 1e-12,
    });
    expect(relativeError(result.x, [1, 1e20, 1 / 3])).toBeLessThan(1e-11);
  });

  itEach(['cg', 'gmres', 'bicgstab', 'minres'], (method) => method === 'gmres' || method === 'cg')(
    '%s moves to float pairs when f32 makes the matrix singular',
    async (method) => {
      const A = fromEntries(2, 2, [
        [0, 0, 1],
        [0, 1, 1],
        [1, 0, 1],
        [1, 1, 1 + 2 ** -27],
      ]);
      const result = await solve(A, [1, 0.3], { device, method, rtol: 1e-6 });
      expect(result).toMatchObject({
        converged: true,
        precision: 'extended',
        attempts: [
          { precision: 'mixed', outcome: 'rounding' },
          { precision: 'extended', outcome: 'converged' },
        ],
      });
      expect(relativeError(result.x, denseSolve(A, [1, 0.3]))).toBeLessThan(1e-5);
    },
  );
});

itEach([50, 1000], (count) => count < 100)(
  '%d solvers, failed ones included, leave no buffer alive',
  async (solvers) => {
    const { A, b } = wellPosed({ hermitian: true, size: 3 });
    const options = { device, method: 'cg', precision: 'f32' };
    const failure = () => {
      throw new Error('from the callback');
    };
    const rounds = [
      async () => expect((await solve(A, b, options)).converged).toBe(true),
      async () =>
        expect((await solve(A, b, { ...options, maxIterations: 1 })).converged).toBe(false),
      () =>
        expect(solve(A, b, { ...options, onProgress: failure })).rejects.toThrow(
          'from the callback',
        ),
      async () => {
        const solver = await createSolver(A, options);
        const pending = solver.solve(b);
        solver.destroy();
        await expectError(() => pending, 'destroyed', /destroyed/);
      },
    ];
    const { buffers } = await watcher.during(async () => {
      for (let round = 0; round < solvers; round++) await rounds[round % rounds.length]();
    });
    expect(buffers).toBeGreaterThan(solvers);
    expect(watcher.alive.size).toBe(0);
  },
);
