import { expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { eigsh, lstsq, solve } from '../../src/index.ts';
import { plate } from '../support/assembly.js';
import { blockRhs, convection20, mapEntries } from '../support/problems.js';

it('tells CG early that rows were replaced', async () => {
  const { A, b } = plate(60, {});
  const result = await solve(A, b, { method: 'cg' });
  expect(result.diagnosis).toMatchObject({ code: 'not-symmetric', message: /clear their columns/ });
  expect(result.iterations).toBeLessThan(1000);
});

it('tells CG that one triangle is stored', async () => {
  const A = mapEntries(poisson2d(20), (row, col, value) => (col <= row ? [[row, col, value]] : []));
  const { diagnosis } = await solve(A, blockRhs(1), { method: 'cg' });
  expect(diagnosis.message).toMatch(/triangle: 'lower'/);
});

it('tells CG that the matrix is indefinite, and only then', async () => {
  const shifted = (shift) =>
    mapEntries(poisson2d(20), (i, j, v) => [[i, j, i === j ? v - shift : v]]);
  const options = { method: 'cg', maxIterations: 25 };
  expect((await solve(shifted(1), blockRhs(1), options)).diagnosis.code).toBe('indefinite');
  expect(await solve(shifted(0), blockRhs(1), options)).not.toHaveProperty('diagnosis');
});

it('names the floor of f64 in every entry point', async () => {
  const results = [
    await solve(convection20(), blockRhs(1), { rtol: 1e-20 }),
    await lstsq(convection20(), blockRhs(1), { rtol: 1e-20 }),
  ];
  for (const { diagnosis } of results) expect(diagnosis.code).toBe('precision-limit');
  expect(await eigsh(poisson2d(8))).not.toHaveProperty('diagnosis');
});
