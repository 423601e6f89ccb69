// Blocks of more columns than one kernel takes.
import { describe, expect, it } from 'vitest';
import { jointBackwardError } from '../../src/diagnostics/index.ts';
import { METHODS } from '../../src/drivers/registry.ts';
import { eigsh } from '../../src/index.ts';
import { arnoldi } from '../../src/processes/index.ts';
import { orthonormalityError, pairs, trueResidual } from '../support/algebra.js';
import { itEach, longIt, longOnGpu } from '../support/breadth.js';
import { BACKENDS, PROFILES, solveWith } from '../support/devices.js';
import {
  blockRhs,
  blockRhsUpTo,
  convection20,
  dense,
  diagonal,
  grid,
} from '../support/problems.js';
import { blockResidual, expectWithin, referenceTools } from '../support/reference.js';

const laplacian = (centre) => grid(20, { centre, west: -1, east: -1, south: -1, north: -1 });
const gcd = (a, b) => (b === 0 ? a : gcd(b, a % b));
const upTo = (count) => Array.from({ length: count }, (_, i) => i + 1);
const BLOCK_METHODS = Object.keys(METHODS).filter((name) => METHODS[name].block);

describe.each(BACKENDS)('wide blocks on %s', (backend) => {
  const { run, after, close, onCpu } = referenceTools(backend);

  it('BMinPert is minimal over 16 columns', async () => {
    const [A, B] = [convection20(), blockRhsUpTo(16)];
    const error = async (method) => jointBackwardError(A, (await after(10, A, B, { method })).x, B);
    const least = await error('bminpert');
    close(least, 0.1409, { digits: 4, f32: 1e-3 });
    expect(await error('block-gmres')).toBeGreaterThan(least);
  });

  if (onCpu)
    longIt('BMinPert on the matrix of greatest common divisors', async () => {
      const A = dense(upTo(1000).map((i) => upTo(1000).map((j) => gcd(i, j))));
      const solved = async (count, steps) => {
        const [B, x0] = [0, count].map((first) =>
          upTo(count).map((j) => blockRhs(first + j, 1000)),
        );
        const preconditioner = { type: 'sgs', ordering: 'natural' };
        const precision = 'extended';
        return blockResidual(
          A,
          B,
          await after(steps, A, B, { method: 'bminpert', x0, preconditioner, precision }),
        );
      };
      close(await solved(20, 26), 1.72592e-5, { digits: 5, f32: 1e-3 });
      expectWithin(await solved(40, 20), 1e-10, 3e-10);
    });

  longOnGpu(backend)('block QMR and block CG take the steps of 16 columns', async () => {
    const [A, B] = [
      laplacian([3.5, 0.1]),
      blockRhsUpTo(16).map((re, j) => ({ re, im: blockRhs(j + 17) })),
    ];
    close(blockResidual(A, B, await after(1, A, B, { method: 'block-qmr' })), 0.689624, {
      digits: 6,
    });
    const qmr = await run(A, B, { method: 'block-qmr', rtol: onCpu ? 1e-8 : 1e-3 });
    expect(qmr).toMatchObject({ converged: true, panels: [16] });
    expect(qmr.iterations).toBeLessThanOrEqual(onCpu ? 26 : 32);
    const cg = await run(laplacian(4), blockRhsUpTo(16), {
      method: 'block-cg',
      rtol: 1e-5,
      precision: 'f32',
    });
    expectWithin(cg.iterations, 18, 21);
  });

  itEach(BLOCK_METHODS, (method) => method === 'block-cg' || (onCpu && method === 'block-gmres'))(
    '%s takes a wide block at once',
    async (method) => {
      const A = grid(32, { centre: 8, west: -1, east: -1, south: -1, north: -1 });
      const width = onCpu || method === 'block-cg' ? 64 : 11;
      const B = blockRhsUpTo(width, A.rows);
      const result = await run(A, B, { method, rtol: 1e-5, restart: 8 });
      expect(result).toMatchObject({ converged: true, panels: [width] });
      for (const j of [0, 9, width - 1])
        expect(trueResidual(A, result.x[j], B[j])).toBeLessThanOrEqual(1e-5);
    },
  );

  longOnGpu(backend)('arnoldi and eigsh take 11 columns', async () => {
    const { V } = await arnoldi(convection20(), blockRhsUpTo(11), {
      backend,
      steps: 1,
      precision: 'f32',
    });
    expect(V).toHaveLength(22);
    expect(orthonormalityError(V.map(pairs))).toBeLessThan(1e-5);
    const A = diagonal([...upTo(150), ...upTo(11).fill(300)]);
    const { values } = await eigsh(A, {
      backend,
      k: 11,
      blockSize: 11,
      basisSize: 66,
      precision: 'f32',
    });
    for (const value of values) expect(value).toBeCloseTo(300, 4);
  });
});

it('says where columns had to be split', async () => {
  const { run } = referenceTools('cpu');
  const options = { method: 'block-gmres', maxIterations: 1 };
  expect((await run(laplacian(8), blockRhsUpTo(70), options)).panels).toEqual([35, 35]);
  expect(
    (await run(laplacian(8), blockRhsUpTo(24), { ...options, memoryLimit: 3e6 })).panels,
  ).toEqual([12, 12]);
});

longIt('a block that spans several bindings has the same iterates', async () => {
  const [A, B] = [convection20(), blockRhsUpTo(19)];
  const options = {
    method: 'block-gmres',
    rtol: 0,
    maxIterations: 2,
    restart: 2,
    precision: 'f32',
  };
  const { run, close } = referenceTools('cpu');
  const overrides = { profile: PROFILES.hardware, bindingBytes: 30_000 };
  close(
    blockResidual(A, B, await solveWith(overrides, A, B, { ...options, backend: 'webgpu' })),
    blockResidual(A, B, await run(A, B, options)),
    { digits: 5 },
  );
});
