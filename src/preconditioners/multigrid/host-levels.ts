// The host's primitives for the levels of multigrid. Transfers are real, also for complex A.
import { invert } from '../../dense/inverse.js';
import type { Dense } from '../../dense/matrix.js';
import { toDense, toSparse } from '../../dense/sparse.js';
import { diagonal, transposing, type Csr, type Pattern } from '../../matrix/csr.js';
import { ownRows } from '../../matrix/loops/index.js';
import { entrywise, reciprocals, scaleInto, type Numbers } from '../../matrix/numbers.js';
import { multiplying, productCost, remultiplying } from '../../matrix/products.js';
import { scaleLines } from '../../matrix/rearrange.js';
import { surveyRows } from '../../matrix/survey.js';
import { byEntry, byRow, changed, toRows } from '../../portable/uses.js';
import { paced, type Job, type Pause } from '../../yield.js';
import { largestEigenvalue, relaxableOnHost } from '../chebyshev.js';
import { aggregate, entryCouplings, nodeCouplings, strongEntries } from './aggregation.js';
import {
  SMALL_ORDER,
  type Budget,
  type Coarsening,
  type Level,
  type Aggregation,
} from './levels.js';
import { passes } from './passes.js';
import type { Unknowns } from './settings.js';
import { smoothedProlongator } from './smoothing.js';
import { isScalar, tentativeProlongator } from './tentative.js';

/** A diagonal entry or pivot below this share of the terms that made it is a rounded zero. */
const NULL_SHARE = 1e-12;

/** A transfer outlives new values, for as long as it suits them (Demidov 2021). */
export interface KeptTransfer {
  readonly minusP: Csr;
  readonly R: Csr;
  /** These are the patterns of A·P and of the coarse matrix. */
  readonly patterns: readonly [Pattern, Pattern];
}

export interface HostSetup {
  readonly hermitian: boolean;
  readonly pause: Pause;
  /** Each coarsening adds its transfer here. */
  readonly transfers: KeptTransfer[];
}

/**
 * Up to its sign, `reference` is the size that each diagonal entry would have without cancellation.
 * The coarser levels come from aggregating `source`, or from the transfers of earlier values.
 */
export function* hostLevel(
  A: Csr,
  reference: Float64Array,
  source: Unknowns | KeptTransfer[],
  setup: HostSetup,
): Job<Level> {
  const { hermitian, pause } = setup;
  const { inverseDiagonal, weights, bound } = yield* diagonalOf(A, reference);
  const top = yield* largestEigenvalue(A, inverseDiagonal, hermitian, bound);

  function* descend(step: Galerkin, below: typeof source): Job<Coarsening> {
    if (!step) return undefined;
    const { transfer, coarse } = step;
    setup.transfers.push(transfer);
    const sizes = coarseReference(transfer.R, reference);
    return { transfer, coarse: yield* hostLevel(coarse, sizes, below, setup) };
  }

  function* aggregation(threshold: number): Job<Aggregation> {
    if (Array.isArray(source)) {
      const [kept, ...below] = source;
      const coarsen = async (): Promise<Coarsening> =>
        paced(descend(await paced(renew(A, kept), pause), below), pause);
      return { coarseRows: kept?.R.rows ?? 0, coarsen };
    }
    const scalar = isScalar(source);
    const graph = yield* scalar
      ? entryCouplings(A, weights, hermitian)
      : nodeCouplings(A, source.size, weights);
    const strong = yield* strongEntries(graph, threshold);
    const { T, coarse } = yield* tentativeProlongator(source, yield* aggregate(graph, strong));
    const filter = scalar ? { strong, constant: source.nearNullSpace[0] } : undefined;
    function* coarsening(smoothed: boolean, budget: Budget): Job<Coarsening> {
      const level = { A, inverseDiagonal, largestEigenvalue: top };
      const P = smoothed ? yield* smoothedProlongator(level, T, hermitian, filter) : T;
      return yield* descend(yield* galerkin(A, P, budget), coarse);
    }
    return { coarseRows: T.cols, coarsen: (...how) => paced(coarsening(...how), pause) };
  }

  return {
    relaxable: relaxableOnHost(A, inverseDiagonal, top),
    entries: A.colIdx.length,
    invert: A.rows > SMALL_ORDER ? undefined : () => generalizedInverse(A, reference),
    aggregate: (threshold) => paced(aggregation(threshold), pause),
  };
}

type Galerkin = { coarse: Csr; transfer: KeptTransfer } | undefined;

function* galerkin(A: Csr, P: Csr, budget: Budget): Job<Galerkin> {
  const firstCost = productCost(A, P);
  if (firstCost > budget.multiplications) return undefined;
  const AP = yield* multiplying(A, P, false, firstCost);
  const R = yield* transposing(P);
  const secondCost = productCost(R, AP);
  if (secondCost > budget.multiplications) return undefined;
  const coarse = yield* multiplying(R, AP, true, secondCost);
  if (coarse.colIdx.length > budget.entries) return undefined;
  scaleInto(P.values, P.values, -1);
  return { coarse, transfer: { minusP: P, R, patterns: [patternOf(AP), patternOf(coarse)] } };
}

function* renew(A: Csr, transfer: KeptTransfer): Job<Galerkin> {
  const minusAP = yield* remultiplying(A, transfer.minusP, transfer.patterns[0]);
  const coarse = yield* remultiplying(transfer.R, minusAP, transfer.patterns[1]);
  scaleInto(coarse.values, coarse.values, -1);
  return { coarse, transfer };
}

function patternOf({ rows, cols, rowPtr, colIdx }: Pattern): Pattern {
  return { rows, cols, rowPtr, colIdx };
}

/** Gives D⁻¹, which is zero where a row is only noise, its roots, and Gershgorin's bound on D⁻¹A. */
export function* diagonalOf(
  A: Csr,
  reference: Float64Array,
): Job<{ inverseDiagonal: Numbers; weights: Float64Array; bound: number }> {
  const { diagonalSizes: sizes, sums } = yield* surveyRows(A);
  const [re, weights, bound] = [A.rows, A.rows, 1].map((length) => new Float64Array(length));
  yield* passes.job('invertDiagonal', { rows: A.rows }, [
    byRow(sizes),
    byRow(sums),
    byRow(reference),
    NULL_SHARE,
    toRows(re),
    toRows(weights),
    changed(bound),
  ]);
  const inverseDiagonal = A.values.im
    ? entrywise(reciprocals(diagonal(A)), { re: weights.map(Math.sign) })
    : { re };
  return { inverseDiagonal, weights, bound: bound[0] };
}

export function coarseReference(R: Csr, fine: Float64Array): Float64Array {
  const coarse = new Float64Array(R.rows);
  passes.run('coarsenSizes', R, [...ownRows(R), byEntry(R.values.re), fine, toRows(coarse)]);
  return coarse;
}

export function generalizedInverse(
  A: Csr,
  reference: Float64Array,
  inverseOf = (dense: Dense, tiny: number): Dense => invert(dense, tiny).inverse,
): Csr {
  const scales = reference.map((size) => size && 1 / Math.sqrt(Math.abs(size)));
  const inverse = inverseOf(toDense(scaleLines(A, scales, scales)), NULL_SHARE);
  return scaleLines(toSparse(inverse, Boolean(A.values.im)), scales, scales);
}
