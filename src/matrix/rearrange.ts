// New matrices from the rows, columns and entries of an old one.
import { atOnce, inSlices, type Job } from '../yield.js';
import { sortRange } from '../portable/lists.js';
import { RowBuilder } from './builder.js';
import { countsToOffsets, type Csr } from './csr.js';
import { mapPlanes, type Numbers } from './numbers.js';

export function indexRange(start: number, end: number): Int32Array {
  const indices = new Int32Array(end - start);
  for (let i = 0; i < indices.length; i++) indices[i] = start + i;
  return indices;
}

/** Where each index is in `order`; -1 for those below `length` that it lacks. */
export function positionsIn(order: Int32Array, length: number = order.length): Int32Array {
  const positions = new Int32Array(length).fill(-1);
  for (let k = 0; k < order.length; k++) positions[order[k]] = k;
  return positions;
}

/** Indices stably sorted by a small integer key, and where each key's run starts. */
export function groupByKey(
  keys: Int32Array,
  keyCount: number,
): { order: Int32Array; starts: Int32Array } {
  const starts = new Int32Array(keyCount + 1);
  for (let i = 0; i < keys.length; i++) if (keys[i] >= 0) starts[keys[i] + 1]++;
  countsToOffsets(starts);
  const next = starts.slice();
  const order = new Int32Array(starts[keyCount]);
  for (let i = 0; i < keys.length; i++) if (keys[i] >= 0) order[next[keys[i]]++] = i;
  return { order, starts };
}

/** Entry (i, j) is A(rows[i], cols[j]): a submatrix or a permutation. */
export function pick(A: Csr, rows: Int32Array, cols: Int32Array): Csr {
  return atOnce(picking(A, rows, cols));
}

export function* picking(A: Csr, rows: Int32Array, cols: Int32Array): Job<Csr> {
  const positions = positionsIn(cols, A.cols);
  const result = new RowBuilder(rows.length, Boolean(A.values.im), A.colIdx.length);
  const places = new Int32Array(cols.length);
  yield* inSlices(rows.length, 4 * A.colIdx.length, (start, end) => {
    for (let i = start; i < end; i++) pickRow(A, rows[i], positions, places, result);
  });
  return result.finish(cols.length);
}

function pickRow(
  { rowPtr, colIdx, values: { re, im } }: Csr,
  row: number,
  positions: Int32Array,
  places: Int32Array,
  result: RowBuilder,
): void {
  result.reserve(rowPtr[row + 1] - rowPtr[row]);
  const { colIdx: columns, values, count: first } = result;
  let count = first;
  for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
    const col = positions[colIdx[k]];
    if (col >= 0) places[(columns[count++] = col)] = k;
  }
  sortRange(columns, first, count);
  for (let at = first; at < count; at++) values.re[at] = re[places[columns[at]]];
  for (let at = first; im && at < count; at++) values.im![at] = im[places[columns[at]]];
  result.count = count;
  result.endRow();
}

/** The entries that `keep` accepts. */
export function filterEntries(A: Csr, keep: (row: number, col: number, k: number) => boolean): Csr {
  const result = new RowBuilder(A.rows, Boolean(A.values.im), A.colIdx.length);
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      if (keep(row, A.colIdx[k], k)) result.copy(A.colIdx[k], A.values, k);
    }
    result.endRow();
  }
  return result.finish(A.cols);
}

/** diag(rowScales)·A·diag(colScales) */
export function scaleLines(A: Csr, rowScales: Float64Array, colScales: Float64Array): Csr {
  const values = mapPlanes(A.values, (plane) => {
    const result = new Float64Array(plane.length);
    for (let row = 0; row < A.rows; row++) {
      for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
        result[k] = rowScales[row] * plane[k] * colScales[A.colIdx[k]];
      }
    }
    return result;
  });
  return { ...A, values };
}

/** The matrix that takes x to (weights[i]·x[indices[i]]). */
export function selection(indices: Int32Array, cols: number, weights?: Numbers): Csr {
  const rows = indices.length;
  const values = weights ?? { re: new Float64Array(rows).fill(1) };
  return { rows, cols, rowPtr: indexRange(0, rows + 1), colIdx: indices, values };
}

export function diagonalMatrix(entries: Numbers): Csr {
  return selection(indexRange(0, entries.re.length), entries.re.length, entries);
}
