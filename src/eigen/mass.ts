// Checks that an M can stand for an inner product.
import { factorize } from '../direct/factorize.js';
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

/** A mass matrix is so well conditioned that CG takes fewer steps than this. */
const MOST_STEPS = 80;

export function indefiniteMass(evidence: string): KrylovError {
  return new KrylovError(
    'unsuitable-matrix',
    `M must be positive definite or semidefinite, but ${evidence}. If A is definite, exchange the two and invert the eigenvalues.`,
  );
}

export async function requireSemidefinite(
  M: Csr,
  k: number,
  pause: Pause,
  memoryLimit: number,
): Promise<void> {
  const { diagonal, sums } = rowSurvey(M);
  const row = diagonal.findIndex((entry, i) => entry <= 0 && sums[i] > 0);
  if (row >= 0)
    throw indefiniteMass(
      `its diagonal is ${diagonal[row] < 0 ? 'negative' : 'zero beside other entries'} in row ${row}`,
    );
  let rank = diagonal.reduce((count, entry) => count + Number(entry > 0), 0);
  if (
    !sums.every((sum, i) => sum === 0 || sum < 1.99 * diagonal[i]) &&
    !(await isClearlyDefinite(M, pause))
  ) {
    const factors = await factorize(M, { pause, memoryLimit, only: 'cholesky' });
    if (!factors) throw indefiniteMass('it has negative eigenvalues');
    rank = M.rows - factors.nullity;
  }
  if (k > rank)
    throw optionError(
      `Option k is ${k}, but M has rank ${rank}, so only so many eigenvalues are finite.`,
    );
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
