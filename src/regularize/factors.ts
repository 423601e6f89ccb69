// Preconditioners for CGLS, each given by a factor C of M = CCᴴ.
import { columnsOf, fromColumns, orthonormalBasis, rankedSvd } from '../dense/columns.js';
import { range } from '../dense/matrix.js';
import { planSweep } from '../direct/triangle.js';
import { isRecord, show } from '../errors.js';
import { RowBuilder } from '../matrix/builder.js';
import { transpose } from '../matrix/csr.js';
import { type Numbers, scaled } from '../matrix/numbers.js';
import { parseValues, parseVector } from '../matrix/values.js';
import { optionError, POSITIVE } from '../option-checks.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import type { Block } from '../scheduler/block.js';
import { IDENTITY, type Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';

/** Declares a block that holds these vectors once the workspace is loaded. */
export type Hold = (label: string, vectors: readonly Numbers[]) => Block;

export type PreconditionerFactor = (space: Workspace, hold: Hold) => Operator;

/** Right singular vectors and values of A, more or less. */
export interface PartialSvd {
  readonly vectors: readonly Numbers[];
  readonly values: Float64Array;
  readonly level?: number | undefined;
}

/** In units of ‖A‖. A higher level would only take the iteration out of the range of f32. */
const HIGHEST_LEVEL = 16;
/** In roundoffs of ‖A‖: a polynomial with a shorter image is one that A does not see. */
const UNSEEN = 64;

export function parsePartialSvd(input: unknown, cols: number): PartialSvd {
  if (isRecord(input) && Array.isArray(input.vectors)) {
    const { re: values, im } = parseValues(input.values, 'preconditioner.values', 'invalid-option');
    const vectors = input.vectors.map((vector, i) =>
      parseVector(vector, `preconditioner.vectors[${i}]`, cols),
    );
    const { level } = input;
    const fitting = !im && values.length === vectors.length && values.every((value) => value > 0);
    if (fitting && (level === undefined || (typeof level === 'number' && POSITIVE.accepts(level))))
      return { vectors, values, level };
  }
  throw optionError(
    `Option preconditioner must come from lanczosPreconditioner, but it is ${show(input)}.`,
  );
}

/**
 * Moves the given singular values to one level and leaves the others alone. By default that is 1 in
 * the caller's units, unless 1 lies below them all or far above.
 */
export function spectralFactor(
  { vectors, values, level: given }: PartialSvd,
  scale: number,
): PreconditionerFactor {
  const level = given ?? Math.min(Math.max(1, Math.min(...values)), HIGHEST_LEVEL / scale);
  const stretched = vectors.map((vector, i) => scaled(vector, level / values[i] - 1));
  return (space, hold) => lowRankUpdate(space, hold, stretched, vectors);
}

/**
 * The smoothing prior of a derivative L: C = (I − W(AW)⁺A)·L⁺, where W holds the polynomials that L
 * does not see. Repeated summation stands for L⁺, since the two differ only by those.
 * `fit` gives the polynomial W(AW)⁺r, which the iteration has to start from.
 */
export async function smoothingFactor(
  A: PreparedProblem,
  order: number,
): Promise<{ factor: PreconditionerFactor; fit(r: Numbers): Numbers }> {
  const { rows, cols, complex } = A;
  const powers = range(0, order).map((power) => ({
    re: Float64Array.from({ length: cols }, (_, i) => (i - cols / 2) ** power),
  }));
  const W = orthonormalBasis(cols, powers);
  const images: Numbers[] = [];
  for (const polynomial of columnsOf(W, complex)) images.push(await A.multiply(polynomial));
  const { U, values, V } = rankedSvd(fromColumns(rows, images), UNSEEN * A.roundoff);
  // A takes each of these to its column of U.
  const polynomials = columnsOf(W.times(V), complex).map((w, i) => scaled(w, 1 / values[i]));
  const tests: Numbers[] = [];
  for (const u of columnsOf(U, complex)) tests.push(scaled(await A.multiplyAdjoint(u), -1));
  return {
    factor: (space, hold) =>
      product(
        space,
        cols,
        lowRankUpdate(space, hold, polynomials, tests),
        sums(space, cols, order),
      ),
    fit(r) {
      const weights = U.adjoint().times(fromColumns(rows, [r]));
      return columnsOf(fromColumns(cols, polynomials).times(weights), complex)[0];
    },
  };
}

/** The operator that `record` gives for `false`, whose adjoint it gives for `true`. */
function withAdjoint(record: (adjoint: boolean) => Operator['record']): Operator {
  const forward: Operator = { record: record(false), adjoint: () => backward };
  const backward: Operator = { record: record(true), adjoint: () => forward };
  return forward;
}

/** I + left·rightᴴ */
function lowRankUpdate(
  space: Workspace,
  hold: Hold,
  left: readonly Numbers[],
  right: readonly Numbers[],
): Operator {
  if (left.length === 0) return IDENTITY;
  const sides = [left, right].map((side) => hold('low-rank update', side));
  const shares = { table: space.table('shares', left.length), offset: 0, stride: left.length };
  return withAdjoint((adjoint) => (step, y, x) => {
    const [outer, inner] = adjoint ? sides.toReversed() : sides;
    step.gram(shares, inner, x);
    step.combine(y, outer, shares);
    step.axpy(y, 1, x);
  });
}

/** `order` running sums, each over n so that the norm stays below 1. */
function sums(space: Workspace, n: number, order: number): Operator {
  const builder = new RowBuilder(n, false, 2 * n);
  for (let row = 0; row < n; row++) {
    if (row > 0) builder.add(row - 1, -n);
    builder.add(row, n);
    builder.endRow();
  }
  const difference = builder.finish(n);
  return withAdjoint((adjoint) => {
    const triangle = { matrix: adjoint ? transpose(difference) : difference, lower: !adjoint };
    const matrix = space.sweep('running sum', planSweep(triangle, space.parallel));
    return (step, y, x) => {
      step.copy(y, x);
      for (let i = 0; i < order; i++) step.stage({ kind: 'sweep', target: y, matrix });
    };
  });
}

function product(space: Workspace, n: number, outer: Operator, inner: Operator): Operator {
  const between = space.block('between factors', n);
  return withAdjoint((adjoint) => (step, y, x) => {
    step.apply(between, adjoint ? outer.adjoint() : inner, x);
    step.apply(y, adjoint ? inner.adjoint() : outer, between);
  });
}
