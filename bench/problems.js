// The problems of the speed tables.
import * as gallery from '../src/gallery/index.ts';
import { readMatrix } from '../src/io/index.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { fetchFile } from './public-systems.js';
import { add, diagonal, multiply } from '../src/sparse/index.ts';

const GENERATED = {
  'Poisson 512²': () => gallery.poisson2d(512),
  'Poisson 64³': () => gallery.poisson3d(64),
  'Convection-diffusion 256²': () => gallery.convectionDiffusion2d(256),
  'Elasticity 16³': () => gallery.elasticity3d(16).A,
  'Power-law graph': () => gallery.powerLawGraph(100_000, { shift: 1e-3 }),
  'Poisson 64²': () => gallery.poisson2d(64),
};

export const rightHandSide = (A) => randomNumbers(A.rows, false, 1).re;

/** `names` are the public matrices at hand. `only` is part of a problem's name. */
export async function* speedProblems(names = [], only = '') {
  for (const [name, make] of Object.entries(GENERATED)) {
    if (name.includes(only)) yield { name, A: make(), symmetric: !name.startsWith('Convection') };
  }
  if (names.includes('bcsstk18.mtx') && 'bcsstk18'.includes(only)) {
    yield {
      name: 'bcsstk18',
      A: await readMatrix(await fetchFile('bcsstk18.mtx')),
      symmetric: true,
    };
  }
}

export const methodsFor = (symmetric) =>
  symmetric ? ['cg', 'bicgstab', 'gmres'] : ['bicgstab', 'gmres'];

export const heat = ({ laplacian, mass }) => add(diagonal(mass), laplacian, 1e-3);
export const bending = ({ laplacian: L, mass }) =>
  add(multiply(L, multiply(diagonal(mass.map((own) => 1 / own)), L)), diagonal(mass));

/** Families that multigrid does not serve. At `scale` 1 they have about 10,000 unknowns. */
export function factoredFamilies(scale = 1) {
  const side = (n, dimension = 2) => Math.round(n * scale ** (1 / dimension));
  return {
    Biharmonic: () => bending(gallery.surfaceMesh(side(70))),
    'Tetrahedral solid': () => gallery.tetrahedralSolid(side(11, 3), { poissonRatio: 0.45 }).A,
    Helmholtz: () => gallery.helmholtz2d(side(100)),
    'Absorbing Helmholtz': () => gallery.helmholtz2d(side(100), { absorption: 0.05 }),
    Stokes: () => gallery.stokesQ2Q1(side(32)).A,
  };
}
