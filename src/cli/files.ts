// What the command line reads and writes.
import { range } from '../dense/matrix.js';
import { readFile, writeFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { KrylovError, show } from '../errors.js';
import * as gallery from '../gallery/index.js';
import { type Contents, matrixIn, readContents, vectorsIn } from '../io/detect.js';
import { readMatrix } from '../io/index.js';
import { fileError } from '../io/text.js';
import { type SparseMatrix, toSparseMatrix } from '../matrix/sparse-matrix.js';
import { toVector, type Vector } from '../matrix/values.js';
import { optionError } from '../option-checks.js';
import type { Arguments } from './arguments.js';
import { type Role, withFlags } from './reading-flags.js';

const GALLERY = new Map<string, (size: number) => SparseMatrix>([
  ['poisson2d', gallery.poisson2d],
  ['poisson3d', gallery.poisson3d],
  ['convection2d', gallery.convectionDiffusion2d],
  ['convection3d', gallery.convectionDiffusion3d],
  ['jumps', gallery.jumpingCoefficients2d],
  ['elasticity', (size) => gallery.elasticity3d(size).A],
  ['graph', (size) => gallery.powerLawGraph(size, { shift: 1e-3 })],
]);

/** One file may hold several of these, under the names that they usually have. */
const USUAL_NAMES = { rhs: undefined, x0: /^x0?$/, mass: /^M$/ };

/** Puts the file's name in front of whatever goes wrong with it, and names the flags of its `role`. */
async function naming<T>(path: string, role: Role, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const code = error instanceof KrylovError ? error.code : 'invalid-file';
    const message = error instanceof Error ? error.message : show(error);
    throw new KrylovError(code, `${path}: ${withFlags(message, role)}`);
  }
}

const load = (path: string): Promise<Uint8Array> =>
  path === '-' ? buffer(process.stdin) : readFile(path);

const allOf = (contents: Contents): Vector[] => {
  const vectors = vectorsIn(contents);
  return range(0, vectors.count).map((column) => toVector(vectors.at(column)));
};

/** Each column of the file. */
export const loadVectors = (role: 'rhs' | 'x0', { flags, reading }: Arguments): Promise<Vector[]> =>
  naming(flags[role]!, role, async () => {
    const request = { ...reading[role], usualNames: USUAL_NAMES[role] };
    const vectors = allOf(await readContents(await load(flags[role]!), 'vector', request));
    if (vectors.length > 0) return vectors;
    throw fileError(`The file holds no ${role === 'rhs' ? 'right-hand side' : 'vector'}.`);
  });

export const loadMass = (path: string, { reading }: Arguments): Promise<SparseMatrix> =>
  naming(path, 'mass', async () => {
    const request = { ...reading.mass, usualNames: USUAL_NAMES.mass };
    return toSparseMatrix(matrixIn(await readContents(await load(path), 'matrix', request)));
  });

export const save = (path: string, text: string): Promise<void> =>
  naming(path, 'matrix', () => writeFile(path, text));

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
  const bytes = await naming(file, 'matrix', () => load(file));
  const A = await naming(file, 'matrix', () => readMatrix(bytes, reading.matrix));
  const ownRhs = async (): Promise<Vector[]> => {
    if (bytes[0] === '%'.charCodeAt(0)) return [];
    const contents = await readContents(bytes, 'vector', {
      ...reading.rhs,
      onlyBeside: true,
    });
    return contents.beside ? allOf(contents) : [];
  };
  return { A, ownRhs: () => naming(file, 'rhs', ownRhs) };
}
