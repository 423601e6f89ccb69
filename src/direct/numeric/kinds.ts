// The numbers by which the portable module and its caller understand each other.

import type { int } from '../../portable/arrays.js';

/** Kinds of factors. The first two are for Hermitian matrices, and SYMMETRIC is for complex A = Aᵀ. */
export const CHOLESKY = 0;
export const HERMITIAN = 1;
export const SYMMETRIC = 2;
export const LU = 3;

/** States of a factorization. */
export const MORE = 0;
export const FINISHED = 1;
export const INDEFINITE = 2;
export const TOO_LARGE = 3;

/** Outcomes of a refined solve. */
export const SOLVED = 0;
export const INACCURATE = 1;
export const OUTSIDE_RANGE = 2;
export const OVERFLOWED = 3;

/** One pass over the factors takes so many real vectors, or half as many complex ones. */
export const LANES = 4;

/** The pivots whose update is applied at once. */
export const PANEL = 64;

/** What a front of this order and its panel take. */
export function frontNumbers(kind: int, order: number): number {
  return order * (order + (kind === LU ? order + 1 : PANEL + 2));
}
