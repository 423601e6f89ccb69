// Tries out factors that a GPU has made in f32. Their pivots cannot tell a stiff or singular matrix
// from rounding noise, and an easy b would not show it, but a random one does.
import { KrylovError } from '../errors.js';
import { residual } from '../matrix/csr.js';
import { addScaled, norm, randomNumbers, zeros } from '../matrix/numbers.js';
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
  const matrix = entriesOf(A, 'A factorization');
  const diagonalSizes = rowSurvey(matrix).diagonal.map(Math.abs);
  const random = randomNumbers(rows, false, 1).re;
  // Each entry suits the size of its row, but penalties must not drown the other rows.
  const sizes = diagonalSizes.filter((size) => size > 0);
  const typical = Math.exp(
    sizes.reduce((sum, size) => sum + Math.log(size), 0) / sizes.length || 0,
  );
  const sizeAt = (row: number): number => Math.sqrt(Math.min(diagonalSizes[row], typical));
  const drawn = { re: random.map((value, row) => Math.sign(value) * sizeAt(row)) };
  const b = system.nullSpace?.left.remove(drawn) ?? drawn;
  const { steps, gain } = THRESHOLDS.factorTrial;
  const target = Math.max(gain, method.leastShare) * norm(b);
  const x = zeros(rows, false);
  // A round of method 'direct' is one solve with the factors, which only the host can judge.
  const refines = method.shape.method === 'direct';
  for (let [round, r] = [0, b]; round < (refines ? steps : 1); round++) {
    const { ending, corrections } = await probe(method, [r], target, steps, signal);
    addScaled(x, 1, corrections[0]);
    if (refines) r = residual(matrix, x, b);
    if (refines ? norm(r) <= target : ending === 'converged')
      return Math.abs(x.re.reduce((sum, value, i) => sum + value * b.re[i], 0)) / rows;
  }
  throw new KrylovError('unsuitable-matrix', 'Factors in f32 are too inexact for this matrix.');
}
