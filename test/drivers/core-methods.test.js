// A solve per core method against a dense solve. These also run on the second implementation.
import { describe, expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { eigsh, solve } from '../../src/index.ts';
import { denseSolve, relativeError } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { PROFILES, solveWith } from '../support/devices.js';
import { blockRhs, wellPosed } from '../support/problems.js';

const CORE = ['cg', 'minres', 'bicgstab', 'gmres', 'fgmres'];
const options = { backend: 'webgpu', preconditioner: 'jacobi', rtol: 1e-12 };

describe('core methods on WebGPU', () => {
  for (const method of CORE) {
    const { A, b } = wellPosed({ hermitian: method === 'cg' || method === 'minres' });

    it.each(['mixed', 'extended'])(`${method} in precision %s`, async (precision) => {
      const result = await solve(A, b, { ...options, method, precision });
      expect(result).toMatchObject({ converged: true, backend: 'webgpu', method, precision });
      expect(relativeError(result.x, denseSolve(A, b))).toBeLessThan(1e-10);
    });

    (method === 'minres' ? longIt : it)(`${method} in the hardware profile`, async () => {
      const result = await solveWith({ profile: PROFILES.hardware }, A, b, { ...options, method });
      expect(result).toMatchObject({ converged: true, precision: 'mixed' });
      expect(relativeError(result.x, denseSolve(A, b))).toBeLessThan(1e-10);
    });
  }

  itEach(
    [
      ['block-gmres', 'software'],
      ['weighted-block-gmres', 'software'],
      ['block-bicgstab', 'software'],
      ['block-bicgstab', 'hardware'],
      ['bicgstab', 'software'],
      ['gmres', 'hardware'],
    ],
    ([method, profile]) => profile === 'software' || method === 'block-bicgstab',
  )('three columns by %s in the %s profile', async (method, name) => {
    const { A } = wellPosed({ hermitian: false });
    const B = [1, 2, 3].map((j) => blockRhs(j, A.rows));
    const result = await solveWith({ profile: PROFILES[name] }, A, B, { ...options, method });
    expect(result.attempts).toHaveLength(1);
    expect(result.converged).toBe(true);
    B.forEach((b, j) => expect(relativeError(result.x[j], denseSolve(A, b))).toBeLessThan(1e-10));
  });

  it('eigsh', async () => {
    const result = await eigsh(poisson2d(12), { k: 3, backend: 'webgpu' });
    const mode = (i) => 2 + 2 * Math.cos((i * Math.PI) / 13);
    expect(result.converged).toBe(true);
    expect(
      relativeError(result.values, [2 * mode(1), mode(1) + mode(2), mode(1) + mode(2)]),
    ).toBeLessThan(1e-12);
  });
});
