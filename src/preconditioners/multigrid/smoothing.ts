import { type Csr, findEntry } from '../../matrix/csr.js';
import { zeros, type Numbers } from '../../matrix/numbers.js';
import { multiplying } from '../../matrix/products.js';
import { inSlices, type Job } from '../../yield.js';

/** Over an estimate from above of the largest eigenvalue, so a little more than the usual 4/3. */
export const DAMPING = 1.5;

/**
 * (I − ω·D⁻¹·A)·T, the tentative prolongator after a Jacobi step.
 *
 * In a scalar problem it keeps only the strong couplings, and of each only the part that its
 * mirror image shares, which is the diffusion. The rest moves to the diagonal in such a way that
 * the near-null vector is treated as A treats it. So where convection dominates, the transfer
 * tends to plain aggregation, whose coarse matrices stay stable.
 */
export function* smoothedProlongator(
  level: Smoothable,
  T: Csr,
  hermitian: boolean,
  scalar: Filter | undefined,
): Job<Csr> {
  const { A } = level;
  const step = {
    ...A,
    colIdx: scalar ? A.colIdx.slice() : A.colIdx,
    values: zeros(A.colIdx.length, false),
  };
  yield* inSlices(A.rows, A.colIdx.length, (start, end) =>
    stepRows(level, step, hermitian, scalar, start, end),
  );
  const widest = Math.ceil(T.colIdx.length / T.rows);
  return yield* multiplying(step, T, false, widest * A.colIdx.length);
}

interface Smoothable {
  readonly A: Csr;
  readonly inverseDiagonal: Numbers;
  readonly largestEigenvalue: number;
}

interface Filter {
  readonly strong: Uint8Array;
  readonly constant: Float64Array;
}

/** An entry that is left out takes the column of the diagonal, so that it adds no fill. */
function stepRows(
  { A, inverseDiagonal: inverse, largestEigenvalue }: Smoothable,
  { colIdx: columns, values: { re: result } }: Csr,
  hermitian: boolean,
  scalar: Filter | undefined,
  start: number,
  end: number,
): void {
  const { rowPtr, colIdx } = A;
  const { re, im } = A.values;
  const omega = DAMPING / largestEigenvalue;
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const a = -omega * inverse.re[row];
    const b = inverse.im ? omega * inverse.im[row] : 0;
    let own = 1;
    let middle = -1;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const col = colIdx[k];
      const entry = im ? a * re[k] + b * im[k] : a * re[k];
      if (col === row) middle = k;
      result[k] = entry;
      if (!scalar || col === row || (hermitian && scalar.strong[k])) continue;
      const mirror = scalar.strong[k] ? findEntry(A, col, row) : -1;
      result[k] = mirror < 0 ? 0 : sharedPart(entry, a * re[mirror] + (im ? b * im[mirror] : 0));
      if (result[k] === 0) columns[k] = row;
      if (scalar.constant[row] !== 0)
        own += ((entry - result[k]) * scalar.constant[col]) / scalar.constant[row];
    }
    if (middle >= 0) result[middle] += own;
  }
}

function sharedPart(a: number, b: number): number {
  if (a * b <= 0) return 0;
  return Math.abs(a) < Math.abs(b) ? a : b;
}
