// The problems of the speed tables.
import * as gallery from '../src/gallery/index.ts';
import { readMatrix } from '../src/io/index.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { fetchFile } from './public-systems.js';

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
