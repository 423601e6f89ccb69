// From trusted entries in any order to sorted CSR with duplicates summed.
import { countsToOffsets, type Csr, type Pattern } from './csr.js';
import { gather, mapPlanes, type Numbers } from './numbers.js';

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

function isSorted({ rows, rowPtr, colIdx }: Pattern): boolean {
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row] + 1; k < rowPtr[row + 1]; k++) {
      if (colIdx[k - 1] >= colIdx[k]) return false;
    }
  }
  return true;
}

const INSERTION_SORT_LIMIT = 48;

/** Fills `order[start..end)` with those positions, stably sorted by column. */
function sortRange(order: Int32Array, colIdx: Int32Array, start: number, end: number): void {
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

/** Takes rows whose columns may be unsorted or repeated. */
export function sortRows(A: Csr): Csr {
  if (isSorted(A)) return A;
  const order = new Int32Array(A.colIdx.length);
  const target = new Int32Array(A.colIdx.length);
  const colIdx = new Int32Array(A.colIdx.length);
  const rowPtr = new Int32Array(A.rows + 1);
  let count = 0;
  for (let row = 0; row < A.rows; row++) {
    sortRange(order, A.colIdx, A.rowPtr[row], A.rowPtr[row + 1]);
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      const col = A.colIdx[order[k]];
      if (count === rowPtr[row] || colIdx[count - 1] !== col) colIdx[count++] = col;
      target[order[k]] = count - 1;
    }
    rowPtr[row + 1] = count;
  }
  const values = mapPlanes(A.values, (plane) => {
    const sums = new Float64Array(count);
    for (let k = 0; k < plane.length; k++) sums[target[k]] += plane[k];
    return sums;
  });
  return { rows: A.rows, cols: A.cols, rowPtr, colIdx: colIdx.slice(0, count), values };
}
