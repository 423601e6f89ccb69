// The internal sparse matrix and the host operations that need only one of them.
import { search } from '../portable/lists.js';
import { byEntry, byRow, changed } from '../portable/uses.js';
import { atOnce, inSlices, type Job } from '../yield.js';
import { coreLoops, ownRows } from './loops/index.js';
import {
  asComplex,
  copyOf,
  gather,
  magnitude,
  planes,
  scaled,
  zeros,
  type Numbers,
} from './numbers.js';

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

/** y += sign·A·x on one plane each, or y += |A|·|x| if `sign` is 0. */
function accumulate(
  y: Float64Array,
  sign: number,
  A: Pattern,
  entries: Float64Array,
  x: Float64Array,
): void {
  coreLoops.run('addProduct', A, [...ownRows(A), byEntry(entries), x, sign, changed(y, 'rows')]);
}

/** y += sign·A·x */
export function addProduct(y: Numbers, sign: number, A: Csr, x: Numbers): Numbers {
  const { re, im } = A.values;
  accumulate(y.re, sign, A, re, x.re);
  if (im && x.im) accumulate(y.re, -sign, A, im, x.im);
  if (y.im && x.im) accumulate(y.im, sign, A, re, x.im);
  if (y.im && im) accumulate(y.im, sign, A, im, x.re);
  return y;
}

/** y += A·x for long work, which is interrupted if it is real. */
export function* addingProduct(y: Numbers, A: Csr, x: Numbers): Job<Numbers> {
  if (y.im) return addProduct(y, 1, A, x);
  yield* coreLoops.job('addProduct', A, [
    ...ownRows(A),
    byEntry(A.values.re),
    x.re,
    1,
    changed(y.re, 'rows'),
  ]);
  return y;
}

export function multiply(A: Csr, x: Numbers): Numbers {
  return addProduct(zeros(A.rows, Boolean(A.values.im ?? x.im)), 1, A, x);
}

/** b − Ax, where x is complex if b is. */
export function residual(A: Csr, x: Numbers, b: Numbers): Numbers {
  return addProduct(copyOf((A.values.im ?? x.im) ? asComplex(b) : b), -1, A, x);
}

/** |A|·|x| with |re| + |im| as the size of an entry; it bounds the rounding error of Ax. */
export function absoluteProduct(A: Csr, x: Numbers): Numbers {
  const y = new Float64Array(A.rows);
  for (const entries of planes(A.values))
    for (const plane of planes(x)) accumulate(y, 0, A, entries, plane);
  return { re: y };
}

/** Turns counts held at index + 1 into offsets, in place. */
export function countsToOffsets(counts: Int32Array): void {
  for (let i = 1; i < counts.length; i++) counts[i] += counts[i - 1];
}

export function transpose(A: Csr): Csr {
  return atOnce(transposing(A));
}

export function* transposing(A: Csr): Job<Csr> {
  const { rows, cols, rowPtr: starts, colIdx: columns, values } = A;
  const rowPtr = new Int32Array(cols + 1);
  yield* coreLoops.job('countColumns', { rows: columns.length }, [byRow(columns), changed(rowPtr)]);
  countsToOffsets(rowPtr);
  const [colIdx, moved] = [
    new Int32Array(columns.length),
    zeros(columns.length, Boolean(values.im)),
  ];
  for (const [part, plane] of planes(values).entries()) {
    const [next, result] = [rowPtr.slice(), planes(moved)[part]];
    // In JavaScript, since the result is written all over and would have to be copied.
    yield* inSlices(rows, plane.length, (start, end) =>
      scatterRows(start, end, starts, columns, plane, next, colIdx, result),
    );
  }
  return { rows: cols, cols: rows, rowPtr, colIdx, values: moved };
}

function scatterRows(
  start: number,
  end: number,
  starts: Int32Array,
  columns: Int32Array,
  plane: Float64Array,
  next: Int32Array,
  rowIdx: Int32Array,
  result: Float64Array,
): void {
  for (let row = start, k = starts[start]; row < end; row++) {
    for (const last = starts[row + 1]; k < last; k++) {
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
  return search(colIdx, rowPtr[row], rowPtr[row + 1], col);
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

export function samePattern(A: Pattern, B: Pattern): boolean {
  return A.cols === B.cols && sameIntegers(A.rowPtr, B.rowPtr) && sameIntegers(A.colIdx, B.colIdx);
}

function sameIntegers(a: Int32Array, b: Int32Array): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
