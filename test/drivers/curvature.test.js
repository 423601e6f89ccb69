// CG may well converge on an indefinite matrix, and has to report it all the same.
import { describe, expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { dense } from '../../src/index.ts';
import { product } from '../support/algebra.js';
import { longOnGpu } from '../support/breadth.js';
import { BACKENDS, PROFILES, solveWith } from '../support/devices.js';
import { blockRhsUpTo, mapEntries, neumann, scaledMatrix, wellPosed } from '../support/problems.js';

/** The eigenvalues of Poisson 8² begin 0.241, 0.589, 0.589. */
const shifted = (shift) => mapEntries(poisson2d(8), (i, j, v) => [[i, j, i === j ? v - shift : v]]);

describe.each(BACKENDS)('negative curvature on %s', (backend) => {
  async function isReported(A, B, { profile = 'software', ...options }) {
    const overrides = { profile: PROFILES[profile] };
    const result = await solveWith(overrides, A, B, { backend, rtol: 1e-6, ...options });
    expect(result.converged).toBe(true);
    return result.columns.some(({ diagnosis }) => diagnosis?.code === 'indefinite');
  }

  async function expectReports(options, columns) {
    const B = blockRhsUpTo(columns, 64);
    expect(await isReported(shifted(0.3), B, options)).toBe(true);
    expect(await isReported(scaledMatrix(shifted(0.3), -1), B, options)).toBe(true);
    expect(await isReported(shifted(0.2), B, options)).toBe(false);
    expect(await isReported(scaledMatrix(shifted(0.2), -1), B, options)).toBe(false);
  }

  it('is reported by CG', () => expectReports({ method: 'cg' }, 1));

  longOnGpu(backend).each([
    [{ method: 'cg' }, 3],
    [{ method: 'cg', smoothing: 'mr', preconditioner: 'jacobi' }, 1],
    [{ method: 'block-cg' }, 3],
    [{ method: 'block-cg', profile: 'hardware' }, 8],
  ])('is reported by %j for %d columns', expectReports);

  longOnGpu(backend).each(['cg', 'block-cg'])(
    'is reported by %s when it meets no other',
    async (method) => {
      const A = dense([
        [1, 2],
        [2, 1],
      ]);
      expect(await isReported(A, [[1, -1]], { method })).toBe(true);
    },
  );
  longOnGpu(backend)(
    'is reported by block CG when only a mixture of its directions has it',
    async () => {
      const A = dense([
        [1, 2],
        [2, 1],
      ]);
      expect(
        await isReported(
          A,
          [
            [1, 0],
            [0, 1],
          ],
          { method: 'block-cg' },
        ),
      ).toBe(true);
    },
  );

  longOnGpu(backend).each(['cg', 'block-cg'])(
    'is not found by %s in semidefinite or complex definite systems',
    async (method) => {
      for (const A of [neumann(3), neumann(8), wellPosed({ hermitian: true, complex: true }).A]) {
        const B = blockRhsUpTo(8, A.rows).map((x) => product(A, x));
        expect(await isReported(A, B, { method })).toBe(false);
      }
    },
  );
});
