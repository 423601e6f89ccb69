// The gallery's finite element problems, against figures computed independently with NumPy.
import { expect, it } from 'vitest';
import { convectionDiffusionQ1, navierStokesQ2Q1, stokesQ2Q1 } from '../../src/gallery/index.ts';
import { csr } from '../../src/index.ts';
import { relativeError } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { mapEntries } from '../support/problems.js';
import {
  apply,
  denseSolver,
  difference,
  energyNorm,
  expectRelative,
  inner,
  tabulate,
} from '../support/true-errors.js';

it('convectionDiffusionQ1 has the known load, solution and error', () => {
  const problem = convectionDiffusionQ1(32, { diffusion: 0.1 });
  const { A, b, H, h, exact } = problem;
  const x = denseSolver(A)(b);
  expect([A.rows, h]).toEqual([961, 1 / 16]);
  expect(csr(A)).toEqual(A);
  expectRelative(Math.hypot(...b), 0.2372042, 1e-7);
  expectRelative(energyNorm(H, x) / Math.sqrt(0.1), 4.99485105, 1e-8);
  expectRelative(problem.error(x), 0.166142, 1e-5);
  expectRelative(energyNorm(A, x), energyNorm(H, x), 1e-13);
  expect(relativeError(x, exact)).toBeLessThan(0.02);
});

it('stokesQ2Q1 has the known load and error', () => {
  const problem = stokesQ2Q1(8);
  const { A, b, H, split, nullSpace } = problem;
  expect([A.rows, split]).toEqual([531, 450]);
  expect(csr(A)).toEqual(A);
  expectRelative(Math.sqrt(inner(b, denseSolver(H)(b))), 4.00536516, 1e-8);
  expect(Math.hypot(...apply(A, nullSpace[0]))).toBeLessThan(1e-14);
  // One more equation gives the pressure a mean of zero.
  const mass = apply(H, nullSpace[0]);
  const bordered = mapEntries(
    H,
    (i, j) => (i === j ? [[i, A.rows, mass[i]], [A.rows, i, mass[i]], ...rowOf(A, i)] : []),
    A.rows + 1,
  );
  const x = denseSolver(bordered)([...b, 0]).subarray(0, A.rows);
  expectRelative(problem.error(x), 0.262882, 1e-5);
});

function rowOf({ rowPtr, colIdx, values }, i) {
  const start = rowPtr[i];
  return Array.from(colIdx.subarray(start, rowPtr[i + 1]), (j, k) => [i, j, values[start + k]]);
}

it('navierStokesQ2Q1 has skew convection, and newton is the derivative of its residual', () => {
  const { H, split, residual, picard, newton } = navierStokesQ2Q1(3, { viscosity: 0.05 });
  const x = tabulate(H.rows, (i) => Math.sin(i * i));
  const d = tabulate(H.rows, Math.cos);
  const velocity = d.slice().fill(0, split);
  expectRelative(energyNorm(picard(x), velocity), energyNorm(H, velocity), 1e-13);
  // The residual is quadratic, so a central difference is exact.
  const [ahead, behind] = [0.5, -0.5].map((t) => residual(x.map((entry, i) => entry + t * d[i])));
  expect(relativeError(apply(newton(x), d), difference(behind, ahead))).toBeLessThan(1e-13);
});

it('refuses bad sizes, options and vectors', async () => {
  await expectError(() => stokesQ2Q1(1), 'invalid-option', /cells .* at least 2/);
  await expectError(() => stokesQ2Q1(1e5), 'too-large', /smaller grid/);
  await expectError(() => convectionDiffusionQ1(4, { nu: 1 }), 'invalid-option', /"nu"/);
  await expectError(() => navierStokesQ2Q1(4, { viscosity: 0 }), 'invalid-option', /positive/);
  await expectError(() => convectionDiffusionQ1(4).error([1]), 'invalid-vector', /length 9/);
});
