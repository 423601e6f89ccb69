// Sums and products of sparse matrices.
import { sortRows } from './assemble.js';
import { RowBuilder } from './builder.js';
import type { Csr, Pattern } from './csr.js';
import { zeros } from './numbers.js';

/** The multiplications in A·B. */
export function productCost(A: Pattern, B: Pattern): number {
  let cost = 0;
  for (let k = 0; k < A.colIdx.length; k++)
    cost += B.rowPtr[A.colIdx[k] + 1] - B.rowPtr[A.colIdx[k]];
  return cost;
}

/** A·B by rows (Gustavson 1978). The columns of each row are in no order. */
export function unsortedProduct(A: Csr, B: Csr): Csr {
  const pattern = productPattern(A, B);
  const values = zeros(pattern.colIdx.length, Boolean(A.values.im ?? B.values.im));
  const [a, b] = [A.values, B.values];
  const add = (target: Float64Array, sign: number, left: Float64Array, right: Float64Array): void =>
    addProduct(pattern, target, sign, A, left, B, right);
  add(values.re, 1, a.re, b.re);
  if (a.im && b.im) add(values.re, -1, a.im, b.im);
  if (values.im && a.im) add(values.im, 1, a.im, b.re);
  if (values.im && b.im) add(values.im, 1, a.re, b.im);
  return { ...pattern, values };
}

export function matrixProduct(A: Csr, B: Csr): Csr {
  return sortRows(unsortedProduct(A, B));
}

function productPattern(A: Pattern, B: Pattern): Pattern {
  const lastRow = new Int32Array(B.cols).fill(-1);
  const rowPtr = new Int32Array(A.rows + 1);
  let colIdx = new Int32Array(A.colIdx.length + B.cols);
  let count = 0;
  for (let row = 0; row < A.rows; row++) {
    if (count + B.cols > colIdx.length) {
      const larger = new Int32Array(2 * colIdx.length);
      larger.set(colIdx);
      colIdx = larger;
    }
    for (let k = A.rowPtr[row], end = A.rowPtr[row + 1]; k < end; k++) {
      for (let l = B.rowPtr[A.colIdx[k]], last = B.rowPtr[A.colIdx[k] + 1]; l < last; l++) {
        const col = B.colIdx[l];
        if (lastRow[col] === row) continue;
        lastRow[col] = row;
        colIdx[count++] = col;
      }
    }
    rowPtr[row + 1] = count;
  }
  return { rows: A.rows, cols: B.cols, rowPtr, colIdx: colIdx.slice(0, count) };
}

function addProduct(
  C: Pattern,
  c: Float64Array,
  sign: number,
  A: Pattern,
  a: Float64Array,
  B: Pattern,
  b: Float64Array,
): void {
  const sums = new Float64Array(C.cols);
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row], end = A.rowPtr[row + 1]; k < end; k++) {
      const factor = a[k];
      for (let l = B.rowPtr[A.colIdx[k]], last = B.rowPtr[A.colIdx[k] + 1]; l < last; l++) {
        sums[B.colIdx[l]] += factor * b[l];
      }
    }
    for (let k = C.rowPtr[row], end = C.rowPtr[row + 1]; k < end; k++) {
      c[k] += sign * sums[C.colIdx[k]];
      sums[C.colIdx[k]] = 0;
    }
  }
}

/** A + factor·B */
export function matrixSum(A: Csr, factor: number, B: Csr): Csr {
  const result = new RowBuilder(
    A.rows,
    Boolean(A.values.im ?? B.values.im),
    A.colIdx.length + B.colIdx.length,
  );
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) result.copy(A.colIdx[k], A.values, k);
    for (let k = B.rowPtr[row]; k < B.rowPtr[row + 1]; k++)
      result.copy(B.colIdx[k], B.values, k, factor);
    result.endRow();
  }
  return sortRows(result.finish(A.cols));
}
