// Sums and products of sparse matrices.
import { atOnce, inSlices, type Job } from '../yield.js';
import { sortColumns, sortRows } from './assemble.js';
import { RowBuilder } from './builder.js';
import type { Csr, Pattern } from './csr.js';
import { zeros } from './numbers.js';

/** The multiplications in A·B. */
export function productCost({ colIdx }: Pattern, { rowPtr }: Pattern): number {
  let cost = 0;
  for (let k = 0; k < colIdx.length; k++) cost += rowPtr[colIdx[k] + 1] - rowPtr[colIdx[k]];
  return cost;
}

/** A·B with the columns of each row in no order. */
export function unsortedProduct(A: Csr, B: Csr): Csr {
  return atOnce(multiplying(A, B, false));
}

export function matrixProduct(A: Csr, B: Csr): Csr {
  return atOnce(multiplying(A, B, true));
}

/** Untouched memory costs nothing, so up to this many entries are reserved at once. */
const FREE_RESERVE = 2 ** 24;

/** By rows (Gustavson 1978). The pattern does not depend on the values. */
export function* multiplying(
  A: Csr,
  B: Csr,
  sorted: boolean,
  cost: number = productCost(A, B),
): Job<Csr> {
  const result = new RowBuilder(A.rows, false, Math.min(cost, FREE_RESERVE) + B.cols + 1);
  const [seen, sums] = [new Int32Array(B.cols).fill(-1), new Float64Array(B.cols)];
  yield* inSlices(A.rows, 2 * cost, (start, end) =>
    addProductRows(result, A, B, { seen, sums, sorted }, start, end),
  );
  const product = result.finish(B.cols);
  if (!A.values.im && !B.values.im) return product;
  return yield* remultiplying(A, B, product);
}

function addProductRows(
  result: RowBuilder,
  { rowPtr: aStarts, colIdx: aColumns, values: { re: a } }: Csr,
  { rowPtr: bStarts, colIdx: bColumns, values: { re: b }, cols }: Csr,
  { seen, sums, sorted }: { seen: Int32Array; sums: Float64Array; sorted: boolean },
  start: number,
  end: number,
): void {
  for (let row = start, k = aStarts[start]; row < end; row++) {
    result.reserve(cols + 1);
    const { colIdx, count: first } = result;
    const { re } = result.values;
    let count = first;
    for (const last = aStarts[row + 1]; k < last; k++) {
      const factor = a[k];
      const middle = aColumns[k];
      for (let l = bStarts[middle], stop = bStarts[middle + 1]; l < stop; l++) {
        const col = bColumns[l];
        // Written in any case, so that the loop has no branch to mispredict.
        colIdx[count] = col;
        count += Number(seen[col] !== row);
        seen[col] = row;
        sums[col] += factor * b[l];
      }
    }
    if (sorted) sortColumns(colIdx, first, count);
    for (let at = first; at < count; at++) {
      re[at] = sums[colIdx[at]];
      sums[colIdx[at]] = 0;
    }
    result.count = count;
    result.endRow();
  }
}

/** A·B where its pattern is known. */
export function* remultiplying(A: Csr, B: Csr, pattern: Pattern): Job<Csr> {
  const [a, b] = [A.values, B.values];
  const values = zeros(pattern.colIdx.length, Boolean(a.im ?? b.im));
  const sums = new Float64Array(B.cols);
  const terms = [
    [values.re, 1, a.re, b.re],
    [values.re, -1, a.im, b.im],
    [values.im, 1, a.im, b.re],
    [values.im, 1, a.re, b.im],
  ] as const;
  const cost = (A.colIdx.length * B.colIdx.length) / Math.max(1, B.rows);
  for (const [target, sign, left, right] of terms) {
    if (!target || !left || !right) continue;
    yield* inSlices(A.rows, cost, (start, end) =>
      addKnownRows(A, left, B, right, pattern, target, sign, sums, start, end),
    );
  }
  return { ...pattern, values };
}

function addKnownRows(
  { rowPtr: aStarts, colIdx: aColumns }: Pattern,
  a: Float64Array,
  { rowPtr: bStarts, colIdx: bColumns }: Pattern,
  b: Float64Array,
  { rowPtr, colIdx }: Pattern,
  target: Float64Array,
  sign: number,
  sums: Float64Array,
  start: number,
  end: number,
): void {
  for (let row = start, k = aStarts[start], at = rowPtr[start]; row < end; row++) {
    for (const last = aStarts[row + 1]; k < last; k++) {
      const factor = a[k];
      const middle = aColumns[k];
      for (let l = bStarts[middle], stop = bStarts[middle + 1]; l < stop; l++)
        sums[bColumns[l]] += factor * b[l];
    }
    for (const last = rowPtr[row + 1]; at < last; at++) {
      target[at] += sign * sums[colIdx[at]];
      sums[colIdx[at]] = 0;
    }
  }
}

/** first + factor·second */
export function matrixSum(first: Csr, factor: number, second: Csr): Csr {
  const [A, B] = [first, second].map(sortRows);
  const room = A.colIdx.length + B.colIdx.length;
  const [rowPtr, columns] = [new Int32Array(A.rows + 1), new Int32Array(room)];
  const merged = (a: Float64Array | undefined, b: Float64Array | undefined): Float64Array => {
    const sums = new Float64Array(room);
    const [left, right] = [
      a ?? new Float64Array(A.colIdx.length),
      b ?? new Float64Array(B.colIdx.length),
    ];
    mergeRows(A, left, factor, B, right, rowPtr, columns, sums);
    return sums.slice(0, rowPtr[A.rows]);
  };
  const re = merged(A.values.re, B.values.re);
  const im = (A.values.im ?? B.values.im) && merged(A.values.im, B.values.im);
  return {
    rows: A.rows,
    cols: A.cols,
    rowPtr,
    colIdx: columns.slice(0, re.length),
    values: { re, im },
  };
}

function mergeRows(
  { rowPtr: aStarts, colIdx: aColumns, rows, cols }: Pattern,
  a: Float64Array,
  factor: number,
  { rowPtr: bStarts, colIdx: bColumns }: Pattern,
  b: Float64Array,
  rowPtr: Int32Array,
  columns: Int32Array,
  sums: Float64Array,
): void {
  for (let row = 0, k = 0, l = 0, count = 0; row < rows; rowPtr[++row] = count) {
    for (const aEnd = aStarts[row + 1], bEnd = bStarts[row + 1]; k < aEnd || l < bEnd; count++) {
      const left = k < aEnd ? aColumns[k] : cols;
      const right = l < bEnd ? bColumns[l] : cols;
      columns[count] = Math.min(left, right);
      sums[count] = (left <= right ? a[k++] : 0) + (right <= left ? factor * b[l++] : 0);
    }
  }
}
