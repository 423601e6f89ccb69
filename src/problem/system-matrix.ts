// The A of a problem, stored or matrix-free.
import { KrylovError } from '../errors.js';
import { type Csr, scaledMatrix } from '../matrix/csr.js';
import {
  isOperator,
  type LinearOperator,
  type Matrix,
  parseOperator,
} from '../matrix/linear-operator.js';
import { zeros } from '../matrix/numbers.js';
import { filterEntries, indexRange } from '../matrix/rearrange.js';
import { parseWithOrder, requireSquare, type ParsedMatrix } from '../matrix/sparse-matrix.js';
import { rowSurvey, surveyColumns } from '../matrix/survey.js';
import { externalOperator } from '../scheduler/external-operator.js';
import { type MatrixOperator, matrixOperator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import { atOnce } from '../yield.js';

/** A matrix-free one has no entries, and stands for `factor` times its operator. */
export interface SystemMatrix extends Csr {
  readonly free?: { readonly operator: LinearOperator; readonly factor: number };
}

export function parseSystem(input: Matrix): SystemMatrix {
  return requireSquare(parseAnyShape(input));
}

export function parseAnyShape(input: Matrix): SystemMatrix {
  return compacted(parseStored(input).matrix);
}

/** With every entry that the caller stored. */
export function parseStored(input: Matrix): ParsedMatrix & { matrix: SystemMatrix } {
  if (!isOperator(input)) return parseWithOrder(input);
  const operator = parseOperator(input);
  const { rows, cols } = operator;
  const values = zeros(0, Boolean(operator.complex));
  const pattern = { rows, cols, rowPtr: new Int32Array(rows + 1), colIdx: new Int32Array(0) };
  return { matrix: { ...pattern, values, free: { operator, factor: 1 } } };
}

/** Without its stored zeros, if they are most of it. */
export function compacted(A: SystemMatrix): SystemMatrix {
  const { re, im } = A.values;
  const isStored = (k: number): boolean => Boolean(re[k] || im?.[k]);
  const samples = Math.min(re.length, 1009);
  const sample = indexRange(0, samples).filter((i) =>
    isStored(Math.floor((i * re.length) / samples)),
  );
  return 2 * sample.length >= samples ? A : filterEntries(A, (_, __, k) => isStored(k));
}

export function scaledSystem(A: SystemMatrix, factor: number): SystemMatrix {
  return A.free ? { ...A, free: { ...A.free, factor } } : scaledMatrix(A, factor);
}

export function systemOperator(
  space: Workspace,
  A: SystemMatrix,
  precise: boolean = false,
): MatrixOperator {
  return A.free
    ? externalOperator(space, A.free.operator, A.free.factor)
    : matrixOperator(space, 'A', A, precise);
}

/** Leaves room for a line's smaller entries, and for their inverses times a residual. */
const SMALLEST_LINE = 2 ** -90;

/** Refuses a matrix with a row or column that f32 would flush to zero beside the others. */
export function requireF32Range(A: Csr): void {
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
