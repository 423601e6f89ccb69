// Tells a small pivot from rounding noise. The pivot at place p is yᵀ·A·z, where y and z are row p of
// L⁻¹ and of V⁻¹, so rounding in A alone moves it by about ‖y‖·‖z‖ roundoffs. A forward sweep with
// random vectors estimates those lengths for all pivots at once.
import { real, wrappedProduct, type int } from '../../portable/arrays.js';
import { forward, largerSize } from './kernels.js';
import { CHOLESKY, LANES, LU } from './kinds.js';
import type { Substitution } from './substitution.js';
import type { Triangle } from './triangle.js';

/**
 * Gives the share up to which pivots are noise, or 0 if none is. A matrix counts as singular within a
 * distance of `defect`, and only pivots with a share below `suspect` are in question.
 */
export function noiseOfPivots(own: Substitution, defect: number, suspect: number): number {
  const factors = own.factors;
  const eliminator = factors.eliminator;
  const order = factors.A.order;
  const upper = factors.kind === LU ? order : 0;
  estimateLengths(own, factors.lower, 0);
  if (upper > 0) estimateLengths(own, factors.upper, upper);
  let most = 0.0;
  for (let pivot = 0; pivot < order; pivot++) {
    const size = factors.kind === CHOLESKY ? eliminator.sizes[pivot] : 1.0;
    let inverse = 0.0;
    for (let at = pivot; at < eliminator.inverse.length; at += order)
      inverse += Math.abs(eliminator.inverse[at]) + Math.abs(eliminator.below[at]);
    const noise = Math.min(suspect, defect * own.planes[pivot] * own.planes[upper + pivot]);
    if (noise * inverse * size >= 1) most = largerSize(most, noise);
  }
  return most;
}

/** Leaves the lengths in the planes from `start` on, for the matrix with a unit diagonal or its own scales. */
function estimateLengths(own: Substitution, triangle: Triangle, start: int): void {
  const x = own.x;
  const sizes = own.factors.eliminator.sizes;
  const order = triangle.pivots.length;
  for (let at = 0; at < LANES * order; at++) {
    let bits = wrappedProduct(at + 1, 0x2c1b3c6d);
    bits = wrappedProduct(bits ^ (bits >>> 15), 0x297a2d39);
    bits = wrappedProduct(bits ^ (bits >>> 13), 0x7feb352d);
    x[at] = (real(bits) / 2147483648.0) * (sizes.length > 0 ? Math.sqrt(sizes[at >> 2]) : 1);
  }
  forward(triangle, x, LANES, own.work);
  for (let pivot = 0; pivot < order; pivot++) {
    let squares = 0.0;
    for (let at = LANES * pivot; at < LANES * (pivot + 1); at++)
      squares += x[at] * (sizes.length > 0 ? x[at] / sizes[pivot] : x[at]);
    // The random numbers have a variance of a third.
    own.planes[start + pivot] = Math.sqrt((3 * squares) / LANES);
  }
}
