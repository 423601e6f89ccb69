// Confirms eigenvectors on the host, in f64 and from the caller's own values.
import { addScaled, norm, type Numbers, realDot, scaled } from '../matrix/numbers.js';
import { orderOf, type Which } from '../methods/ritz.js';
import type { HostProduct } from './system-matrix.js';

export interface Eigenpair {
  readonly value: number;
  readonly vector: Numbers;
  readonly residual: number;
}

/** Orthonormalizes nearly orthonormal vectors, and gives each its Rayleigh quotient and residual. */
export async function eigenpairsOf(
  A: HostProduct,
  vectors: readonly Numbers[],
  which: Which,
): Promise<Eigenpair[]> {
  const pairs: Eigenpair[] = [];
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
