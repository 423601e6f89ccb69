import { expect, it } from 'vitest';
import { eigsh, solve, solveMany } from '../../src/index.ts';
import { product, timesOnes, trueResidual } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { describeWithMatrices, publicMatrix, publicReference } from '../support/matrices.js';
import { blockRhs } from '../support/problems.js';

const backend = 'webgpu';

describeWithMatrices('public matrices on WebGPU', () => {
  const pairs = [
    ['sherman5', 'gmres'],
    ['sherman5', 'bicgstab'],
    ['orsirr_1', 'gmres'],
    ['add32', 'fgmres'],
    ['jpwh_991', 'bicgstab'],
    ['bcsstk14', 'cg'],
    ['bcsstk14', 'minres'],
    ['young1c', 'bicgstab'],
  ];
  itEach(pairs, ([name]) => name === 'sherman5')(
    '%s reaches 1e-10 by %s with Jacobi',
    async (name, method) => {
      const A = await publicMatrix(`${name}.mtx`);
      const b = timesOnes(A);
      const result = await solve(A, b, { backend, method, preconditioner: 'jacobi', rtol: 1e-10 });
      expect(result.converged).toBe(true);
      expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-10);
    },
  );

  it.each(['cpu', 'webgpu'])(
    'BiCGSTAB on %s recovers from its breakdown on jpwh_991',
    async (where) => {
      const A = await publicMatrix('jpwh_991.mtx');
      const result = await solve(A, timesOnes(A), {
        backend: where,
        method: 'bicgstab',
        rtol: 1e-10,
      });
      expect(result).toMatchObject({ converged: true, attempts: [{ outcome: 'converged' }] });
    },
  );

  longIt('block GMRES solves 8 right-hand sides of sherman5', async () => {
    const A = await publicMatrix('sherman5.mtx');
    const B = Array.from({ length: 8 }, (_, j) =>
      j === 0 ? timesOnes(A) : product(A, blockRhs(j, A.rows)),
    );
    const result = await solveMany(A, B, {
      backend,
      method: 'block-gmres',
      preconditioner: 'jacobi',
      rtol: 1e-10,
    });
    expect(result.converged).toBe(true);
    B.forEach((b, j) => expect(trueResidual(A, result.x[j], b)).toBeLessThanOrEqual(1e-10));
  });

  longIt.each(['gr_30_30', 'rdb200', '1138_bus', 'ca-GrQc', 'mhd1280b'])(
    'eigsh matches SciPy on %s',
    async (name) => {
      const expected = (await publicReference())[`${name}.mtx`].largest_eigenvalues;
      const result = await eigsh(await publicMatrix(`${name}.mtx`), { backend, k: 3 });
      expect(result.converged).toBe(true);
      expected.forEach((value, i) => expect(Math.abs(result.values[i] - value)).toBeLessThan(1e-6));
    },
  );
});
