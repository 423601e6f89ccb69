// What the command line reads and writes.
import { range } from '../dense/matrix.js';
import { readFile, writeFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { KrylovError, show } from '../errors.js';
import * as gallery from '../gallery/index.js';
import { type Contents, readContents, vectorsIn } from '../io/detect.js';
import { readMatrix } from '../io/index.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import { toVector, type Vector } from '../matrix/values.js';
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

const allOf = (contents: Contents): Vector[] => {
  const vectors = vectorsIn(contents);
  return range(0, vectors.count).map((column) => toVector(vectors.at(column)));
};

/** Each column of the file. */
export const loadVectors = (path: string, { reading }: Arguments): Promise<Vector[]> =>
  naming(path, async () => {
    const vectors = allOf(
      await readContents(await load(path), 'vector', { decimal: reading.decimal }),
    );
    if (vectors.length > 0) return vectors;
    throw new KrylovError('invalid-file', 'The file holds no right-hand side.');
  });

export const loadMass = (path: string, { reading }: Arguments): Promise<SparseMatrix> =>
  naming(path, async () => readMatrix(await load(path), { ...reading, variable: undefined }));

export const save = (path: string, text: string): Promise<void> =>
  naming(path, () => writeFile(path, text));

/** `ownRhs` gives the right-hand sides that came with the matrix. */
export async function loadMatrix({
  file,
  flags,
  reading,
}: Arguments): Promise<{ A: SparseMatrix; ownRhs(): Promise<Vector[]> }> {
  if (file === undefined) {
    const [name, size] = flags.gallery!.split(':');
    const make = GALLERY.get(name);
    if (!make || !size)
      throw optionError(
        `--gallery must be NAME:SIZE with one of ${[...GALLERY.keys()].join(', ')}.`,
      );
    return { A: make(Number(size)), ownRhs: () => Promise.resolve([]) };
  }
  const bytes = await naming(file, () => load(file));
  const A = await naming(file, () => readMatrix(bytes, reading));
  const ownRhs = async (): Promise<Vector[]> => {
    if (bytes[0] === '%'.charCodeAt(0)) return [];
    const contents = await readContents(bytes, 'vector', {
      decimal: reading.decimal,
      onlyBeside: true,
    });
    return contents.beside ? allOf(contents) : [];
  };
  return { A, ownRhs: () => naming(file, ownRhs) };
}
