import { expect, it } from 'vitest';
import {
  convectionDiffusion2d,
  convectionDiffusion3d,
  elasticity3d,
  jumpingCoefficients2d,
  poisson2d,
  poisson3d,
  powerLawGraph,
} from '../../src/gallery/index.ts';
import { csr } from '../../src/index.ts';
import {
  distance,
  dot,
  pairs,
  product,
  relativeError,
  timesOnes,
  toRows,
} from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { convection20, grid, scaledValues } from '../support/problems.js';

it('poisson2d is the five-point stencil', () => {
  expect(poisson2d(5)).toEqual(grid(5, { centre: 4, west: -1, east: -1, south: -1, north: -1 }));
});

it('poisson3d has the sine modes as eigenvectors', () => {
  const sizes = [3, 4, 5];
  const [x, y, z] = sizes.map((n) =>
    Array.from({ length: n }, (_, i) => Math.sin(((i + 1) * Math.PI) / (n + 1))),
  );
  const mode = z.flatMap((c) => y.flatMap((b) => x.map((a) => a * b * c)));
  const value = sizes.reduce((sum, n) => sum + 2 - 2 * Math.cos(Math.PI / (n + 1)), 0);
  const A = poisson3d(...sizes);
  expect(csr(A)).toEqual(A);
  expect(relativeError(product(A, mode), scaledValues(mode, value))).toBeLessThan(1e-14);
});

it('convection-diffusion has central and upwind differences', () => {
  const central = convectionDiffusion2d(20, {
    diffusion: 1,
    velocity: [12.6, 4.2],
    scheme: 'central',
  });
  expect(relativeError(central.values, convection20().values)).toBeLessThan(1e-15);
  const { rowPtr, values } = convectionDiffusion3d(3, { diffusion: 1, velocity: [4, -8, 0] });
  expect([...values.subarray(rowPtr[13], rowPtr[14])]).toEqual([-1, -1, -2, 9, -1, -3, -1]);
});

it('refuses bad sizes and options', async () => {
  await expectError(() => poisson2d(0), 'invalid-option', /positive integer/);
  await expectError(() => poisson3d(1e4), 'too-large', /smaller grid/);
  await expectError(
    () => convectionDiffusion2d(3, { velocity: [1] }),
    'invalid-option',
    /2 finite numbers/,
  );
});

it('elasticity is symmetric, ignores rigid motion away from the clamp, and has the energy of a stretch', () => {
  const { A, rigidBodyModes } = elasticity3d(4, 2, 3, { poissonRatio: 0.25 });
  expect(csr(A)).toEqual(A);
  const rows = toRows(A);
  expect(
    distance(
      rows.flat(),
      rows.flatMap((row, i) => row.map((_, j) => rows[j][i])),
    ),
  ).toBeLessThan(1e-14);
  for (const mode of rigidBodyModes) {
    expect(
      Math.hypot(...product(A, mode).filter((_, row) => Math.floor(row / 3) % 4 > 0)),
    ).toBeLessThan(1e-13);
  }
  // u = (x, 0, 0) has energy (λ + 2μ)·volume, and λ = μ = 0.4.
  const stretch = Array.from({ length: A.rows }, (_, row) =>
    row % 3 === 0 ? 1 + ((row / 3) % 4) : 0,
  );
  expect(dot(pairs(stretch), pairs(product(A, stretch)))[0]).toBeCloseTo(1.2 * 24, 11);
});

it('jumping coefficients use harmonic means', () => {
  expect(jumpingCoefficients2d(6, { contrast: 1 })).toEqual(poisson2d(6));
  const rows = toRows(jumpingCoefficients2d(2, { contrast: 3, squares: 2 }));
  expect(rows[1].map(([value]) => value)).toEqual([-1.5, 9, 0, -1.5]);
});

it('a power-law graph has zero row sums and hubs', () => {
  const A = powerLawGraph(3000);
  expect(Math.hypot(...timesOnes(A))).toBe(0);
  expect(Math.max(...A.values)).toBeGreaterThan(100);
});
