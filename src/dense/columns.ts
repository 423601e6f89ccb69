// Between a few long vectors and the dense matrix that has them as columns.
import { copyInto, norm, type Numbers, scaled, unitScale, view } from '../matrix/numbers.js';
import { Dense, range } from './matrix.js';
import { svd, type Svd } from './svd.js';

export function fromColumns(rows: number, columns: readonly Numbers[]): Dense {
  const result = new Dense(rows, columns.length);
  columns.forEach((column, j) => copyInto(result.column(j), column));
  return result;
}

export function fromRows(rows: readonly Numbers[]): Dense {
  const result = fromColumns(rows[0].re.length, rows).adjoint();
  result.im.forEach((value, i) => (result.im[i] = -value));
  return result;
}

/** Copies, without their imaginary parts unless `complex`. */
export function columnsOf(A: Dense, complex: boolean): Numbers[] {
  return range(0, A.cols).map((j) => {
    const { re, im } = A.column(j);
    return { re: re.slice(), im: complex ? im.slice() : undefined };
  });
}

/** Below this share of the largest singular value, a direction is rounding error. */
const RANK_TOLERANCE = 1e-13;

/** The singular value decomposition without the directions that are rounding error or `noise`. */
export function rankedSvd(A: Dense, noise: number = 0): Svd {
  const { U, values, V } = svd(A);
  const rank = values.filter((value) => value > Math.max(noise, RANK_TOLERANCE * values[0])).length;
  const leading = (M: Dense): Dense => Dense.from(M.rows, rank, view(M, 0, M.rows * rank));
  return { U: leading(U), values: values.slice(0, rank), V: leading(V) };
}

/** An orthonormal basis of the span of vectors of any lengths, zero and dependent ones included. */
export function orthonormalBasis(rows: number, vectors: readonly Numbers[]): Dense {
  const alike = vectors.map((vector) => scaled(vector, unitScale(norm(vector))));
  return rankedSvd(fromColumns(rows, alike)).U;
}
