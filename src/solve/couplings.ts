// A few rows of a matrix, to tell whether new values still suit the aggregates of the old ones.
import type { Csr } from '../matrix/csr.js';
import { magnitude } from '../matrix/numbers.js';
import { sampledRows } from '../matrix/survey.js';

/** A coupling has changed if it has grown or shrunk by this factor, unless it is weak anyway. */
const [FACTOR, WEAK] = [2.5, 0.1];
/** One changed interface in a large domain already costs many steps. */
const TOLERATED_SHARE = 0.001;

/** Compares the couplings of two matrices with one pattern. */
export function areAlike(before: readonly number[], after: readonly number[]): boolean {
  const changed = after.filter((share, k) => {
    const [low, high] = [Math.min(share, before[k]), Math.max(share, before[k])];
    return high > WEAK && high > FACTOR * low;
  });
  return changed.length <= TOLERATED_SHARE * before.length;
}

/** Gives each coupling of some rows over the strongest of its row, and that over the diagonal. */
export function sampleCouplings({ rows, rowPtr, colIdx, values }: Csr): number[] {
  const shares: number[] = [];
  for (const row of sampledRows(rows)) {
    let [own, strongest] = [0, 0];
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      if (colIdx[k] === row) own = magnitude(values, k);
      else strongest = Math.max(strongest, magnitude(values, k));
    }
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
      shares.push((colIdx[k] === row ? strongest / own : magnitude(values, k) / strongest) || 0);
  }
  return shares;
}
