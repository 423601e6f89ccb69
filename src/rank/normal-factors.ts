// Cholesky factors of AᴴA + damp²·I, whose pivots tell whether the columns of A are independent.
import { factorize, type FactorOptions } from '../direct/factorize.js';
import type { CompleteFactors } from '../direct/factors.js';
import { KrylovError } from '../errors.js';
import { adjoint, transpose, type Csr, scaledMatrix } from '../matrix/csr.js';
import { unitScale } from '../matrix/numbers.js';
import { multiplying, matrixSum, productCost } from '../matrix/products.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { rowSurvey } from '../matrix/survey.js';
import { type Pause, paced } from '../yield.js';
import { RANK_TOLERANCES } from './tolerances.js';

export async function normalMatrix(A: Csr, damp: number, pause: Pause): Promise<Csr> {
  const product = await paced(multiplying(adjoint(A), A, true), pause);
  if (damp === 0) return product;
  return matrixSum(product, damp ** 2, diagonalMatrix({ re: new Float64Array(A.cols).fill(1) }));
}

export interface NormalFactors {
  readonly factors: CompleteFactors;
  /** The factors are for A times this. */
  readonly scale: number;
  readonly normal: Csr;
}

/** Whether the pivots stand clear of rounding, if the rows differ in size by `spread`. */
export function hasFullRank({ factors }: NormalFactors, spread: number = 1): boolean {
  return factors.nullity === 0 && factors.leastShare > RANK_TOLERANCES.normalPivot * spread ** 2;
}

/** Gives undefined if they would take more than `maxWork` multiplications. */
export async function normalFactors(
  A: Csr,
  damp: number,
  options: FactorOptions & { readonly maxWork: number },
): Promise<NormalFactors | undefined> {
  const { pause, maxWork } = options;
  const { longest, largest } = rowSurvey(A);
  const formable = longest <= 100 || productCost(transpose(A), A) <= maxWork / 100;
  if (!formable || (A.rows < A.cols && damp === 0)) return undefined;
  const scale = unitScale(Math.max(largest, damp));
  const normal = await normalMatrix(scaledMatrix(A, scale), damp * scale, pause);
  try {
    const factors = await factorize(normal, { ...options, only: 'cholesky' });
    return factors && { factors, scale, normal };
  } catch (error) {
    if (error instanceof KrylovError && error.code === 'too-large') return undefined;
    throw error;
  }
}
