// Finds eigenvectors by block Lanczos, and confirms them on the host in f64.
import { addScaled, norm, type Numbers, realDot, scaled } from '../matrix/numbers.js';
import { toVector } from '../matrix/values.js';
import { blockLanczos } from '../methods/spectral/block-lanczos.js';
import { orderOf, type Which } from '../methods/spectral/ritz.js';
import type { Problem } from '../problem/problem.js';
import type { Precision } from '../problem/types.js';
import type { SearchSize } from './options.js';
import { type Pair, searchSpectrum } from './search.js';
import type { EigshResult } from './types.js';

export async function findEigenpairs(
  problem: Problem,
  size: SearchSize,
  which: Which,
  precision: Precision | undefined,
): Promise<EigshResult> {
  const { found, ...summary } = await searchSpectrum(problem, size, precision, {
    productsPerVector: 1,
    process: (space, A, shape) => blockLanczos(space, A, shape, which),
    confirm: (vectors) => eigenpairsOf(problem, vectors, which),
  });
  return { ...summary, vectors: found.map(({ vector }) => toVector(vector)) };
}

/** Orthonormalizes nearly orthonormal vectors, and gives each its Rayleigh quotient and residual. */
async function eigenpairsOf(
  A: Problem,
  vectors: readonly Numbers[],
  which: Which,
): Promise<Pair[]> {
  const pairs: Pair[] = [];
  for (const candidate of vectors) {
    for (const { vector } of pairs) {
      addScaled(candidate, -realDot(vector, candidate), vector);
      if (!vector.im) continue;
      const turned = { re: vector.im.map((value) => -value), im: vector.re };
      addScaled(candidate, -realDot(turned, candidate), turned);
    }
    const vector = scaled(candidate, 1 / norm(candidate));
    const image = await A.multiply(vector);
    const value = realDot(vector, image);
    addScaled(image, -value, vector);
    pairs.push({ value, vector, residual: norm(image) });
  }
  const values = pairs.map(({ value }) => value);
  return orderOf(values, which).map((i) => pairs[i]);
}
