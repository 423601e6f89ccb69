// The portable loops that every solve runs. Their callers say what each argument is.
import {
  real,
  wordOf,
  wrappedProduct,
  type Bytes,
  type int,
  type Integers,
  type Reals,
} from '../../portable/arrays.js';

/** NaN if there is one. */
export function findLargest(start: int, end: int, values: Reals, result: Reals): void {
  let largest = result[0];
  for (let i = start; i < end; i++) {
    const size = Math.abs(values[i]);
    if (!(size <= largest)) largest = Math.max(largest, size);
  }
  result[0] = largest;
}

export function addSquares(
  start: int,
  end: int,
  values: Reals,
  scale: number,
  result: Reals,
): void {
  let sum = result[0];
  for (let i = start; i < end; i++) sum += scale * values[i] * (scale * values[i]);
  result[0] = sum;
}

export function addDot(start: int, end: int, x: Reals, y: Reals, result: Reals): void {
  let sum = result[0];
  for (let i = start; i < end; i++) sum += x[i] * y[i];
  result[0] = sum;
}

export function scale(start: int, end: int, x: Reals, a: number, b: number, y: Reals): void {
  for (let i = start; i < end; i++) y[i] = a * x[i] * b;
}

export function addMultiple(start: int, end: int, x: Reals, a: number, y: Reals): void {
  for (let i = start; i < end; i++) y[i] += a * x[i];
}

export function multiplyEntries(start: int, end: int, x: Reals, y: Reals, z: Reals): void {
  for (let i = start; i < end; i++) z[i] = x[i] * y[i];
}

/** The result turns negative at a fault. */
export function checkStarts(start: int, end: int, rowPtr: Integers, result: Integers): void {
  let signs = result[0];
  for (let row = start; row < end; row++)
    signs |= rowPtr[row + 1] | (rowPtr[row + 1] - rowPtr[row]);
  result[0] = signs;
}

export function checkColumns(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  cols: int,
  result: Integers,
): void {
  let signs = result[0];
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    let before = -1;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      signs |= colIdx[k] | (colIdx[k] - 1 - before);
      before = colIdx[k];
    }
    signs |= cols - 1 - before;
  }
  result[0] = signs;
}

/** y += sign·A·x, or y += |A|·|x| if `sign` is 0. */
export function addProduct(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  entries: Reals,
  x: Reals,
  sign: number,
  y: Reals,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const last = rowPtr[row + 1];
    let sum = 0.0;
    if (sign === 0) for (; k < last; k++) sum += Math.abs(entries[k] * x[colIdx[k]]);
    else for (; k < last; k++) sum += entries[k] * x[colIdx[k]];
    y[row] += sign === 0 ? sum : sign * sum;
  }
}

/** Splits a number into two halves whose products are exact (Dekker 1971). */
const SPLITTER = 134217729.0;

/** The same with the rounding errors kept apart. */
export function addExactProduct(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  entries: Reals,
  x: Reals,
  sign: number,
  sums: Reals,
  errors: Reals,
): void {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    let sum = sums[row];
    let error = 0.0;
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const a = sign * entries[k];
      const b = x[colIdx[k]];
      const product = a * b;
      const aHigh = SPLITTER * a - (SPLITTER * a - a);
      const bHigh = SPLITTER * b - (SPLITTER * b - b);
      const aLow = a - aHigh;
      const bLow = b - bHigh;
      const next = sum + product;
      const taken = next - sum;
      const lost = aLow * bLow - (product - aHigh * bHigh - aLow * bHigh - aHigh * bLow);
      // Within 2²⁷ of overflow the halves are not finite, and the product stays rounded.
      if (Math.abs(lost) >= 0) error += lost;
      error += sum - (next - taken) + (product - taken);
      sum = next;
    }
    sums[row] = sum;
    errors[row] += error;
  }
}

/** `totals` has the smallest, largest, longest and distance of a `RowSurvey`. */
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
  totals: Reals,
  skews: Integers,
): void {
  let skew = skews[0];
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const last = rowPtr[row + 1];
    let most = 0.0;
    let total = 0.0;
    let sum = 0.0;
    let own = 0.0;
    let distance = 0.0;
    if (real(last - k) > totals[2]) totals[2] = real(last - k);
    for (; k < last; k++) {
      const value = re[k];
      const size = Math.abs(sizes[k]);
      const offset = colIdx[k] - row;
      if (size > most) most = size;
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

/** Counts the rows that have neither a mark nor an entry left of the diagonal. */
export function countUnreached(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  sizes: Reals,
  marks: Bytes,
  result: Integers,
): void {
  for (let row = start; row < end; row++) {
    let k = rowPtr[row];
    while (k < rowPtr[row + 1] && sizes[k] === 0) k++;
    if (marks[row] === 0 && (k === rowPtr[row + 1] || colIdx[k] >= row)) result[0]++;
  }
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

/** Over the entries too. Column j is counted at j + 1. */
export function countColumns(start: int, end: int, colIdx: Integers, counts: Integers): void {
  for (let k = start; k < end; k++) counts[colIdx[k] + 1] += 1;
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
