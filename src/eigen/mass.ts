// Finds out what kind of matrix a stored M is, and refuses the pencils that no method here solves.
import { factorize, type FactorOptions } from '../direct/factorize.js';
import { KrylovError } from '../errors.js';
import { type Csr, multiply } from '../matrix/csr.js';
import {
  addScaled,
  entrywise,
  type Numbers,
  randomNumbers,
  realDot,
  reciprocals,
  scaled,
} from '../matrix/numbers.js';
import { rowSurvey } from '../matrix/survey.js';
import { optionError } from '../option-checks.js';
import type { Pause } from '../yield.js';
import { pivotsOf } from './pivots.js';
import { type RefinedInverse, regularInverse } from './refined-inverse.js';

export interface MassFacts {
  /** At most so many eigenvalues are finite. */
  readonly rank: number;
  /** This is set in buckling, where M is not semidefinite but K times this sign is definite. */
  readonly stiffnessSign?: 1 | -1;
  /** This row has no mass and no positive stiffness, like that of a Lagrange multiplier. */
  readonly multiplierRow?: number | undefined;
}

/** A mass matrix is so well conditioned that CG takes fewer steps than this. */
const MOST_STEPS = 80;

/** K is undefined if it is an operator. */
export async function surveyMass(
  K: Csr | undefined,
  M: Csr,
  { k, sigma }: { k: number; sigma?: number | undefined },
  options: FactorOptions,
): Promise<MassFacts> {
  const rank = await semidefiniteRank(M, options);
  let facts: MassFacts;
  if (typeof rank === 'number') facts = { rank, multiplierRow: K && findMultiplier(K, M) };
  else if (K && sigma !== undefined) facts = await surveyBuckling(K, M, rank.evidence, options);
  else
    throw new KrylovError(
      'unsuitable-matrix',
      `M must be positive definite or semidefinite, but ${rank.evidence}. If A is definite, as in buckling, give a sigma: 0 finds the values of least magnitude.`,
    );
  if (k > facts.rank)
    throw optionError(
      `Option k is ${k}, but M has rank ${facts.rank}, so only so many eigenvalues are finite.`,
    );
  return facts;
}

/** Lanczos without a shift solves with M, which has to be definite. */
export async function invertMass(
  K: Csr | undefined,
  M: Csr,
  options: FactorOptions,
): Promise<RefinedInverse> {
  const inverse = regularInverse(await factorize(M, { ...options, only: 'cholesky' }), M);
  if (inverse) return inverse;
  if (K) requireNoUnusedRow(K, M);
  throw new KrylovError(
    'unsuitable-matrix',
    "M is singular, so the largest eigenvalues are infinite. Ask for which 'smallest' with method 'auto', or give a sigma.",
  );
}

/** Every number is an eigenvalue of a pencil with a row that is empty in both matrices. */
export function requireNoUnusedRow(K: Csr, M: Csr): void {
  const masses = rowSurvey(M).sums;
  const row = rowSurvey(K).sums.findIndex((sum, i) => sum === 0 && masses[i] === 0);
  if (row >= 0)
    throw new KrylovError(
      'unsuitable-matrix',
      `Both A and M are empty in row ${row}, as for a vertex that no element uses. Remove that unknown, or put a 1 on its diagonal in A.`,
    );
}

function findMultiplier(K: Csr, M: Csr): number | undefined {
  const [{ diagonal, sums }, masses] = [rowSurvey(K), rowSurvey(M).sums];
  const row = diagonal.findIndex((entry, i) => entry <= 0 && sums[i] > 0 && masses[i] === 0);
  return row < 0 ? undefined : row;
}

async function surveyBuckling(
  K: Csr,
  M: Csr,
  evidence: string,
  options: FactorOptions,
): Promise<MassFacts> {
  requireNoUnusedRow(K, M);
  const factors = await pivotsOf(K, { ...options, only: 'cholesky' });
  if (factors?.nullity !== 0)
    throw new KrylovError(
      'unsuitable-matrix',
      `Either M must be positive semidefinite or A must be definite. M is not, since ${evidence}, and A is ${factors ? 'singular. Hold its rigid motions' : 'indefinite. Eliminate any multipliers'}.`,
    );
  const stiffnessSign = factors.sign > 0 ? 1 : -1;
  return { rank: M.rows - (await pivotsOf(M, options))!.nullity, stiffnessSign };
}

/** Gives the rank, or else what shows that M is not positive semidefinite. */
async function semidefiniteRank(
  M: Csr,
  options: FactorOptions,
): Promise<number | { evidence: string }> {
  const { diagonal, sums } = rowSurvey(M);
  const row = diagonal.findIndex((entry, i) => entry <= 0 && sums[i] > 0);
  if (row >= 0)
    return {
      evidence: `its diagonal is ${diagonal[row] < 0 ? 'negative' : 'zero beside other entries'} in row ${row}`,
    };
  if (
    sums.every((sum, i) => sum === 0 || sum < 1.99 * diagonal[i]) ||
    (await isClearlyDefinite(M, options.pause))
  )
    return diagonal.reduce((count, entry) => count + Number(entry > 0), 0);
  const factors = await pivotsOf(M, { ...options, only: 'cholesky' });
  return factors ? M.rows - factors.nullity : { evidence: 'it has negative eigenvalues' };
}

/** CG cannot shrink a random residual without meeting each eigenvalue, negative ones included. */
async function isClearlyDefinite(M: Csr, pause: Pause): Promise<boolean> {
  const { diagonal } = rowSurvey(M);
  const inverse = reciprocals({ re: diagonal });
  const r = entrywise(randomNumbers(M.rows, Boolean(M.values.im), 0), {
    re: diagonal.map(Math.sqrt),
  });
  let p: Numbers = entrywise(r, inverse);
  const start = realDot(r, p);
  for (let step = 0, rho = start; step < MOST_STEPS; step++) {
    if (rho <= (1e-8 * start) / M.rows) return true;
    const q = multiply(M, p);
    const curvature = realDot(p, q);
    if (!(curvature > 0)) break;
    addScaled(r, -rho / curvature, q);
    const z = entrywise(r, inverse);
    p = scaled(p, realDot(r, z) / rho);
    addScaled(p, 1, z);
    rho = realDot(r, z);
    await pause('analysis');
  }
  return false;
}
