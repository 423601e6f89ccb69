import { describe, expect, it } from 'vitest';
import * as gallery from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import { readVector } from '../../src/io/index.ts';
import { product, relativeError, timesOnes, trueResidual } from '../support/algebra.js';
import { longOnGpu } from '../support/breadth.js';
import { BACKENDS } from '../support/devices.js';
import {
  describeWithMatrices,
  publicFile,
  publicMatrix,
  publicReference,
} from '../support/matrices.js';
import {
  blockRhs,
  blockSystem,
  convection20,
  diagonal,
  grid,
  mapEntries,
  neumann,
  ones,
  scaledValues,
  tridiagonal,
} from '../support/problems.js';

const helmholtz = (n, shift) =>
  grid(n, { centre: 4 - shift, west: -1, east: -1, south: -1, north: -1 });

describe.each(BACKENDS)("'auto' on %s", (backend) => {
  // On the CPU, systems this small would be factored. A trace asks for an iteration.
  const iterating = { backend, trace: backend === 'cpu' };
  const [cholesky, lu] = backend === 'cpu' ? ['ict', 'ilut'] : ['cholesky', 'lu'];

  async function expectSolved(A, b, options) {
    const result = await solve(A, b, { ...iterating, rtol: 1e-10, ...options });
    expect(result.converged, JSON.stringify(result.attempts)).toBe(true);
    expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-10);
    return result;
  }

  it.each([
    ['a dominant diagonal', () => tridiagonal(3000, -1, 4, -2), 'bicgstab', 'jacobi'],
    ['a large Laplacian', () => gallery.poisson2d(60), 'cg', 'amg'],
    ['a pressure problem', () => neumann(60), 'cg', 'amg'],
    ['convection-diffusion', () => gallery.convectionDiffusion2d(60), 'gmres', 'amg'],
    ['a power-law graph', () => gallery.powerLawGraph(5000), 'cg', 'jacobi'],
    ['a stiffness matrix', () => gallery.elasticity3d(4).A, 'cg', cholesky],
    ['a saddle point', () => blockSystem(50, 5, 0).K, 'gmres', lu],
  ])('meets %s with its first choice', async (_, make, method, preconditioner) => {
    const A = make();
    const { attempts } = await expectSolved(A, product(A, blockRhs(1, A.rows)));
    expect(attempts).toMatchObject([
      { method, preconditioner, equilibrated: false, outcome: 'converged' },
    ]);
  });

  longOnGpu(backend)(
    'escalates within one budget, lists what it tried, and remembers what worked',
    async () => {
      const A = helmholtz(60, 0.05);
      const solver = await createSolver(A, iterating);
      const first = await solver.solve(ones(A.rows));
      expect(first.converged).toBe(true);
      expect(first.attempts[0]).toMatchObject({ method: 'cg', preconditioner: 'amg' });
      expect(first.attempts.length).toBeGreaterThan(1);
      expect(first.attempts.reduce((sum, { iterations }) => sum + iterations, 0)).toBe(
        first.iterations,
      );
      expect((await solver.solve(blockRhs(1, A.rows))).attempts).toHaveLength(1);
      solver.destroy();
      const cut = await solve(A, ones(A.rows), { ...iterating, maxIterations: 8 });
      expect(cut).toMatchObject({ reason: 'max-iterations', iterations: 8 });
      expect(cut.relativeResidual).toBeLessThanOrEqual(1);
    },
  );

  longOnGpu(backend)('keeps a fallback only for values like those that forced it', async () => {
    const A = helmholtz(46, 0.05);
    const solver = await createSolver(A, iterating);
    const preconditioners = async (values) => {
      await solver.update(values);
      return (await solver.solve(ones(A.rows))).attempts.map((one) => one.preconditioner);
    };
    const forced = await preconditioners(A.values);
    expect(forced.at(-1)).not.toBe('amg');
    expect(await preconditioners(scaledValues(A.values, 1.01))).toEqual([forced.at(-1)]);
    expect(await preconditioners(gallery.poisson2d(46).values)).toEqual(['amg']);
    solver.destroy();
  });

  it('returns its best iterate for an inconsistent system', async () => {
    const result = await solve(diagonal([1, 2, 3, 0]), ones(4), { backend });
    expect(result.converged).toBe(false);
    expect(result.relativeResidual).toBeCloseTo(0.5, 6);
  });

  it('does not escalate below the reachable tolerance', async () => {
    const result = await solve(convection20(), blockRhs(1), { ...iterating, rtol: 1e-20 });
    expect(result).toMatchObject({ reason: 'stagnation', attempts: [{ preconditioner: lu }] });
  });

  it('equilibrates rows and columns beyond the range of f32', async () => {
    const [A, x] = [convection20(), blockRhs(2)];
    const weight = (index) => 10 ** (((index * 37) % 121) - 60);
    const byRows = mapEntries(A, (row, col, value) => [[row, col, value * weight(row)]]);
    const result = await expectSolved(byRows, product(byRows, x));
    expect(result.attempts[0].equilibrated).toBe(true);
    expect(relativeError(result.x, x)).toBeLessThan(1e-7);
    await expectSolved(
      mapEntries(A, (row, col, value) => [[row, col, value * weight(col)]]),
      x,
    );
    const symmetric = mapEntries(gallery.poisson2d(50), (row, col, value) => [
      [row, col, value * (weight(row) * weight(col)) ** 0.5],
    ]);
    const smooth = await expectSolved(
      symmetric,
      product(
        symmetric,
        ones(2500).map((_, i) => weight(i) ** -0.5),
      ),
    );
    expect(smooth.iterations).toBeLessThan(40);
  });

  it('renumbers a scattered mesh', async () => {
    const scatter = (index) => (index * 1237) % 3600;
    const A = mapEntries(gallery.poisson2d(60), (row, col, value) => [
      [scatter(row), scatter(col), value],
    ]);
    expect((await expectSolved(A, blockRhs(1, 3600))).attempts).toMatchObject([
      { reordered: true, preconditioner: 'amg' },
    ]);
  });

  it('completes a half-made choice', async () => {
    const A = gallery.poisson2d(50);
    expect(await expectSolved(A, ones(2500), { preconditioner: 'jacobi' })).toMatchObject({
      method: 'cg',
    });
    expect(
      await expectSolved(A, ones(2500), { method: 'minres', preconditioner: 'auto' }),
    ).toMatchObject({ preconditioner: 'amg' });
  });

  it('chooses anew when new values change the kind of matrix', async () => {
    const solver = await createSolver(gallery.poisson2d(20), iterating);
    await solver.update(scaledValues(convection20().values, 1));
    expect(await solver.solve(ones(400))).toMatchObject({
      converged: true,
      attempts: [{ method: 'gmres' }],
    });
    solver.destroy();
  });

  describeWithMatrices('public matrices', () => {
    longOnGpu(backend)('every nonsingular one reaches 1e-10', async () => {
      const names = Object.entries(await publicReference())
        .filter(([, record]) => record.singular === false)
        .map(([name]) => name);
      expect(names).toEqual(
        expect.arrayContaining(['west0479.mtx', 'fs_183_6.rua', 'bcsstk01.rb']),
      );
      for (const name of names) {
        const A = await publicMatrix(name);
        await expectSolved(A, timesOnes(A));
        if (backend === 'cpu') await expectSolved(A, timesOnes(A), { trace: false });
      }
    });

    it.each([
      ['sherman1', 'rhs1'],
      ['sherman3', 'b'],
      ['sherman5', 'b'],
    ])('%s does with its own right-hand side', async (name, suffix) => {
      await expectSolved(
        await publicMatrix(`${name}.mtx`),
        await readVector(await publicFile(`${name}_${suffix}.mtx`)),
      );
    });
  });
});
