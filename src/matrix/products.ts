// Sums and products of sparse matrices.
import { sortRows } from './assemble.js';
import { RowBuilder } from './builder.js';
import type { Csr, Pattern } from './csr.js';
import { addScaled, asComplex } from './numbers.js';

/** The multiplications in A·B. */
export function productCost(A: Pattern, B: Pattern): number {
  let cost = 0;
  for (let k = 0; k < A.colIdx.length; k++)
    cost += B.rowPtr[A.colIdx[k] + 1] - B.rowPtr[A.colIdx[k]];
  return cost;
}

/** A·B with the columns of each row in no order. */
export function unsortedProduct(A: Csr, B: Csr): Csr {
  const [a, b] = [A.values, B.values];
  const product = realProduct(A, a.re, B, b.re);
  if (!a.im && !b.im) return product;
  const values = asComplex(product.values);
  if (a.im && b.im) addScaled(values, -1, realProduct(A, a.im, B, b.im).values);
  if (a.im) addScaled({ re: values.im! }, 1, realProduct(A, a.im, B, b.re).values);
  if (b.im) addScaled({ re: values.im! }, 1, realProduct(A, a.re, B, b.im).values);
  return { ...product, values };
}

export function matrixProduct(A: Csr, B: Csr): Csr {
  return sortRows(unsortedProduct(A, B));
}

/** One plane of each, by rows (Gustavson 1978). The pattern does not depend on the values. */
function realProduct(A: Pattern, a: Float64Array, B: Pattern, b: Float64Array): Csr {
  const { rowPtr: aStarts, colIdx: aColumns } = A;
  const { rowPtr: bStarts, colIdx: bColumns } = B;
  const places = new Int32Array(B.cols).fill(-1);
  const result = new RowBuilder(A.rows, false, Math.max(aColumns.length, bColumns.length) + B.cols);
  for (let row = 0; row < A.rows; row++) {
    result.reserve(B.cols);
    const { colIdx, count: first } = result;
    const { re } = result.values;
    let count = first;
    for (let k = aStarts[row], end = aStarts[row + 1]; k < end; k++) {
      const factor = a[k];
      for (let l = bStarts[aColumns[k]], last = bStarts[aColumns[k] + 1]; l < last; l++) {
        const col = bColumns[l];
        if (places[col] >= first) {
          re[places[col]] += factor * b[l];
        } else {
          places[col] = count;
          colIdx[count] = col;
          re[count++] = factor * b[l];
        }
      }
    }
    result.count = count;
    result.endRow();
  }
  return result.finish(B.cols);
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
