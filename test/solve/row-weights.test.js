// Rows of very different weight: penalties, and identity rows beside tiny coefficients.
import { describe, expect, it } from 'vitest';
import { solve, solveMany } from '../../src/index.ts';
import { trueResidual } from '../support/algebra.js';
import { cantilever, largest, largestGap, plate } from '../support/assembly.js';
import { itEach, itEachOn } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';

const errorOf = (x, exact) => largestGap(x, exact) / largest(exact);
const PENALTIES = [1e4, 1e6, 1e8, 1e12, 1e15, 1e20, 1e30];

describe.each(BACKENDS)('rows of different weight on %s', (backend) => {
  const eachPenalty = itEachOn(backend, PENALTIES, (p) => [1e8, 1e30].includes(p));

  eachPenalty("'auto' solves a plate held by a penalty of %d", async (penalty) => {
    for (const [size, edges] of [
      [20, [293, 393]],
      [20, [0, 1]],
      [50, [293, 393]],
      [50, [0, 1]],
    ]) {
      const { A, b, exact } = plate(size, { penalty, edges });
      const result = await solve(A, b, { backend });
      expect(result.converged).toBe(true);
      expect(errorOf(result.x, exact)).toBeLessThan(1e-6);
      expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
      expect(result.iterations).toBeLessThan(60);
    }
  });

  itEach(PENALTIES.slice(0, -1), (p) => p === 1e8)(
    'a named method is right or says that it failed, at a penalty of %d',
    async (penalty) => {
      const { A, b, exact } = plate(16, { penalty });
      for (const method of ['cg', 'minres', 'bicgstab', 'gmres']) {
        for (const preconditioner of ['none', 'jacobi']) {
          const result = await solve(A, b, { backend, method, preconditioner });
          if (preconditioner === 'jacobi') expect(result.converged, method).toBe(true);
          if (result.converged) expect(errorOf(result.x, exact), method).toBeLessThan(1e-5);
          else expect(result.diagnosis.code).toBe('badly-scaled');
        }
      }
    },
  );

  it.each([1e-9, 1e-4, 1e9])('identity rows beside coefficients of %d', async (conductivity) => {
    const { A, b, exact } = plate(46, { conductivity });
    const result = await solve(A, b, { backend });
    expect(result.converged || result.diagnosis.code).toBe(
      conductivity > 1 ? 'precision-limit' : true,
    );
    expect(errorOf(result.x, exact)).toBeLessThan(1e-6);
  });

  it('holds for every column of solveMany', async () => {
    const plates = [
      [0, 1],
      [5, -3],
      [293, 393],
    ].map((edges) => plate(20, { penalty: 1e10, edges }));
    const { x, converged } = await solveMany(
      plates[0].A,
      plates.map(({ b }) => b),
      { backend },
    );
    expect(converged).toBe(true);
    plates.forEach(({ exact }, j) => expect(errorOf(x[j], exact)).toBeLessThan(1e-6));
  });

  it("stop: 'residual' asks for the plain residual only", async () => {
    const { A, b, exact } = plate(20, { penalty: 1e12 });
    const result = await solve(A, b, { backend, method: 'cg', stop: 'residual' });
    expect(result.converged).toBe(true);
    expect(result.iterations).toBeLessThanOrEqual(3);
    expect(errorOf(result.x, exact)).toBeGreaterThan(0.5);
  });

  it('a solve that is cut short names the scaling', async () => {
    const { A, b } = plate(20, { penalty: 1e12 });
    const result = await solve(A, b, { backend, method: 'cg', maxIterations: 3 });
    expect(result).toMatchObject({ converged: false, diagnosis: { code: 'badly-scaled' } });
  });

  it('stops at the floor of f64', async () => {
    const [elements, stiffness] = [1000, 1.68e6];
    const b = new Float64Array(2 * elements).with(2 * elements - 2, 1000);
    const result = await solve(cantilever(elements, 10, stiffness), b, { backend });
    expect(result).toMatchObject({ reason: 'stagnation', diagnosis: { code: 'precision-limit' } });
    expect(result.iterations).toBeLessThan(backend === 'cpu' ? 20 : 500);
    expect(result.x.at(-2) / ((1000 * 10 ** 3) / (3 * stiffness))).toBeCloseTo(1, 3);
  });
});
