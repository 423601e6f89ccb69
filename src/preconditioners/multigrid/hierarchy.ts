// Builds the levels of smoothed-aggregation multigrid. Transfers are real, also for complex A.
import { invert } from '../../dense/inverse.js';
import { toDense, toSparse } from '../../dense/sparse.js';
import { type Csr, diagonal, findEntry, transpose } from '../../matrix/csr.js';
import { magnitude, type Numbers, reciprocals } from '../../matrix/numbers.js';
import { matrixProduct, productCost, unsortedProduct } from '../../matrix/products.js';
import { scaleLines } from '../../matrix/rearrange.js';
import { largestEigenvalue } from '../chebyshev.js';
import type { SetupContext } from '../preconditioner.js';
import { aggregate, nodeMatrix, strongEntries } from './aggregation.js';
import { prolongatorSmoother } from './smoothing.js';
import { tentativeProlongator, type Unknowns } from './tentative.js';

export interface Level {
  readonly A: Csr;
  /** Zero where a row is empty or only rounding noise. */
  readonly inverseDiagonal: Numbers;
  /** Of D⁻¹A, from above. */
  readonly largestEigenvalue: number;
  /** To and from the next level, if there is one. */
  readonly transfer?: { readonly P: Csr; readonly R: Csr };
  /** On a last level that is small enough; a generalized inverse if A is singular. */
  readonly inverse?: Csr;
}

/** Up to this order, a dense inverse is cheaper than the dispatches of another level. */
const COARSEST = 250;
const MAX_LEVELS = 20;
/** Multiplications allowed in one product, per entry of A and near-null-space vector. */
const WORK_PER_ENTRY = 30;
/** A diagonal entry or pivot below this share of the terms that made it is a rounded zero. */
const NULL_SHARE = 1e-12;

export async function buildHierarchy(
  finest: Csr,
  start: Unknowns,
  threshold: number,
  hermitian: boolean,
  context: SetupContext,
): Promise<Level[]> {
  const levels: Level[] = [];
  let [A, unknowns] = [finest, start];
  // The size that each diagonal entry would have without cancellation.
  let reference = sizesOf(diagonal(finest));
  for (;;) {
    await context.pause();
    const inverseDiagonal = safeInverseDiagonal(A, reference);
    const level = {
      A,
      inverseDiagonal,
      largestEigenvalue: largestEigenvalue(A, inverseDiagonal, hermitian),
    };
    if (A.rows <= COARSEST)
      return [...levels, { ...level, inverse: generalizedInverse(A, reference) }];

    const weights = sizesOf(inverseDiagonal).map(Math.sqrt);
    const scalar = unknowns.nearNullSpace.length === 1 && unknowns.nodeStarts.length === A.rows + 1;
    const graph = scalar
      ? couplings(A, weights, hermitian)
      : nodeMatrix(A, unknowns.nodeStarts, weights);
    // Coarse stencils are wide and fall off fast, so the same threshold would cut too much.
    const strong = strongEntries(
      graph,
      graph.values.re,
      threshold * (levels.length === 0 ? 1 : 0.25),
    );
    const nodes = graph.rows;
    const aggregates = context.reuse(`aggregates ${levels.length} ${nodes}`, () =>
      aggregate(graph, graph.values.re, strong),
    );
    const { T, coarse } = tentativeProlongator(unknowns, aggregates);
    if (T.cols === 0 || T.cols > 0.8 * A.rows || levels.length === MAX_LEVELS)
      return [...levels, level];

    await context.pause();
    const smoother = prolongatorSmoother(
      level,
      hermitian,
      scalar ? { strong, constant: unknowns.nearNullSpace[0] } : undefined,
    );
    const next =
      galerkin(A, unsortedProduct(smoother, T), WORK_PER_ENTRY * unknowns.nearNullSpace.length) ??
      galerkin(A, T, Infinity)!;
    levels.push({ ...level, transfer: next.transfer });
    reference = coarseReference(next.transfer.P, reference);
    [A, unknowns] = [next.A, coarse];
  }
}

function sizesOf(values: Numbers): Float64Array {
  const sizes = new Float64Array(values.re.length);
  for (let i = 0; i < sizes.length; i++) sizes[i] = magnitude(values, i);
  return sizes;
}

function safeInverseDiagonal(A: Csr, reference: Float64Array): Numbers {
  const entries = diagonal(A);
  for (let row = 0; row < A.rows; row++) {
    if (magnitude(entries, row) > NULL_SHARE * reference[row]) continue;
    entries.re[row] = 0;
    if (entries.im) entries.im[row] = 0;
  }
  return reciprocals(entries);
}

/** The size of each entry beside a unit diagonal, or of its mirror image if that is larger. */
function couplings(A: Csr, weights: Float64Array, hermitian: boolean): Csr {
  const re = new Float64Array(A.colIdx.length);
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      const mirror = hermitian ? -1 : findEntry(A, A.colIdx[k], row);
      const size = Math.max(magnitude(A.values, k), mirror < 0 ? 0 : magnitude(A.values, mirror));
      re[k] = size * weights[row] * weights[A.colIdx[k]];
    }
  }
  return { ...A, values: { re } };
}

/** Gives up where hubs would make the coarse matrix costly, or denser than the fine one. */
function galerkin(
  A: Csr,
  P: Csr,
  workPerEntry: number,
): { A: Csr; transfer: { P: Csr; R: Csr } } | undefined {
  const entries = A.colIdx.length;
  if (productCost(A, P) > workPerEntry * entries) return undefined;
  const [R, AP] = [transpose(P), unsortedProduct(A, P)];
  if (productCost(R, AP) > workPerEntry * entries) return undefined;
  const coarse = matrixProduct(R, AP);
  const denser = coarse.rows > COARSEST && coarse.colIdx.length > entries;
  return denser && workPerEntry < Infinity ? undefined : { A: coarse, transfer: { P, R } };
}

function coarseReference(P: Csr, fine: Float64Array): Float64Array {
  const coarse = new Float64Array(P.cols);
  for (let row = 0; row < P.rows; row++) {
    for (let k = P.rowPtr[row]; k < P.rowPtr[row + 1]; k++)
      coarse[P.colIdx[k]] += P.values.re[k] ** 2 * fine[row];
  }
  return coarse;
}

function generalizedInverse(A: Csr, reference: Float64Array): Csr {
  const scales = reference.map((size) => (size > 0 ? 1 / Math.sqrt(size) : 0));
  const { inverse } = invert(toDense(scaleLines(A, scales, scales)), NULL_SHARE);
  return scaleLines(toSparse(inverse, Boolean(A.values.im)), scales, scales);
}
