// An operator that is a sparse matrix in the host's memory.
import { KrylovError } from '../errors.js';
import {
  adjoint,
  multiply,
  type Csr,
  scaledMatrix,
  absoluteProduct,
  residual,
} from '../matrix/csr.js';
import { exactResidual } from '../matrix/exact-residual.js';
import { F64_ROUNDOFF, norm, scaled, type Numbers } from '../matrix/numbers.js';
import { rowSurvey, type RowSurvey, surveyColumns } from '../matrix/survey.js';
import { matrixOperator, once } from '../scheduler/operator.js';
import { atOnce } from '../yield.js';
import type { OperatorKind } from './operator-kind.js';
import { LIKE_SIZE, rowWeights } from './row-weights.js';
import { type SystemMatrix, hasEntries } from './system-matrix.js';

export const stored: OperatorKind<Csr> = {
  isComplex: ({ values }) => Boolean(values.im),
  scaled: scaledMatrix,
  adjoint,
  attach: (space, A, precise) => matrixOperator(space, 'A', A, precise),
  hostProduct(A) {
    const bound = once(() => 2 * F64_ROUNDOFF * norm({ re: rowSurvey(A).sums }));
    return {
      noiseBound: (_, largest) => bound() * largest,
      byRow: {
        noise: (x) => scaled(absoluteProduct(A, x), F64_ROUNDOFF),
        exactResidual: (b, x) => exactResidual(A, x, b),
        weights: once(() => weightsFor(rowSurvey(A))),
      },
      size: () => Promise.resolve(rowSurvey(A).largest),
      multiply: (x) => multiply(A, x),
      residual: (b, x) => Promise.resolve(residual(A, x, b)),
      noise: (x, roundoff = F64_ROUNDOFF) => roundoff * norm(absoluteProduct(A, x)),
      release() {},
    };
  },
};

function weightsFor(survey: RowSurvey): Numbers | undefined {
  if (survey.longest * survey.largest <= LIKE_SIZE * survey.smallest) return undefined;
  return rowWeights(survey.sums);
}

/** Leaves room for a line's smaller entries, and for their inverses times a residual. */
const SMALLEST_LINE = 2 ** -90;

/** Refuses a matrix with a row or column that f32 would flush to zero beside the others. */
export function requireF32Range(A: SystemMatrix): void {
  if (!hasEntries(A)) return;
  const [rows, columns] = [rowSurvey(A), atOnce(surveyColumns(A))];
  const { largest } = rows;
  for (const [line, { maxima: sizes, smallest }] of [
    ['Row', rows],
    ['Column', columns],
  ] as const) {
    if (smallest >= SMALLEST_LINE * largest) continue;
    const index = sizes.findIndex((size) => size > 0 && size < SMALLEST_LINE * largest);
    throw new KrylovError(
      'out-of-range',
      `${line} ${index} is ${(sizes[index] / largest).toExponential(0)} times the size of the ` +
        "largest entry, a spread in scale that f32 cannot hold. Rescale it, use backend 'cpu', " +
        "or use method 'auto', which equilibrates.",
    );
  }
}
