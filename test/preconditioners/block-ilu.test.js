import { describe, expect, it } from 'vitest';
import { elasticity3d } from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import * as ref from '../support/algebra.js';
import { BACKENDS } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { dense, ones, wellPosed } from '../support/problems.js';

const oneStep = (A, b, preconditioner, backend = 'cpu') =>
  solve(A, b, { method: 'gmres', preconditioner, backend, maxIterations: 1, rtol: 1e-5 });

describe('block ILU(0)', () => {
  it.each(BACKENDS)(
    'is exact for a block tridiagonal matrix with a zero diagonal on %s',
    async (backend) => {
      const sizes = [2, 3, 4, 2];
      const owner = sizes.flatMap((size, block) => Array(size).fill(block));
      const next = ref.generator(3);
      const A = dense(
        owner.map((p, i) => owner.map((q, j) => (i !== j && Math.abs(p - q) < 2 ? next() : 0))),
      );
      const result = await oneStep(A, ones(11), { type: 'block-ilu0', blockSize: sizes }, backend);
      expect(ref.trueResidual(A, result.x, ones(11))).toBeLessThan(1e-5);
    },
  );

  it.each([false, true])('is ILU(0) on the pattern of the blocks, complex %s', async (complex) => {
    const { A, b } = wellPosed({ hermitian: false, complex, size: 7 });
    const rows = ref.toRows(A);
    const block = (i) => Math.floor(i / 3);
    const touched = new Set(
      rows.flatMap((row, i) => row.map((entry, j) => ref.abs(entry) && `${block(i)} ${block(j)}`)),
    );
    const padded = dense(
      rows.map((row, i) =>
        row.map(([re, im], j) => (touched.has(`${block(i)} ${block(j)}`) ? [re || 1e-200, im] : 0)),
      ),
    );
    const result = await oneStep(A, b, { type: 'block-ilu0', blockSize: 3 });
    expect(ref.relativeError(result.x, (await oneStep(padded, b, 'ilu0')).x)).toBeLessThan(1e-12);
    expect(ref.relativeError(result.x, (await oneStep(A, b, 'ilu0')).x)).toBeGreaterThan(1e-3);
  });

  it('serves CG', async () => {
    const { A } = elasticity3d(3);
    const preconditioner = { type: 'block-ilu0', blockSize: 3 };
    const { x, iterations } = await solve(A, ones(A.rows), { method: 'cg', preconditioner });
    expect(ref.trueResidual(A, x, ones(A.rows))).toBeLessThan(1e-8);
    expect(iterations).toBeLessThan(20);
  });

  it('refuses wrong sizes and singular blocks', async () => {
    const A = dense([
      [1, 1],
      [1, 1],
    ]);
    const run = (blockSize) => () => oneStep(A, ones(2), { type: 'block-ilu0', blockSize });
    await expectError(run([1, 2]), 'invalid-option', /add up to 3/);
    await expectError(run([2, 0]), 'invalid-option', /blockSize/);
    await expectError(run(2), 'unsuitable-matrix', /singular block from row 0 to row 1/);
  });
});
