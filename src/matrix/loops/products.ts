// Portable loops for sums and products of sparse matrices. Their callers say what each argument is.
import { real, type int, type Integers, type Reals } from '../../portable/arrays.js';
import { sortRange } from '../../portable/lists.js';

/** Over the entries of A, as if each were a row. */
export function countProducts(
  start: int,
  end: int,
  aColumns: Integers,
  bStarts: Integers,
  result: Reals,
): void {
  let cost = result[0];
  for (let k = start; k < end; k++) cost += real(bStarts[aColumns[k] + 1] - bStarts[aColumns[k]]);
  result[0] = cost;
}

/** Lists the rows of A·B until they pass `room`, and gives the next row. `total` counts the entries of earlier calls. */
export function multiplyRows(
  start: int,
  end: int,
  aStarts: Integers,
  aColumns: Integers,
  a: Reals,
  bStarts: Integers,
  bColumns: Integers,
  b: Reals,
  sorted: boolean,
  seenBy: Integers,
  sums: Reals,
  total: Integers,
  ends: Integers,
  columns: Integers,
  values: Reals,
  room: int,
): int {
  let row = start;
  let count = 0;
  for (let k = aStarts[start]; row < end && count < room; row++) {
    const first = count;
    for (const last = aStarts[row + 1]; k < last; k++) {
      const factor = a[k];
      for (let l = bStarts[aColumns[k]], stop = bStarts[aColumns[k] + 1]; l < stop; l++) {
        const col = bColumns[l];
        // Written in any case, so that the loop has no branch to mispredict.
        columns[count] = col;
        count += seenBy[col] > row ? 0 : 1;
        seenBy[col] = row + 1;
        sums[col] += factor * b[l];
      }
    }
    if (sorted) sortRange(columns, first, count);
    for (let at = first; at < count; at++) {
      values[at] = sums[columns[at]];
      sums[columns[at]] = 0;
    }
    ends[row] = total[0] + count;
  }
  total[0] += count;
  return row;
}

/** The same for A + factor·B, where the rows of both are sorted. */
export function mergeRows(
  start: int,
  end: int,
  aStarts: Integers,
  aColumns: Integers,
  a: Reals,
  bStarts: Integers,
  bColumns: Integers,
  b: Reals,
  factor: number,
  total: Integers,
  ends: Integers,
  columns: Integers,
  values: Reals,
  room: int,
): int {
  let row = start;
  let count = 0;
  for (let k = aStarts[start], l = bStarts[start]; row < end && count < room; row++) {
    for (const aEnd = aStarts[row + 1], bEnd = bStarts[row + 1]; k < aEnd || l < bEnd; count++) {
      const inA = k < aEnd && (l === bEnd || aColumns[k] <= bColumns[l]);
      const inB = l < bEnd && (k === aEnd || bColumns[l] <= aColumns[k]);
      columns[count] = inA ? aColumns[k] : bColumns[l];
      values[count] = (inA ? a[k] : 0) + (inB ? factor * b[l] : 0);
      if (inA) k++;
      if (inB) l++;
    }
    ends[row] = total[0] + count;
  }
  total[0] += count;
  return row;
}

/** Adds sign·A·B to a matrix that has its pattern. The entries in the window are those of the result. */
export function addKnownRows(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  target: Reals,
  sign: number,
  aStarts: Integers,
  aColumns: Integers,
  a: Reals,
  bStarts: Integers,
  bColumns: Integers,
  b: Reals,
  sums: Reals,
): void {
  for (let row = start, k = aStarts[start], at = rowPtr[start]; row < end; row++) {
    for (const last = aStarts[row + 1]; k < last; k++) {
      const factor = a[k];
      for (let l = bStarts[aColumns[k]], stop = bStarts[aColumns[k] + 1]; l < stop; l++)
        sums[bColumns[l]] += factor * b[l];
    }
    for (const last = rowPtr[row + 1]; at < last; at++) {
      target[at] += sign * sums[colIdx[at]];
      sums[colIdx[at]] = 0;
    }
  }
}
