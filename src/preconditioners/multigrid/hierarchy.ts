// Builds the levels of smoothed-aggregation multigrid. Transfers are real, also for complex A.
import { invert } from '../../dense/inverse.js';
import { toDense, toSparse } from '../../dense/sparse.js';
import { diagonal, transposing, type Csr, type Pattern } from '../../matrix/csr.js';
import { ownRows } from '../../matrix/loops/index.js';
import { entrywise, reciprocals, scaleInto, type Numbers } from '../../matrix/numbers.js';
import { multiplying, productCost, remultiplying } from '../../matrix/products.js';
import { scaleLines } from '../../matrix/rearrange.js';
import { surveyRows } from '../../matrix/survey.js';
import { byEntry, byRow, changed, toRows } from '../../portable/uses.js';
import type { Job } from '../../yield.js';
import { largestEigenvalue } from '../chebyshev.js';
import { aggregate, entryCouplings, nodeCouplings, strongEntries } from './aggregation.js';
import { passes } from './passes.js';
import { MAX_LEVELS, thresholdAt, type Unknowns } from './settings.js';
import { smoothedProlongator } from './smoothing.js';
import { isScalar, tentativeProlongator } from './tentative.js';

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
/** Multiplications allowed in one product, per entry of A and near-null-space vector. */
const WORK_PER_ENTRY = 30;
/** A diagonal entry or pivot below this share of the terms that made it is a rounded zero. */
const NULL_SHARE = 1e-12;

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
  // Up to its sign, the size that each diagonal entry would have without cancellation.
  let reference: Float64Array | undefined;
  for (;;) {
    yield 1 - 4 ** -levels.length;
    const { inverseDiagonal, weights, sizes, bound } = yield* diagonalOf(A, reference);
    reference ??= sizes;
    const top = yield* largestEigenvalue(A, inverseDiagonal, hermitian, bound);
    const level = { A, inverseDiagonal, largestEigenvalue: top };
    if (A.rows <= COARSEST)
      return [...levels, { ...level, inverse: generalizedInverse(A, reference) }];

    const next = unknowns
      ? yield* coarsen(
          level,
          weights,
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
  weights: Float64Array,
  unknowns: Unknowns,
  threshold: number,
  hermitian: boolean,
): Job<Coarsening | undefined> {
  const { A } = level;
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
  const R = yield* transposing(P);
  const secondCost = productCost(R, AP);
  if (secondCost > workPerEntry * entries) return undefined;
  const coarse = yield* multiplying(R, AP, true, secondCost);
  const denser = coarse.rows > COARSEST && coarse.colIdx.length > entries;
  if (denser && workPerEntry < Infinity) return undefined;
  scaleInto(P.values, P.values, -1);
  return { A: coarse, transfer: { minusP: P, R, patterns: [patternOf(AP), patternOf(coarse)] } };
}

function* renew(A: Csr, transfer: Transfer | undefined): Job<Coarsening | undefined> {
  if (!transfer) return undefined;
  const minusAP = yield* remultiplying(A, transfer.minusP, transfer.patterns[0]);
  const coarse = yield* remultiplying(transfer.R, minusAP, transfer.patterns[1]);
  scaleInto(coarse.values, coarse.values, -1);
  return { A: coarse, transfer };
}

function patternOf({ rows, cols, rowPtr, colIdx }: Pattern): Pattern {
  return { rows, cols, rowPtr, colIdx };
}

/** The inverse of the diagonal and its roots, the diagonal's signed sizes, and Gershgorin's bound on D⁻¹A. */
function* diagonalOf(
  A: Csr,
  reference: Float64Array | undefined,
): Job<{ inverseDiagonal: Numbers; weights: Float64Array; sizes: Float64Array; bound: number }> {
  const { diagonalSizes: sizes, sums } = yield* surveyRows(A);
  const [re, weights, bound] = [A.rows, A.rows, 1].map((length) => new Float64Array(length));
  yield* passes.job('invertDiagonal', { rows: A.rows }, [
    byRow(sizes),
    byRow(sums),
    byRow(reference ?? sizes),
    NULL_SHARE,
    toRows(re),
    toRows(weights),
    changed(bound),
  ]);
  const inverseDiagonal = A.values.im
    ? entrywise(reciprocals(diagonal(A)), { re: weights.map(Math.sign) })
    : { re };
  return { inverseDiagonal, weights, sizes, bound: bound[0] };
}

function coarseReference(R: Csr, fine: Float64Array): Float64Array {
  const coarse = new Float64Array(R.rows);
  passes.run('coarsenSizes', R, [...ownRows(R), byEntry(R.values.re), fine, toRows(coarse)]);
  return coarse;
}

function generalizedInverse(A: Csr, reference: Float64Array): Csr {
  const scales = reference.map((size) => size && 1 / Math.sqrt(Math.abs(size)));
  const { inverse } = invert(toDense(scaleLines(A, scales, scales)), NULL_SHARE);
  return scaleLines(toSparse(inverse, Boolean(A.values.im)), scales, scales);
}
