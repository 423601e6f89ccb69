// Portable loops that read sizes and sums off a matrix. Their callers say what each argument is.
import {
  real,
  wordOf,
  wrappedProduct,
  type Bytes,
  type int,
  type Integers,
  type Reals,
} from '../../portable/arrays.js';

/** `totals` has the smallest, largest, longest, distance and weakest of a `RowSurvey`. */
export function scanRows(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  re: Reals,
  sizes: Reals,
  maxima: Reals,
  sums: Reals,
  realSums: Reals,
  diagonal: Reals,
  leads: Bytes,
  totals: Reals,
  skews: Integers,
): void {
  let skew = skews[0];
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const last = rowPtr[row + 1];
    let most = 0.0;
    let least = Infinity;
    let total = 0.0;
    let sum = 0.0;
    let own = 0.0;
    let distance = 0.0;
    if (real(last - k) > totals[2]) totals[2] = real(last - k);
    while (k < last && sizes[k] === 0 && colIdx[k] < row) k++;
    leads[row] = k === last || colIdx[k] >= row ? 1 : 0;
    k = rowPtr[row];
    for (; k < last; k++) {
      const value = re[k];
      const size = Math.abs(sizes[k]);
      const offset = colIdx[k] - row;
      if (size > most) most = size;
      if (size < least && size > 0) least = size;
      total += size;
      sum += value;
      if (offset === 0) {
        own = value;
        continue;
      }
      const side = (offset >> 31) | 1;
      distance += real(side * offset);
      let hash = wrappedProduct(
        wrappedProduct(row + colIdx[k], 0x2c1b3c6d) ^ wordOf(value, true),
        0x297a2d39,
      );
      hash = wrappedProduct(
        (hash ^ (hash >>> 15)) + wordOf(value, false) + side * offset,
        0x7feb352d,
      );
      skew = (skew + wrappedProduct(hash ^ (hash >>> 13), side)) | 0;
    }
    maxima[row] = most;
    sums[row] = total;
    realSums[row] = sum;
    diagonal[row] = own;
    if (most < totals[0] && most > 0) totals[0] = most;
    if (most > totals[1]) totals[1] = most;
    totals[3] += distance;
    if (least < totals[4] * most) totals[4] = least / most;
  }
  skews[0] = skew;
}

/** Adds the rows to the counts and sums that `findProperties` names. */
export function tallyRows(
  start: int,
  end: int,
  sums: Reals,
  realSums: Reals,
  diagonal: Reals,
  diagonalSizes: Reals,
  totals: Reals,
): void {
  for (let row = start; row < end; row++) {
    const size = Math.abs(diagonalSizes[row]);
    const others = sums[row] - size;
    const own = diagonal[row];
    totals[size === 0 ? (others === 0 ? 3 : 2) : own > 0 ? 0 : 1] += 1;
    if (size === 0) continue;
    const rest = realSums[row] - own;
    if (others > totals[4] * size) totals[4] = others / size;
    totals[5] += others / size;
    totals[6] += (others - (own > 0 ? rest : own < 0 ? -rest : 0)) / (2 * size);
    totals[7] += realSums[row];
    totals[8] += sums[row];
  }
}

export function markUnbalanced(
  start: int,
  end: int,
  sums: Reals,
  balances: Reals,
  share: number,
  marks: Bytes,
): void {
  for (let i = start; i < end; i++) marks[i] = Math.abs(balances[i]) > share * sums[i] ? 1 : 0;
}

/** Counts the rows that lead and have no mark. */
export function countUnreached(
  start: int,
  end: int,
  leads: Bytes,
  marks: Bytes,
  result: Integers,
): void {
  for (let row = start; row < end; row++) if (leads[row] > marks[row]) result[0]++;
}

/** Over the entries, as if each were a row. */
export function scanColumns(
  start: int,
  end: int,
  colIdx: Integers,
  re: Reals,
  sizes: Reals,
  maxima: Reals,
  sums: Reals,
  totals: Reals,
): void {
  for (let k = start; k < end; k++) {
    const col = colIdx[k];
    const size = Math.abs(sizes[k]);
    sums[col] += size;
    totals[col] += re[k];
    if (size > maxima[col]) maxima[col] = size;
  }
}

export function findMaxima(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  entries: Reals,
  rowScales: Reals,
  colScales: Reals,
  ofRows: Reals,
  ofColumns: Reals,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    let most = 0.0;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const size = Math.abs(rowScales[row] * entries[k] * colScales[colIdx[k]]);
      if (size > most) most = size;
      if (size > ofColumns[colIdx[k]]) ofColumns[colIdx[k]] = size;
    }
    ofRows[row] = most;
  }
}
