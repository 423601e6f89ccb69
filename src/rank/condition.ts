// Signs, from the entries alone, that a matrix is close to singular. A small residual then says
// little of the error, since a light or loosely held part adds next to nothing to it.
import type { Csr } from '../matrix/csr.js';
import { remembered, surveyRows, type RowSurvey, signedSizes } from '../matrix/survey.js';
import type { Job } from '../yield.js';
import { connectedParts, unmarkedParts, unbalanced } from './constants.js';
import { RANK_TOLERANCES } from './tolerances.js';

/**
 * Two rough lower bounds on the condition number, which leave exact null spaces and boundary rows
 * aside. Equilibration removes the first, but not the second.
 */
export const evidentCondition = remembered(function* (
  A: Csr,
): Job<{ spread: number; looseness: number }> {
  const survey = yield* surveyRows(A);
  return { spread: spreadOfCoupledRows(survey), looseness: yield* loosestHold(A, survey) };
});

/** A row that its diagonal rules, such as a penalty, fixes its own unknown whatever its size. */
function spreadOfCoupledRows({
  maxima,
  sums,
  diagonalSizes,
  smallest,
  largest,
}: RowSurvey): number {
  if (largest * RANK_TOLERANCES.weak < smallest) return 1;
  let [least, most] = [Infinity, 0];
  for (let row = 0; row < maxima.length; row++) {
    if (sums[row] <= 1.001 * Math.abs(diagonalSizes[row])) continue;
    [least, most] = [Math.min(least, maxima[row]), Math.max(most, maxima[row])];
  }
  return most / least;
}

/** Among the parts that only weak couplings hold, the largest ratio of a part's entries to its hold. */
function* loosestHold(A: Csr, survey: RowSurvey): Job<number> {
  const { weak, zeroSum } = RANK_TOLERANCES;
  const { rows, rowPtr, colIdx } = A;
  const [{ maxima, sums, balances }, sizes] = [survey, signedSizes(A.values)];
  let anyWeak = survey.weakest <= weak;
  for (let row = 0; row < rows && !anyWeak; row++) {
    const balance = Math.abs(balances[row]);
    anyWeak = balance > zeroSum * sums[row] && balance <= weak * sums[row];
  }
  if (!anyWeak) return 1;
  const parts = connectedParts(
    A,
    maxima.map((size) => weak * size),
  );
  const { partOf, count } = unmarkedParts(parts, unbalanced(survey, weak));
  if (count === 0) return 1;
  yield 0;
  const [totals, holds] = [new Float64Array(count), new Float64Array(count)];
  for (let row = 0; row < rows; row++) {
    const part = partOf[row];
    if (part < 0) continue;
    totals[part] += sums[row];
    if (Math.abs(balances[row]) > zeroSum * sums[row]) holds[part] += Math.abs(balances[row]);
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
      if (partOf[colIdx[k]] !== part) holds[part] += Math.abs(sizes[k]);
  }
  return holds.reduce(
    (most, hold, part) => (hold > 0 ? Math.max(most, totals[part] / hold) : most),
    1,
  );
}
