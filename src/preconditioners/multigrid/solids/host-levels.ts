// The host's primitives for the levels of a real symmetric matrix whose nodes have several unknowns.
import { invertSemidefinite } from '../../../dense/inverse.js';
import type { Csr } from '../../../matrix/csr.js';
import { scaleInto } from '../../../matrix/numbers.js';
import { productCost } from '../../../matrix/products.js';
import { rowSurvey } from '../../../matrix/survey.js';
import { paced, type Job, type Pause } from '../../../yield.js';
import { largestRitzValue } from '../../chebyshev.js';
import { relaxableInClusters } from '../../polynomial.js';
import { coarseReference, diagonalOf, generalizedInverse } from '../host-levels.js';
import type { Aggregation, Budget, Coarsening, Level } from '../levels.js';
import { CLUSTERS, DAMPING, NEGLIGIBLE, type Unknowns } from '../settings.js';
import { orthonormalPieces } from '../tentative.js';
import {
  addBlocks,
  asCsr,
  blockPattern,
  blockProduct,
  productPattern,
  transposedBlocks,
  type BlockMatrix,
  type BlockPattern,
} from './block-matrix.js';
import { clusterInverse, findClusters, type Clusters } from './clusters.js';

/** The host inverts a dense matrix of this order in a few milliseconds. */
const COARSEST_ROWS = 128;
/** A floating solid's learnt rotations leave small pivots in place of zeros, which would magnify rounding. */
const LEARNT_NULL_SHARE = 1e-6;

/** What outlives new values of a level, for as long as it suits them. */
export interface KeptLevel {
  readonly clusters: BlockPattern;
  transfer?: KeptTransfer;
}

interface KeptTransfer {
  readonly minusP: BlockMatrix;
  readonly R: BlockMatrix;
  /** These are the patterns of A·P and of the coarse matrix. */
  readonly patterns: readonly [BlockPattern, BlockPattern];
}

export interface SolidSetup {
  readonly pause: Pause;
  /** Whether only the CPU will apply the result, in f64. */
  readonly serial: boolean;
  /** Whether the rotations were learnt, and so are not exact. */
  readonly learnt?: boolean;
  /** Each level adds itself here. */
  readonly kept: KeptLevel[];
}

/** It works like `hostLevel`. A and `blocks` are the same matrix. */
export function* solidLevel(
  A: Csr,
  blocks: BlockMatrix,
  reference: Float64Array,
  source: Unknowns | KeptLevel[],
  setup: SolidSetup,
): Job<Level> {
  const { pause } = setup;
  const { weights } = yield* diagonalOf(A, reference);
  const [earlier, ...below] = Array.isArray(source) ? source : [];
  const clusters = earlier ? undefined : yield* findClusters(blocks, weights);
  const kept: KeptLevel = { clusters: clusters?.pattern ?? earlier.clusters };
  setup.kept.push(kept);
  const shift = setup.serial ? CLUSTERS.shift.f64 : CLUSTERS.shift.f32;
  const inverse = yield* clusterInverse(blocks, kept.clusters, weights, shift);
  const smoother = yield* asCsr(inverse);
  const top = yield* largestRitzValue(A, smoother, weights);

  function* descend(transfer: KeptTransfer, next: typeof source): Job<Coarsening> {
    const { minusP, R, patterns } = (kept.transfer = transfer);
    const AP = yield* blockProduct(patterns[0], -1, blocks, minusP);
    const coarse = yield* blockProduct(patterns[1], 1, R, AP);
    const matrices = { R: yield* asCsr(R), minusP: yield* asCsr(minusP) };
    const sizes = coarseReference(matrices.R, reference);
    return {
      transfer: matrices,
      coarse: yield* solidLevel(yield* asCsr(coarse), coarse, sizes, next, setup),
    };
  }

  function* aggregation(unknowns: Unknowns, own: Clusters, threshold: number): Job<Aggregation> {
    const aggregates = yield* own.aggregate(threshold);
    const { pieces, coarse } = yield* orthonormalPieces(withoutPinned(A, unknowns), aggregates);
    const T = tentativeBlocks(pieces, aggregates, unknowns);
    function* coarsening(smoothed: boolean, budget: Budget): Job<Coarsening> {
      const minusP = smoothed
        ? yield* jacobiCorrection(blocks, inverse, DAMPING / top, T, budget)
        : { ...T, values: new Float64Array(T.values.length) };
      if (minusP) yield* addBlocks(minusP, -1, T);
      const transfer = minusP && (yield* transferFor(blocks, minusP, budget));
      return transfer && (yield* descend(transfer, coarse));
    }
    return {
      coarseRows: T.nodes.cols * T.width,
      coarsen: (...how) => paced(coarsening(...how), pause),
    };
  }

  return {
    relaxable: relaxableInClusters(
      A,
      smoother,
      top,
      inverse.nodes.colIdx.length / inverse.nodes.rows,
    ),
    entries: blocks.values.length,
    invert:
      A.rows > COARSEST_ROWS
        ? undefined
        : () =>
            generalizedInverse(A, reference, (dense, tiny) =>
              invertSemidefinite(dense, tiny, setup.learnt ? LEARNT_NULL_SHARE : tiny),
            ),
    async aggregate(threshold) {
      if (!Array.isArray(source)) return paced(aggregation(source, clusters!, threshold), pause);
      const { transfer } = earlier;
      return {
        coarseRows: transfer ? transfer.R.nodes.rows * transfer.R.height : 0,
        coarsen: () => paced(descend(transfer!, below), pause),
      };
    },
  };
}

/** An unknown that is pinned while the rest of its node is free would hold its whole aggregate down. */
function withoutPinned(A: Csr, unknowns: Unknowns): Unknowns {
  const { sums, diagonalSizes } = rowSurvey(A);
  const isPinned = (row: number): boolean => sums[row] <= (1 + NEGLIGIBLE) * diagonalSizes[row];
  if (!sums.some((_, row) => isPinned(row))) return unknowns;
  const nearNullSpace = unknowns.nearNullSpace.map((vector) =>
    vector.map((entry, row) => (isPinned(row) ? 0 : entry)),
  );
  return { ...unknowns, nearNullSpace };
}

/** T has one block for each node that is in an aggregate. It takes over the pieces. */
function tentativeBlocks(
  pieces: Float64Array,
  { aggregateOf, count }: { aggregateOf: Int32Array; count: number },
  { size, nearNullSpace: { length: vectors } }: Unknowns,
): BlockMatrix {
  const [rows, area] = [aggregateOf.length, size * vectors];
  const rowPtr = new Int32Array(rows + 1);
  for (let node = 0, k = 0; node < rows; rowPtr[++node] = k) {
    if (aggregateOf[node] < 0) continue;
    if (k < node) pieces.copyWithin(k * area, node * area, (node + 1) * area);
    k++;
  }
  const colIdx = aggregateOf.filter((aggregate) => aggregate >= 0);
  const pattern = blockPattern({ rows, cols: count, rowPtr, colIdx }, size, vectors);
  return { ...pattern, values: pieces.subarray(0, colIdx.length * area) };
}

function* patternWithin(
  A: BlockPattern,
  B: BlockPattern,
  budget: Budget,
): Job<BlockPattern | undefined> {
  const multiplications = productCost(A.nodes, B.nodes) * A.height * A.width * B.width;
  return multiplications > budget.multiplications ? undefined : yield* productPattern(A, B);
}

/** Gives ω·S·A·T, where S is the inverse of the clusters. */
function* jacobiCorrection(
  A: BlockMatrix,
  S: BlockMatrix,
  omega: number,
  T: BlockMatrix,
  budget: Budget,
): Job<BlockMatrix | undefined> {
  const AT = yield* blockProduct(yield* productPattern(A, T), 1, A, T);
  const pattern = yield* patternWithin(S, AT, budget);
  return pattern && (yield* blockProduct(pattern, omega, S, AT));
}

function* transferFor(
  A: BlockMatrix,
  minusP: BlockMatrix,
  budget: Budget,
): Job<KeptTransfer | undefined> {
  const AP = yield* patternWithin(A, minusP, budget);
  if (!AP) return undefined;
  const R = yield* transposedBlocks(minusP);
  const coarse = yield* patternWithin(R, AP, budget);
  if (!coarse || coarse.extent.rowPtr[coarse.extent.rows] > budget.entries) return undefined;
  scaleInto({ re: R.values }, { re: R.values }, -1);
  return { minusP, R, patterns: [AP, coarse] };
}
