// What is known of the null spaces of a singular system.
import type { PseudoInverse } from '../direct/pseudo-inverse.js';
import type { HostProduct } from '../operators/operator-kind.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import type { Subspace } from './subspace.js';

export interface NullSpace {
  /** Of A, and of Aᴴ. Corrections are kept clear of the first, and residuals of the second. */
  readonly right: Subspace;
  readonly left: Subspace;
  /** Whether the caller named it, and so asked for the part of b in the range only. */
  readonly given: boolean;
  /** ‖Az‖ over ‖|A|·|z|‖, where that is more than rounding in f64. Else 0. */
  readonly defect: number;
  /** Positive at unknowns that would make A regular if they were tied to the ground. */
  anchors(): Float64Array;
}

/** What the search for null spaces needs of a problem. */
export interface SquareProblem {
  readonly A: SystemMatrix;
  readonly rows: number;
  readonly complex: boolean;
  readonly product: HostProduct;
  readonly roundoff: number;
}

/** All that a solver has learnt of the rank of its matrix. */
export interface Rank {
  readonly nullSpace?: NullSpace | undefined;
  /** Whether the closer look has been taken, which is done at most once for a matrix. */
  readonly examined?: boolean;
  /** The closer look leaves this behind for a small singular matrix. */
  readonly pseudoInverse?: PseudoInverse | undefined;
  /** Directions that QR or complete factors found A to annihilate, as far as rounding can tell. */
  readonly lost?: Subspace | undefined;
  /** Whether complete factors have been asked for those. */
  readonly askedFactors?: boolean;
}

/** The null vectors that the caller did not name, and how many are known to exist. */
export function unnamedNullSpace(
  { nullSpace, pseudoInverse, lost }: Rank,
  rows: number,
): { vectors: Subspace | undefined; dimension: number } {
  const found = nullSpace?.given ? undefined : nullSpace;
  const vectors = (lost?.dimension ?? 0) > (found?.right.dimension ?? 0) ? lost : found?.right;
  const known = Math.max(vectors?.dimension ?? 0, found?.left.dimension ?? 0);
  return { vectors, dimension: pseudoInverse ? rows - pseudoInverse.rank : known };
}
