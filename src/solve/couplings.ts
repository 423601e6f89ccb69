// Tells whether new values of a matrix still suit the aggregates, or the fallback, of the old ones.
import { type Csr, samePattern } from '../matrix/csr.js';
import { magnitude, planes } from '../matrix/numbers.js';
import { rowSurvey, sampledRows } from '../matrix/survey.js';
import { hasEntries, type SystemMatrix } from '../operators/system-matrix.js';

/** A coupling has changed if it has grown or shrunk by this factor, unless it is weak anyway. */
const [FACTOR, WEAK] = [2.5, 0.1];
/** One changed interface in a large domain already costs many steps. */
const TOLERATED_SHARE = 0.001;

/** Values are close within this share of their size. A row's sum may also differ by its rounding in f32. */
const [CLOSE, ROUNDING] = [0.2, 1e-7];

/** The sums of the rows count too, since a small shift can make a matrix singular or indefinite. */
export function areClose(A: SystemMatrix, B: SystemMatrix): boolean {
  if (!hasEntries(A) || !hasEntries(B) || !samePattern(A, B)) return false;
  const [before, after] = [planes(A.values), planes(B.values)];
  const [{ realSums, sums }, { realSums: newSums }] = [rowSurvey(A), rowSurvey(B)];
  const isClose = (a: number, b: number, slack: number = 0): boolean =>
    Math.abs(a - b) <= CLOSE * Math.abs(a) + slack;
  return (
    before.length === after.length &&
    realSums.every((sum, row) => isClose(sum, newSums[row], ROUNDING * sums[row])) &&
    before.every((plane, part) => plane.every((value, k) => isClose(value, after[part][k])))
  );
}

/** Compares the couplings of two matrices with one pattern. */
export function areAlike(before: Float32Array, after: Float32Array): boolean {
  let changed = 0;
  for (let k = 0; k < after.length; k++) {
    const high = Math.max(after[k], before[k]);
    if (high > WEAK && high > FACTOR * Math.min(after[k], before[k])) changed++;
  }
  return changed <= TOLERATED_SHARE * before.length;
}

/** Gives each coupling of some rows over the strongest of its row, and that over the diagonal. */
export function sampleCouplings({ rows, rowPtr, colIdx, values }: Csr): Float32Array {
  const sampled = sampledRows(rows);
  const { re, im } = values;
  const sizeAt = (k: number): number => (im ? magnitude(values, k) : Math.abs(re[k]));
  const shares = new Float32Array(
    sampled.reduce((sum, row) => sum + rowPtr[row + 1] - rowPtr[row], 0),
  );
  let count = 0;
  for (const row of sampled) {
    let strongest = 0;
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
      if (colIdx[k] !== row) strongest = Math.max(strongest, sizeAt(k));
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
      shares[count++] = (colIdx[k] === row ? strongest / sizeAt(k) : sizeAt(k) / strongest) || 0;
  }
  return shares;
}
