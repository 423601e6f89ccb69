// Tries out factors that a GPU has made in f32. Their pivots cannot tell a stiff or singular matrix
// from rounding noise, and an easy b would not show it, but a random one does.
import { KrylovError } from '../errors.js';
import { norm, randomNumbers } from '../matrix/numbers.js';
import { rowSurvey } from '../matrix/survey.js';
import { entriesOf } from '../operators/system-matrix.js';
import { THRESHOLDS } from '../planner/table.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { type Corrector, probe } from './loaded-method.js';

/**
 * Throws 'unsuitable-matrix' unless a few steps solve for a random b. Gives the mean of the inverse's
 * diagonal where that of A is 1, which like a small pivot is a lower bound on the condition number.
 */
export async function tryFactors(
  { A, rows, system }: PreparedProblem,
  method: Corrector,
  signal: AbortSignal | undefined,
): Promise<number> {
  const { diagonalSizes } = rowSurvey(entriesOf(A, 'A factorization'));
  const random = randomNumbers(rows, false, 1).re;
  const drawn = { re: random.map((value, i) => Math.sign(value) * Math.sqrt(diagonalSizes[i])) };
  const b = system.nullSpace?.left.remove(drawn) ?? drawn;
  const { steps, gain } = THRESHOLDS.factorTrial;
  const target = Math.max(gain, method.leastShare) * norm(b);
  const { ending, corrections } = await probe(method, [b], target, steps, signal);
  if (ending !== 'converged')
    throw new KrylovError('unsuitable-matrix', 'Factors in f32 are too inexact for this matrix.');
  return Math.abs(corrections[0].re.reduce((sum, value, i) => sum + value * b.re[i], 0)) / rows;
}
