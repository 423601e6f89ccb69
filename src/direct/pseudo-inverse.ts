// Shortest least-squares solutions from two QR factorizations: of A, and of Rᵀ if A lacks rank.
import { blockMatrix } from '../matrix/blocks.js';
import { RowBuilder } from '../matrix/builder.js';
import { type Csr, lineMaxima, transpose, absoluteProduct } from '../matrix/csr.js';
import { exactResidual } from '../matrix/exact-residual.js';
import {
  addScaled,
  gather,
  mapPlanes,
  type Numbers,
  reciprocals,
  F64_ROUNDOFF,
  norm,
  entrywise,
  randomNumbers,
  zeros,
  copyInto,
} from '../matrix/numbers.js';
import { productCost, unsortedProduct } from '../matrix/products.js';
import { indexRange, pick, positionsIn, diagonalMatrix } from '../matrix/rearrange.js';
import { rowSurvey } from '../matrix/survey.js';
import type { Pause } from '../yield.js';
import { PatternAnalysis } from './pattern-analysis.js';
import { SparseQr } from './qr.js';

/** About five seconds, and 600 MB for the rotations. */
export const MOST_QR_WORK = 1e9;
/** Fewer columns fill in whatever their order. */
const FEW_COLUMNS = 32;

export interface PseudoInverse {
  readonly rank: number;
  /** b must be complex if A is. */
  solve(b: Numbers): Numbers;
}

/** A solution is of no use if rounding it to f64 changes A·x by this share of b. */
const MOST_NOISE = 1e-3;
/** Such a solution is replaced by one that is damped by this share of the lightest row. */
const DAMPING = 1e-10;

/**
 * Gives undefined if a factorization would rotate more than `maxWork` entries. QR sees a loss of rank
 * by cancellation only, and a triangular matrix can be singular to f64 without any. Then damping helps.
 */
export async function pseudoInverse(
  A: Csr,
  maxWork: number,
  pause: Pause,
): Promise<PseudoInverse | undefined> {
  const plain = await inverseByQr(A, maxWork, pause);
  if (!plain) return undefined;
  const { maxima, smallest } = rowSurvey(A);
  const weights = reciprocals({ re: maxima });
  const isUsable = (x: Numbers, b: Numbers): boolean =>
    F64_ROUNDOFF * norm(entrywise(absoluteProduct(A, x), weights)) <=
    MOST_NOISE * norm(entrywise(b, weights));
  const trial = entrywise(randomNumbers(A.rows, Boolean(A.values.im), 0), { re: maxima });
  if (isUsable(plain.solve(trial), trial)) return plain;
  const damped = await inverseByQr(withDampingRows(A, DAMPING * smallest), maxWork, pause);
  return (
    damped && {
      rank: plain.rank,
      solve(b) {
        const x = plain.solve(b);
        return isUsable(x, b) ? x : damped.solve(lengthened(b, A.rows + A.cols));
      },
    }
  );
}

/** Gives A above `damp` times the identity. */
export function withDampingRows(A: Csr, damp: number): Csr {
  const below = diagonalMatrix({ re: new Float64Array(A.cols).fill(damp) });
  return blockMatrix([[A], [below]], [A.rows, A.cols], [A.cols]);
}

export function lengthened(b: Numbers, length: number): Numbers {
  const longer = zeros(length, Boolean(b.im));
  copyInto(longer, b);
  return longer;
}

async function inverseByQr(
  A: Csr,
  maxWork: number,
  pause: Pause,
): Promise<PseudoInverse | undefined> {
  const real = await realInverse(A.values.im ? asRealMatrix(A) : A, maxWork, pause);
  if (!real) return undefined;
  const apply = (b: Numbers): Numbers => {
    if (!A.values.im) return mapPlanes(b, real.solve);
    const stacked = new Float64Array(2 * A.rows);
    stacked.set(b.re);
    stacked.set(b.im!, A.rows);
    const x = real.solve(stacked);
    return { re: x.slice(0, A.cols), im: x.slice(A.cols) };
  };
  return {
    rank: A.values.im ? Math.ceil(real.rank / 2) : real.rank,
    solve(b) {
      const x = apply(b);
      addScaled(x, 1, apply(exactResidual(A, x, b)));
      return x;
    },
  };
}

async function realInverse(
  A: Csr,
  maxWork: number,
  pause: Pause,
): Promise<{ rank: number; solve: (b: Float64Array) => Float64Array } | undefined> {
  const first = await ordered(A, maxWork, pause);
  if (!first) return undefined;
  const { R } = first.qr;
  const finish = (x: Float64Array): Float64Array => moved(x, positionsIn(first.columns));
  const reduce = (b: Float64Array): Float64Array => first.qr.reduce(moved(b, first.rows));
  if (R.rows === R.cols)
    return { rank: R.rows, solve: (b) => finish(first.qr.substitute(reduce(b))) };
  const second = await ordered(transpose(R), maxWork, pause);
  return (
    second && {
      rank: second.qr.R.rows,
      solve(b) {
        const c = second.qr.substituteTransposed(moved(reduce(b), second.columns));
        return finish(moved(second.qr.expand(c), positionsIn(second.rows)));
      },
    }
  );
}

function moved(re: Float64Array, indices: Int32Array): Float64Array {
  return gather({ re }, indices).re;
}

/** With the heaviest rows first, and the columns in an order that keeps R sparse. */
async function ordered(
  A: Csr,
  maxWork: number,
  pause: Pause,
): Promise<{ qr: SparseQr; rows: Int32Array; columns: Int32Array } | undefined> {
  const sizes = lineMaxima(A).rows;
  const rows = indexRange(0, A.rows).toSorted((a, b) => sizes[b] - sizes[a] || a - b);
  let columns: Int32Array | undefined = indexRange(0, A.cols);
  if (Math.min(A.rows, A.cols) > FEW_COLUMNS && 4 * A.colIdx.length < A.rows * A.cols) {
    const transposed = transpose(A);
    if (productCost(transposed, A) > maxWork) return undefined;
    columns = (await new PatternAnalysis(unsortedProduct(transposed, A)).within(maxWork / 2, pause))
      ?.order;
  }
  const qr = columns && (await SparseQr.of(pick(A, rows, columns), maxWork, pause));
  return columns && qr && { qr, rows, columns };
}

/** [Re −Im; Im Re], which has the same least-squares solutions. */
function asRealMatrix({ rows, cols, rowPtr, colIdx, values: { re, im } }: Csr): Csr {
  const builder = new RowBuilder(2 * rows, false, 4 * colIdx.length);
  const minusIm = im!.map((value) => -value);
  for (const halves of [
    [re, minusIm],
    [im!, re],
  ]) {
    for (let row = 0; row < rows; row++) {
      halves.forEach((entries, half) => {
        for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
          if (entries[k] !== 0) builder.add(half * cols + colIdx[k], entries[k]);
      });
      builder.endRow();
    }
  }
  return builder.finish(2 * cols);
}
