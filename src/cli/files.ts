// What the command line reads and writes.
import { readFile, writeFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { KrylovError, show } from '../errors.js';
import * as gallery from '../gallery/index.js';
import { readContents } from '../io/detect.js';
import { readMatrix, readVector } from '../io/index.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import type { Vector } from '../matrix/values.js';
import { optionError } from '../option-checks.js';
import type { Arguments } from './arguments.js';

const GALLERY = new Map<string, (size: number) => SparseMatrix>([
  ['poisson2d', gallery.poisson2d],
  ['poisson3d', gallery.poisson3d],
  ['convection2d', gallery.convectionDiffusion2d],
  ['convection3d', gallery.convectionDiffusion3d],
  ['jumps', gallery.jumpingCoefficients2d],
  ['elasticity', (size) => gallery.elasticity3d(size).A],
  ['graph', (size) => gallery.powerLawGraph(size, { shift: 1e-3 })],
]);

/** Puts the file's name in front of whatever goes wrong with it. */
async function naming<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const code = error instanceof KrylovError ? error.code : 'invalid-file';
    throw new KrylovError(code, `${path}: ${error instanceof Error ? error.message : show(error)}`);
  }
}

const load = (path: string): Promise<Uint8Array> =>
  path === '-' ? buffer(process.stdin) : readFile(path);

export const loadVector = (path: string): Promise<Vector> =>
  naming(path, async () => readVector(await load(path)));

export const save = (path: string, text: string): Promise<void> =>
  naming(path, () => writeFile(path, text));

/** `ownRhs` gives the right-hand side that came with the matrix, if there is one. */
export async function loadMatrix({
  file,
  flags,
}: Arguments): Promise<{ A: SparseMatrix; ownRhs(): Promise<Vector | undefined> }> {
  if (file === undefined) {
    const [name, size] = flags.gallery!.split(':');
    const make = GALLERY.get(name);
    if (!make || !size)
      throw optionError(
        `--gallery must be NAME:SIZE with one of ${[...GALLERY.keys()].join(', ')}.`,
      );
    return { A: make(Number(size)), ownRhs: () => Promise.resolve(undefined) };
  }
  const bytes = await naming(file, () => load(file));
  const A = await naming(file, () => readMatrix(bytes));
  const ownRhs = async (): Promise<Vector | undefined> => {
    if (bytes[0] === '%'.charCodeAt(0)) return undefined;
    const { matrix, vectors } = await readContents(bytes, 'vector');
    return (vectors ? vectors.length > 0 : matrix!.cols < A.cols)
      ? readVector(bytes, { column: 0 })
      : undefined;
  };
  return { A, ownRhs: () => naming(file, ownRhs) };
}
