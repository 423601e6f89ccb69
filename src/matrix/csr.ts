// The internal sparse matrix and the host operations that need only one of them.
import { gather, magnitude, mapPlanes, planes, scaled, zeros, type Numbers } from './numbers.js';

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

export function transpose({ rows, cols, rowPtr: starts, colIdx: columns, values }: Csr): Csr {
  const rowPtr = new Int32Array(cols + 1);
  for (let k = 0; k < columns.length; k++) rowPtr[columns[k] + 1]++;
  countsToOffsets(rowPtr);
  const colIdx = new Int32Array(columns.length);
  const moved = mapPlanes(values, (plane) => {
    const [next, result] = [rowPtr.slice(), new Float64Array(plane.length)];
    scatterRows(starts, columns, plane, next, colIdx, result);
    return result;
  });
  return { rows: cols, cols: rows, rowPtr, colIdx, values: moved };
}

function scatterRows(
  starts: Int32Array,
  columns: Int32Array,
  plane: Float64Array,
  next: Int32Array,
  rowIdx: Int32Array,
  result: Float64Array,
): void {
  for (let row = 0, k = 0; row + 1 < starts.length; row++) {
    for (const end = starts[row + 1]; k < end; k++) {
      const place = next[columns[k]]++;
      rowIdx[place] = row;
      result[place] = plane[k];
    }
  }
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
