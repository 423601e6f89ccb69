import { describe, expect, it } from 'vitest';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import * as gallery from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import {
  denseSolve,
  norm,
  pairs,
  product,
  relativeError,
  trueResidual,
} from '../support/algebra.js';
import { itEach, itEachOn } from '../support/breadth.js';
import { BACKENDS, newDevice, shaderEncoder, watch } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import {
  blockRhs,
  blockSystem,
  convection20,
  dense,
  diagonal,
  mapEntries,
  neumann,
  ones,
  scaledMatrix,
  wellPosed,
} from '../support/problems.js';

describe.each(BACKENDS)('on %s', (backend) => {
  async function expectSolved(A, b, options, mostSteps) {
    const result = await solve(A, b, { backend, ...options });
    expect(result.converged).toBe(true);
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(options.rtol ?? 1e-8);
    expect(result.iterations).toBeLessThanOrEqual(mostSteps);
    return result;
  }

  describe('multigrid', () => {
    const options = { method: 'cg', preconditioner: 'amg' };

    itEachOn(
      backend,
      [
        [2, 32],
        [2, 128],
        [2, 256],
        [3, 32],
      ],
      ([dimensions, size]) => dimensions === 2 && size <= 128,
    )('takes at most 15 steps on Poisson in %dD, of size %d', async (dimensions, size) => {
      const A = dimensions === 2 ? gallery.poisson2d(size) : gallery.poisson3d(size);
      await expectSolved(A, ones(A.rows), options, 15);
    });

    it('gains from rigid-body modes in elasticity', async () => {
      const { A, rigidBodyModes } = gallery.elasticity3d(24, 4, 4);
      const run = (more, steps) =>
        expectSolved(
          A,
          ones(A.rows),
          { method: 'cg', preconditioner: { type: 'amg', blockSize: 3, ...more } },
          steps,
        );
      const informed = await run({ nearNullSpace: rigidBodyModes }, 22);
      const translations = { nearNullSpace: rigidBodyModes.slice(0, 3) };
      expect((await run(translations, 200)).iterations).toBeGreaterThan(1.5 * informed.iterations);
    });

    it('handles jumps and convection', async () => {
      const jumps = gallery.jumpingCoefficients2d(96);
      await expectSolved(jumps, product(jumps, blockRhs(1, jumps.rows)), options, 25);
      const convection = gallery.convectionDiffusion2d(96, { diffusion: 1e-4 });
      await expectSolved(convection, ones(convection.rows), { ...options, method: 'gmres' }, 45);
    });

    it('solves singular Neumann and graph problems, with separate parts and lone vertices', async () => {
      // A grid, 400 pairs of vertices, and 10 lone ones.
      const pair = (k) =>
        [0, 1].flatMap((i) =>
          [0, 1].map((j) => [1600 + 2 * k + i, 1600 + 2 * k + j, i === j ? 0.7 : -0.7]),
        );
      const parts = mapEntries(
        neumann(40),
        (row, col, value) => [[row, col, value], ...(row === col && row < 400 ? pair(row) : [])],
        2410,
      );
      for (const A of [neumann(100), parts, gallery.powerLawGraph(5000)]) {
        await expectSolved(A, product(A, blockRhs(1, A.rows)), { ...options, rtol: 1e-10 }, 25);
      }
    });
  });

  describe('Schur preconditioners, against NumPy', () => {
    const run = (d, config, more) => {
      const { K, b } = blockSystem(50, 5, d);
      return solve(K, b, {
        backend,
        method: 'gmres',
        precision: 'extended',
        rtol: 1e-10,
        preconditioner: { type: 'schur', split: 50, ...config },
        ...more,
      });
    };

    it.each([
      [1, {}, 2, [0.12826]],
      [0, { sign: -1 }, 2, [0.63491]],
      [0, { form: 'diagonal' }, 3, [0.87393, 0.87257]],
      [1e-8, { form: 'diagonal' }, 5, [0.87393, 0.87257, 3.9767e-8, 3.0569e-8]],
      [
        1,
        { form: 'diagonal' },
        11,
        [
          0.675, 0.11336, 0.10506, 0.047211, 0.045644, 5.4728e-3, 5.4558e-3, 7.7968e-4, 7.7075e-4,
          3.6139e-5,
        ],
      ],
    ])('d = %s, %j takes %s steps', async (d, config, iterations, history) => {
      const result = await run(d, config);
      expect(result).toMatchObject({ converged: true, iterations, preconditioner: 'schur' });
      history.forEach((value, k) => expect(result.history[k + 1] / value).toBeCloseTo(1, 4));
      if (d === 1) expect(norm(pairs(result.x))).toBeCloseTo(2.3377051064, 9);
    });

    it('keep their step limits in f32', async () => {
      const single = { precision: 'f32', rtol: 1e-5 };
      expect((await run(1, {}, single)).iterations).toBe(2);
      expect((await run(0, { form: 'diagonal' }, single)).iterations).toBe(3);
      expect((await run(1, { form: 'diagonal' }, single)).iterations).toBe(11);
    });

    it('take inner solvers for their blocks, and a given complement', async () => {
      const inner = {
        first: { type: 'solver', method: 'bicgstab', rtol: 1e-4 },
        second: { type: 'solver', rtol: 1e-4 },
      };
      const result = await run(1, inner, { method: 'auto', precision: 'mixed' });
      expect(result).toMatchObject({ converged: true, method: 'fgmres' });
      expect(result.iterations).toBeLessThanOrEqual(7);
      // K = [2 1; 1 3] has the complement 2.5.
      const preconditioner = {
        type: 'schur',
        split: 1,
        form: 'diagonal',
        complement: dense([[2.5]]),
      };
      const { history } = await solve(
        dense([
          [2, 1],
          [1, 3],
        ]),
        [0, 1],
        { backend, method: 'gmres', preconditioner },
      );
      expect(history[1]).toBeCloseTo(1 / Math.sqrt(10), 6);
    });
  });

  describe('inner solvers', () => {
    it.each(['cg', 'minres', 'bicgstab', 'gmres'])(
      '%s gives the iterate of that method',
      async (method) => {
        const { A, b } = wellPosed({
          hermitian: method === 'cg' || method === 'minres',
          complex: method === 'gmres',
        });
        const inner = { method, preconditioner: 'jacobi', maxIterations: 4, rtol: 0 };
        const direct = pairs((await solve(A, b, { ...inner, backend: 'cpu' })).x).flat();
        // One outer step gives a multiple of the inner iterate.
        const outer = await solve(A, b, {
          backend,
          method: 'fgmres',
          maxIterations: 1,
          preconditioner: { type: 'solver', ...inner },
        });
        const x = pairs(outer.x).flat();
        const cosine =
          x.reduce((sum, value, i) => sum + value * direct[i], 0) /
          Math.hypot(...x) /
          Math.hypot(...direct);
        expect(cosine).toBeGreaterThan(1 - 1e-9);
      },
    );

    it('stop on the device, nest, and may be a solver object', async () => {
      const [A, b] = [convection20(), blockRhs(1)];
      await expectSolved(diagonal([2, 2, 2]), [1, 0, 0], { preconditioner: 'solver' }, 1);
      await expectSolved(
        A,
        b,
        {
          preconditioner: {
            type: 'solver',
            preconditioner: { type: 'solver', method: 'bicgstab', maxIterations: 3 },
          },
        },
        5,
      );
      const solver = await createSolver(A, {
        backend,
        method: 'gmres',
        preconditioner: 'ilu0',
        rtol: 1e-3,
        maxIterations: 20,
      });
      expect((await expectSolved(A, b, { preconditioner: solver }, 3)).method).toBe('fgmres');
      solver.destroy();
    });
  });

  describe("the caller's own", () => {
    it('matrix does not turn the tolerance into one on the preconditioned residual', async () => {
      const options = { method: 'gmres', preconditioner: diagonal([1, 1e-10]), rtol: 1e-6 };
      expect(
        relativeError((await expectSolved(diagonal([1, 2]), [1, 1], options, 30)).x, [1, 0.5]),
      ).toBeLessThan(1e-5);
    });

    it('operator runs inside the step', async () => {
      const n = 100;
      const device = backend === 'webgpu' ? await ownDevice() : undefined;
      const code = `
        @group(0) @binding(0) var<storage, read> x: array<f32>;
        @group(0) @binding(1) var<storage, read_write> y: array<f32>;
        @compute @workgroup_size(${n}) fn main(@builtin(local_invocation_index) i: u32) { y[i] = x[i] / f32(i + 1u); }`;
      const operator = {
        rows: n,
        cols: n,
        apply: (x, y) => x.forEach((value, i) => (y[i] = value / (i + 1))),
        encode: device && shaderEncoder(device, code),
      };
      const A = diagonal(Array.from({ length: n }, (_, i) => i + 1));
      await expectSolved(
        A,
        ones(n),
        { device, method: 'cg', preconditioner: operator, rtol: 1e-12 },
        3,
      );
      const failure = new Error('from the operator');
      const fail = () => {
        throw failure;
      };
      const broken = { ...operator, apply: fail, encode: fail };
      await expect(
        solve(A, ones(n), { backend, device, method: 'cg', preconditioner: broken }),
      ).rejects.toBe(failure);
    });
  });

  it.each([
    [
      'ilu0',
      [
        [1, 1],
        [1, 1],
      ],
      /zero pivot in row 1.*'ilut'/,
    ],
    [
      'ilu0',
      [
        [0, 1],
        [1, 0],
      ],
      /zero pivot in row 0.*'ilut'/,
    ],
    [
      'ic0',
      [
        [1, 2],
        [0, 1],
      ],
      /symmetric matrix, but entry \(0, 1\).*'ilut'/,
    ],
    [
      'ict',
      [
        [1, 0],
        [0, -1],
      ],
      /row 1 is not positive.*'ilut'/,
    ],
    [
      'amg',
      [
        [1, 1],
        [1, 0],
      ],
      /zero in row 1.*'ilut'/,
    ],
    [
      'sgs',
      [
        [1, 1],
        [1, 0],
      ],
      /zero in row 1.*'ilut'/,
    ],
    [
      'block-jacobi',
      [
        [1, 1],
        [1, 1],
      ],
      /singular block from row 0 to row 1.*'ilut'/,
    ],
  ])('%s refuses %j, naming the row and an alternative', (preconditioner, rows, message) =>
    expectError(
      () => solve(dense(rows), [1, 1], { backend, method: 'gmres', preconditioner }),
      'unsuitable-matrix',
      message,
    ),
  );
});

itEach(['amg', 'ilut', 'sgs'], (type) => type === 'amg')(
  'update keeps the pipelines with %s, and solves the new system',
  async (preconditioner) => {
    const device = await newDevice();
    const watcher = watch(device);
    const { A, b } = wellPosed({ hermitian: false, size: 17 });
    const solver = await createSolver(A, {
      device,
      method: 'bicgstab',
      preconditioner,
      precision: 'f32',
    });
    const changed = scaledMatrix(
      mapEntries(A, (row, col, value) => [[row, col, row === col ? value + (row % 5) : value]]),
      1e9,
    );
    const alive = watcher.alive.size;
    const { pipelines, result } = await watcher.during(() =>
      solver.update(changed.values).then(() => solver.solve(b)),
    );
    expect([pipelines, watcher.alive.size]).toEqual([0, alive]);
    expect(relativeError(result.x, denseSolve(changed, b))).toBeLessThan(1e-4);
    device.destroy();
  },
);

it.each(BACKENDS)(
  'an inner solve on %s stops on its error where the residual misleads',
  async (backend) => {
    // The one small eigenvalue holds nearly all the energy, and little of the residual.
    const entries = [1e-4, ...Array.from({ length: 199 }, (_, i) => 1 + i / 199)];
    const b = entries.map((_, i) => (i === 0 ? 0.5 : 1));
    const energyError = async (stop) => {
      const preconditioner = { type: 'solver', method: 'cg', rtol: 0.1, maxIterations: 40, stop };
      const { x } = await solve(diagonal(entries), b, {
        backend,
        method: 'fgmres',
        preconditioner,
        rtol: 0,
        maxIterations: 1,
      });
      const energy = (v) => Math.hypot(...v.map((value, i) => value * Math.sqrt(entries[i])));
      const exact = b.map((value, i) => value / entries[i]);
      return energy(exact.map((value, i) => value - x[i])) / energy(exact);
    };
    expect(await energyError('residual')).toBeGreaterThan(0.5);
    expect(await energyError('error')).toBeLessThan(0.1);
  },
);
