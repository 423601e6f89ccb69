// Builds the levels of smoothed-aggregation multigrid. Transfers are real, also for complex A.
import { invert } from '../../dense/inverse.js';
import { toDense, toSparse } from '../../dense/sparse.js';
import { diagonal, transpose, type Csr, type Pattern } from '../../matrix/csr.js';
import { planes, reciprocals, zeros, type Numbers } from '../../matrix/numbers.js';
import { multiplying, productCost, remultiplying } from '../../matrix/products.js';
import { scaleLines } from '../../matrix/rearrange.js';
import { signedSizes, surveyRows } from '../../matrix/survey.js';
import type { Job } from '../../yield.js';
import { largestEigenvalue } from '../chebyshev.js';
import { aggregate, entryCouplings, nodeCouplings, strongEntries } from './aggregation.js';
import { smoothedProlongator } from './smoothing.js';
import { isScalar, tentativeProlongator, type Unknowns } from './tentative.js';

/** It outlives new values, for as long as it suits them (Demidov 2021). */
export interface Transfer {
  readonly minusP: Csr;
  readonly R: Csr;
  /** Of A·P, and of the coarse matrix. */
  readonly patterns: readonly [Pattern, Pattern];
}

export interface Level {
  readonly A: Csr;
  /** Zero where a row is empty or only rounding noise. */
  readonly inverseDiagonal: Numbers;
  /** Of D⁻¹A, from above. */
  readonly largestEigenvalue: number;
  /** To and from the next level, if there is one. */
  readonly transfer?: Transfer;
  /** On a last level that is small enough; a generalized inverse if A is singular. */
  readonly inverse?: Csr;
}

/** Up to this order, a dense inverse is cheaper than the dispatches of another level. */
const COARSEST = 250;
export const MAX_LEVELS = 20;
/** Multiplications allowed in one product, per entry of A and near-null-space vector. */
export const WORK_PER_ENTRY = 30;
/** A diagonal entry or pivot below this share of the terms that made it is a rounded zero. */
const NULL_SHARE = 1e-12;

/** Coarse couplings fall off faster, most of all between nodes of several unknowns, so the same threshold would cut too much. */
export function thresholdAt(level: number, threshold: number, vectors: number): number {
  return level === 0 ? threshold : threshold * (vectors > 1 ? 0.25 : 0.8);
}

/** With the `kept` transfers of earlier values, only the matrices are made anew. */
export function* buildHierarchy(
  finest: Csr,
  start: () => Unknowns,
  threshold: number,
  hermitian: boolean,
  kept: readonly (Transfer | undefined)[] | undefined,
): Job<Level[]> {
  const levels: Level[] = [];
  let [A, unknowns] = [finest, kept ? undefined : start()];
  // The size that each diagonal entry would have without cancellation.
  let reference: Float64Array | undefined;
  for (;;) {
    yield 1 - 4 ** -levels.length;
    const { inverseDiagonal, sizes, bound } = yield* diagonalOf(A, reference);
    reference ??= sizes;
    const top = yield* largestEigenvalue(A, inverseDiagonal, hermitian, bound);
    const level = { A, inverseDiagonal, largestEigenvalue: top };
    if (A.rows <= COARSEST)
      return [...levels, { ...level, inverse: generalizedInverse(A, reference) }];

    const next = unknowns
      ? yield* coarsen(
          level,
          unknowns,
          thresholdAt(levels.length, threshold, unknowns.nearNullSpace.length),
          hermitian,
        )
      : yield* renew(A, kept?.[levels.length]);
    if (!next || levels.length === MAX_LEVELS) return [...levels, level];
    levels.push({ ...level, transfer: next.transfer });
    reference = coarseReference(next.transfer.R, reference);
    [A, unknowns] = [next.A, next.unknowns];
  }
}

interface Coarsening {
  readonly A: Csr;
  readonly transfer: Transfer;
  readonly unknowns?: Unknowns;
}

function* coarsen(
  level: Level,
  unknowns: Unknowns,
  threshold: number,
  hermitian: boolean,
): Job<Coarsening | undefined> {
  const { A } = level;
  const inverse = signedSizes(level.inverseDiagonal);
  const weights = new Float64Array(A.rows);
  for (let row = 0; row < A.rows; row++) weights[row] = Math.sqrt(Math.abs(inverse[row]));
  const scalar = isScalar(unknowns);
  const graph = yield* scalar
    ? entryCouplings(A, weights, hermitian)
    : nodeCouplings(A, unknowns.nodeStarts, weights);
  const strong = yield* strongEntries(graph, threshold);
  const { T, coarse } = tentativeProlongator(unknowns, yield* aggregate(graph, strong));
  if (T.cols === 0 || T.cols > 0.8 * A.rows) return undefined;
  const filter = scalar ? { strong, constant: unknowns.nearNullSpace[0] } : undefined;
  const P = yield* smoothedProlongator(level, T, hermitian, filter);
  const next =
    (yield* galerkin(A, P, WORK_PER_ENTRY * unknowns.nearNullSpace.length)) ??
    (yield* galerkin(A, T, Infinity))!;
  return { ...next, unknowns: coarse };
}

/** Gives up where hubs would make the coarse matrix costly, or denser than the fine one. */
function* galerkin(A: Csr, P: Csr, workPerEntry: number): Job<Coarsening | undefined> {
  const entries = A.colIdx.length;
  const firstCost = productCost(A, P);
  if (firstCost > workPerEntry * entries) return undefined;
  const AP = yield* multiplying(A, P, false, firstCost);
  const R = transpose(P);
  yield undefined;
  const secondCost = productCost(R, AP);
  if (secondCost > workPerEntry * entries) return undefined;
  const coarse = yield* multiplying(R, AP, true, secondCost);
  const denser = coarse.rows > COARSEST && coarse.colIdx.length > entries;
  if (denser && workPerEntry < Infinity) return undefined;
  negate(P.values.re);
  return { A: coarse, transfer: { minusP: P, R, patterns: [patternOf(AP), patternOf(coarse)] } };
}

function* renew(A: Csr, transfer: Transfer | undefined): Job<Coarsening | undefined> {
  if (!transfer) return undefined;
  const minusAP = yield* remultiplying(A, transfer.minusP, transfer.patterns[0]);
  const coarse = yield* remultiplying(transfer.R, minusAP, transfer.patterns[1]);
  planes(coarse.values).forEach(negate);
  return { A: coarse, transfer };
}

function negate(values: Float64Array): void {
  for (let k = 0; k < values.length; k++) values[k] = -values[k];
}

function patternOf({ rows, cols, rowPtr, colIdx }: Pattern): Pattern {
  return { rows, cols, rowPtr, colIdx };
}

/** The sizes of the diagonal, its inverse, and Gershgorin's bound on D⁻¹A. */
function* diagonalOf(
  A: Csr,
  reference: Float64Array | undefined,
): Job<{ inverseDiagonal: Numbers; sizes: Float64Array; bound: number }> {
  const { diagonalSizes, sums } = yield* surveyRows(A);
  const sizes = new Float64Array(A.rows);
  const inverseDiagonal = A.values.im ? reciprocals(diagonal(A)) : zeros(A.rows, false);
  const { re, im } = inverseDiagonal;
  let bound = 0;
  for (let row = 0; row < A.rows; row++) {
    sizes[row] = Math.abs(diagonalSizes[row]);
    if (sizes[row] > (reference ? NULL_SHARE * reference[row] : 1e-300)) {
      if (!im) re[row] = 1 / diagonalSizes[row];
      if (sums[row] > bound * sizes[row]) bound = sums[row] / sizes[row];
    } else if (im) re[row] = im[row] = 0;
  }
  return { inverseDiagonal, sizes, bound };
}

function coarseReference(
  { rows, rowPtr, colIdx, values: { re } }: Csr,
  fine: Float64Array,
): Float64Array {
  const coarse = new Float64Array(rows);
  for (let row = 0, k = 0; row < rows; row++) {
    let sum = 0;
    for (const end = rowPtr[row + 1]; k < end; k++) sum += re[k] * re[k] * fine[colIdx[k]];
    coarse[row] = sum;
  }
  return coarse;
}

function generalizedInverse(A: Csr, reference: Float64Array): Csr {
  const scales = reference.map((size) => (size > 0 ? 1 / Math.sqrt(size) : 0));
  const { inverse } = invert(toDense(scaleLines(A, scales, scales)), NULL_SHARE);
  return scaleLines(toSparse(inverse, Boolean(A.values.im)), scales, scales);
}
