// The internal sparse matrix and the host operations that need only one of them.
import { KrylovError } from '../errors.js';
import { gather, magnitude, type Numbers, planes, scaled, zeros } from './numbers.js';

/** Columns are sorted and unique within each row. */
export interface Pattern {
  readonly rows: number;
  readonly cols: number;
  readonly rowPtr: Int32Array;
  readonly colIdx: Int32Array;
}

export interface Csr extends Pattern {
  readonly values: Numbers;
}

/** y += sign·A·x on one plane each. */
function accumulate(
  y: Float64Array,
  sign: number,
  { rows, rowPtr, colIdx }: Pattern,
  entries: Float64Array,
  x: Float64Array,
): void {
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    for (let k = rowPtr[row], end = rowPtr[row + 1]; k < end; k++) sum += entries[k] * x[colIdx[k]];
    y[row] += sign * sum;
  }
}

export function multiply(A: Csr, x: Numbers): Numbers {
  const { re, im } = A.values;
  const y = zeros(A.rows, Boolean(im ?? x.im));
  accumulate(y.re, 1, A, re, x.re);
  if (im && x.im) accumulate(y.re, -1, A, im, x.im);
  if (y.im && x.im) accumulate(y.im, 1, A, re, x.im);
  if (y.im && im) accumulate(y.im, 1, A, im, x.re);
  return y;
}

/** b − Ax, where x is complex if b is. */
export function residual(A: Csr, x: Numbers, b: Numbers): Numbers {
  const r = multiply(A, x);
  const minuends = planes(b);
  planes(r).forEach((plane, part) => {
    const minuend = minuends[part];
    for (let i = 0; i < plane.length; i++) plane[i] = minuend[i] - plane[i];
  });
  return r;
}

/** |A|·|x| with |re| + |im| as the size of an entry; it bounds the rounding error of Ax. */
export function absoluteProduct({ rows, rowPtr, colIdx, values }: Csr, x: Numbers): Numbers {
  const y = new Float64Array(rows);
  for (const entries of planes(values)) {
    for (const plane of planes(x)) {
      for (let row = 0, k = 0; row < rows; row++) {
        let sum = 0;
        for (const end = rowPtr[row + 1]; k < end; k++)
          sum += Math.abs(entries[k] * plane[colIdx[k]]);
        y[row] += sum;
      }
    }
  }
  return { re: y };
}

/** Turns counts held at index + 1 into offsets, in place. */
export function countsToOffsets(counts: Int32Array): void {
  for (let i = 1; i < counts.length; i++) counts[i] += counts[i - 1];
}

export function transpose(A: Csr): Csr {
  const rowPtr = new Int32Array(A.cols + 1);
  for (let k = 0; k < A.colIdx.length; k++) rowPtr[A.colIdx[k] + 1]++;
  countsToOffsets(rowPtr);
  const next = rowPtr.slice();
  const colIdx = new Int32Array(A.colIdx.length);
  const source = new Int32Array(A.colIdx.length);
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      const place = next[A.colIdx[k]]++;
      colIdx[place] = row;
      source[place] = k;
    }
  }
  return { rows: A.cols, cols: A.rows, rowPtr, colIdx, values: gather(A.values, source) };
}

export function conjugate({ re, im }: Numbers): Numbers {
  return { re, im: im?.map((value) => -value) };
}

/** The conjugate transpose. */
export function adjoint(A: Csr): Csr {
  const transposed = transpose(A);
  return { ...transposed, values: conjugate(transposed.values) };
}

export function scaledMatrix(A: Csr, factor: number): Csr {
  return factor === 1 ? A : { ...A, values: scaled(A.values, factor) };
}

/** Where entry (row, col) is stored, or -1. */
export function findEntry({ rowPtr, colIdx }: Pattern, row: number, col: number): number {
  let low = rowPtr[row];
  let high = rowPtr[row + 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (colIdx[middle] < col) low = middle + 1;
    else high = middle;
  }
  return low < rowPtr[row + 1] && colIdx[low] === col ? low : -1;
}

export function diagonalPositions(A: Pattern): Int32Array {
  const positions = new Int32Array(A.rows);
  for (let row = 0; row < A.rows; row++) positions[row] = findEntry(A, row, row);
  return positions;
}

export function diagonal(A: Csr): Numbers {
  return gather(A.values, diagonalPositions(A));
}

/** The size of the largest entry in each row and in each column. */
export function lineMaxima(A: Csr): { rows: Float64Array; columns: Float64Array } {
  const rows = new Float64Array(A.rows);
  const columns = new Float64Array(A.cols);
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      const size = magnitude(A.values, k);
      if (size > rows[row]) rows[row] = size;
      if (size > columns[A.colIdx[k]]) columns[A.colIdx[k]] = size;
    }
  }
  return { rows, columns };
}

/** Assembly in another order leaves mirrored entries a few roundings apart. */
const SYMMETRY_TOLERANCE = 1e-12;

/** The first entry that is not the conjugate of its mirror image, if there is one. */
export function findAsymmetry(A: Csr): { row: number; col: number } | undefined {
  const { rows, rowPtr, colIdx } = A;
  const { re, im } = A.values;
  // Rows are visited in order, so each one's mirror images come up from left to right.
  const next = rowPtr.slice();
  let sizes: Float64Array | undefined;
  for (let row = 0, k = 0; row < rows; row++) {
    for (const end = rowPtr[row + 1]; k < end; k++) {
      const col = colIdx[k];
      const last = rowPtr[col + 1];
      let mirror = next[col];
      while (mirror < last && colIdx[mirror] < row) mirror++;
      next[col] = mirror;
      const stored = mirror < last && colIdx[mirror] === row;
      let gap = Math.abs(re[k] - (stored ? re[mirror] : 0));
      if (im) gap += Math.abs(im[k] + (stored ? im[mirror] : 0));
      if (gap === 0) continue;
      sizes ??= lineMaxima(A).rows;
      if (gap > SYMMETRY_TOLERANCE * Math.min(sizes[row], sizes[col])) return { row, col };
    }
  }
  return undefined;
}

export function requireHermitian(A: Csr, user: string, cure: string): void {
  const entry = findAsymmetry(A);
  if (!entry) return;
  const { row, col } = entry;
  const [kind, relation] = A.values.im
    ? ['Hermitian', 'the conjugate of']
    : ['symmetric', 'equal to'];
  throw new KrylovError(
    'unsuitable-matrix',
    `${user} needs a ${kind} matrix, but entry (${row}, ${col}) is not ${relation} entry (${col}, ${row}). ${cure}`,
  );
}
