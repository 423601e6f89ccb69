// How many Golub-Kahan steps to build a preconditioner from (Erfani, Tavakoli and Khojasteh
// Salkuyeh 2011).
import { GrowingLeastSquares } from '../dense/least-squares.js';
import { Dense, range } from '../dense/matrix.js';
import { svd } from '../dense/svd.js';
import { magnitude, norm } from '../matrix/numbers.js';
import { corner, indexOfLeast } from './curves.js';

export interface SizeRuleInput {
  /** The bidiagonal matrix of all the steps taken, with one more row than columns. */
  readonly B: Dense;
  readonly rows: number;
  readonly threshold: number;
  /** The typical size of one entry of the noise, over ‖b‖. */
  readonly noise: number;
}

/** A coefficient this many times the noise is signal. */
const PICARD_MARGIN = 3;

export const leadingPart = (B: Dense, k: number): Dense => B.pick(range(0, k + 1), range(0, k));

/** The norms of the LSQR iterates from 0 on and of their residuals, for ‖b‖ = 1. */
function lsqrNorms(B: Dense): { residual: number; solution: number }[] {
  const problem = new GrowingLeastSquares(B.rows, Dense.identity(1), 0);
  return range(0, B.rows).map((k) => {
    if (k > 0) problem.append(B.pick(range(0, k + 1), [k - 1]));
    return { residual: problem.residualNorms()[0], solution: norm(problem.solve()) };
  });
}

/** A rule that finds nothing takes all the steps. */
export const SIZE_RULES = {
  threshold({ B, threshold }: SizeRuleInput): number {
    const illConditioned = (k: number): boolean => {
      const { values } = svd(leadingPart(B, k));
      return values[k - 1] < threshold * values[0];
    };
    return range(1, B.cols).find(illConditioned) ?? B.cols;
  },
  gcv({ B, rows }: SizeRuleInput): number {
    const norms = lsqrNorms(B);
    return indexOfLeast((k) => norms[k].residual / (rows - k), 1, Math.min(B.cols, rows - 1));
  },
  'l-curve': ({ B }: SizeRuleInput): number => corner(lsqrNorms(B)) ?? B.cols,
  picard({ B, noise }: SizeRuleInput): number {
    const { U } = svd(B);
    const small = (i: number): boolean =>
      i >= B.cols || magnitude(U.column(i), 0) <= PICARD_MARGIN * noise;
    // A symmetric solution has no share in every second singular vector.
    const drowned = (i: number): boolean => small(i) && small(i + 1);
    return Math.max(1, range(0, B.cols).find(drowned) ?? B.cols);
  },
};
