// From trusted entries in any order to sorted CSR with duplicates summed.
import { byRow, changed } from '../portable/uses.js';
import { countsToOffsets, findEntry, type Csr, type Pattern } from './csr.js';
import { coreLoops, ownRows } from './loops/index.js';
import { gather, isFinitePlane, zeros, type Numbers } from './numbers.js';

export interface Triplets {
  readonly rows: number;
  readonly cols: number;
  readonly rowIdx: Int32Array;
  readonly colIdx: Int32Array;
  readonly values: Numbers;
}

export function fromTriplets({ rows, cols, rowIdx, colIdx, values }: Triplets): Csr {
  const rowPtr = new Int32Array(rows + 1);
  for (let k = 0; k < rowIdx.length; k++) rowPtr[rowIdx[k] + 1]++;
  countsToOffsets(rowPtr);
  const next = rowPtr.slice();
  const source = new Int32Array(rowIdx.length);
  const columns = new Int32Array(rowIdx.length);
  for (let k = 0; k < rowIdx.length; k++) {
    const place = next[rowIdx[k]]++;
    source[place] = k;
    columns[place] = colIdx[k];
  }
  return sortRows({ rows, cols, rowPtr, colIdx: columns, values: gather(values, source) });
}

/** Whether the rows follow each other, and each has rising columns within the matrix. */
export function isSorted(A: Pattern): boolean {
  const signs = new Int32Array(1);
  coreLoops.run('checkStarts', { rows: A.rows }, [byRow(A.rowPtr), changed(signs)]);
  if (signs[0] >= 0) coreLoops.run('checkColumns', A, [...ownRows(A), A.cols, changed(signs)]);
  return signs[0] >= 0;
}

const INSERTION_SORT_LIMIT = 48;

/** Fills `order[start..end)` with those positions, stably sorted by column. */
function orderRange(order: Int32Array, colIdx: Int32Array, start: number, end: number): void {
  if (end - start > INSERTION_SORT_LIMIT) {
    for (let k = start; k < end; k++) order[k] = k;
    order.subarray(start, end).sort((a, b) => colIdx[a] - colIdx[b] || a - b);
    return;
  }
  for (let k = start; k < end; k++) {
    let place = k;
    for (; place > start && colIdx[order[place - 1]] > colIdx[k]; place--) {
      order[place] = order[place - 1];
    }
    order[place] = k;
  }
}

/** Given entry k is added to entry `targets[k]`, and its conjugate to any `mirrors[k]` ≥ 0. */
export interface Reorder {
  readonly count: number;
  readonly targets: Int32Array;
  readonly mirrors?: Int32Array;
}

interface Assembly {
  readonly pattern: Pattern;
  readonly reorder?: Reorder;
}

export function reordered(reorder: Reorder, values: Numbers): Numbers {
  const sums = zeros(reorder.count, Boolean(values.im));
  reorderInto(sums, reorder, values);
  return sums;
}

/** Tells whether all sums are finite. */
export function reorderInto(sums: Numbers, reorder: Reorder, { re, im }: Numbers): boolean {
  const finite = reorderPlane(sums.re, reorder, re, 1);
  return im ? reorderPlane(sums.im!, reorder, im, -1) && finite : finite;
}

function reorderPlane(
  sums: Float64Array,
  { targets, mirrors }: Reorder,
  plane: Float64Array,
  sign: number,
): boolean {
  sums.fill(0);
  for (let k = 0; k < plane.length; k++) {
    sums[targets[k]] += plane[k];
    if (mirrors && mirrors[k] >= 0) sums[mirrors[k]] += sign * plane[k];
  }
  return isFinitePlane(sums);
}

/** Takes rows whose columns may be unsorted or repeated. */
export function sortRows(A: Csr): Csr {
  const { pattern, reorder } = sortingOf(A);
  return reorder ? { ...pattern, values: reordered(reorder, A.values) } : A;
}

export function sortingOf(A: Pattern): Assembly {
  if (isSorted(A)) return { pattern: A };
  const order = new Int32Array(A.colIdx.length);
  const targets = new Int32Array(A.colIdx.length);
  const colIdx = new Int32Array(A.colIdx.length);
  const rowPtr = new Int32Array(A.rows + 1);
  let count = 0;
  for (let row = 0; row < A.rows; row++) {
    orderRange(order, A.colIdx, A.rowPtr[row], A.rowPtr[row + 1]);
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      const col = A.colIdx[order[k]];
      if (count === rowPtr[row] || colIdx[count - 1] !== col) colIdx[count++] = col;
      targets[order[k]] = count - 1;
    }
    rowPtr[row + 1] = count;
  }
  const pattern = { rows: A.rows, cols: A.cols, rowPtr, colIdx: colIdx.slice(0, count) };
  return { pattern, reorder: { count, targets } };
}

/** The Hermitian matrix that one triangle stands for. */
export function mirroringOf({ rows, cols, rowPtr, colIdx }: Pattern): Assembly {
  const rowOf = new Int32Array(colIdx.length);
  for (let row = 0; row < rows; row++) rowOf.fill(row, rowPtr[row], rowPtr[row + 1]);
  const joined = (first: Int32Array, second: Int32Array): Int32Array => {
    const both = new Int32Array(2 * first.length);
    both.set(first);
    both.set(second, first.length);
    return both;
  };
  const pattern = fromTriplets({
    rows,
    cols,
    rowIdx: joined(rowOf, colIdx),
    colIdx: joined(colIdx, rowOf),
    values: zeros(2 * colIdx.length, false),
  });
  const targets = colIdx.map((col, k) => findEntry(pattern, rowOf[k], col));
  const mirrors = colIdx.map((col, k) =>
    col === rowOf[k] ? -1 : findEntry(pattern, col, rowOf[k]),
  );
  return { pattern, reorder: { count: pattern.colIdx.length, targets, mirrors } };
}
