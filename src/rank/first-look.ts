// Finds the null spaces of a system: those that the caller names, and constants on connected parts.
import { norm, zeros } from '../matrix/numbers.js';
import { rowSurvey, surveyColumns } from '../matrix/survey.js';
import { hasEntries, isGridMatrix } from '../operators/system-matrix.js';
import { atOnce } from '../yield.js';
import { allReachMarks, connectedParts, unbalanced, unmarkedParts } from './constants.js';
import type { NullSpace, SquareProblem } from './null-space.js';
import type { HelperFor, NamedNullSpace } from './null-vectors.js';
import { RANK_TOLERANCES } from './tolerances.js';

/** Only the first look is part of every solve. */
export async function findNullSpace(
  problem: SquareProblem,
  named: NamedNullSpace | undefined,
  helperFor: HelperFor,
): Promise<NullSpace | undefined> {
  const { A, rows } = problem;
  if (rows === 0) return undefined;
  if (named) return (await import('./null-vectors.js')).namedNullSpace(problem, named, helperFor);
  if (isGridMatrix(A)) {
    const pockets = A.pockets();
    if (pockets.count === 0) return undefined;
    return (await import('./null-vectors.js')).pocketNullSpace(pockets, false);
  }
  if (!hasEntries(A)) {
    const ones = zeros(rows, problem.complex);
    ones.re.fill(1);
    const image = await problem.product.multiply(ones);
    const noise =
      RANK_TOLERANCES.operatorRoundoffs *
      problem.roundoff *
      Math.sqrt(rows) *
      (await problem.product.size());
    if (!(norm(image) <= noise)) return undefined;
    return (await import('./null-vectors.js')).operatorConstant(problem);
  }
  const surveys = new Set([rowSurvey(A), atOnce(surveyColumns(A))]);
  const marks = Array.from(surveys, (survey) => unbalanced(survey));
  if (marks.every((lines) => allReachMarks(A, lines))) return undefined;
  const parts = connectedParts(A);
  const [right, left = right] = marks.map((lines) => unmarkedParts(parts, lines));
  if (right.count + left.count === 0) return undefined;
  return (await import('./null-vectors.js')).constantNullSpace(A, right, left, helperFor);
}
