// A portable search for an entry that differs from its mirror image.
import type { int, Integers, Reals } from '../portable/arrays.js';

/** Assembly in another order leaves mirrored entries a few roundings apart. */
const SYMMETRY_TOLERANCE = 1e-12;

/**
 * Gives the place of the first such entry, or -1. Imaginary parts are mirrored with the sign
 * `conjugation`, and `im` is empty if there are none. `maxima` has the rows' largest sizes, and `next`
 * starts as a copy of `rowPtr`: rows are visited in order, so each one's mirror images come up from
 * left to right.
 */
export function asymmetricEntry(
  start: int,
  end: int,
  rowPtr: Integers,
  colIdx: Integers,
  re: Reals,
  im: Reals,
  conjugation: number,
  maxima: Reals,
  next: Integers,
): int {
  const complex = im.length > 0;
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const col = colIdx[k];
      const limit = rowPtr[col + 1];
      let mirror = next[col];
      while (mirror < limit && colIdx[mirror] < row) mirror++;
      const stored = mirror < limit && colIdx[mirror] === row;
      next[col] = stored ? mirror + 1 : mirror;
      let gap = Math.abs(re[k] - (stored ? re[mirror] : 0));
      if (complex) gap += Math.abs(im[k] - (stored ? conjugation * im[mirror] : 0));
      if (gap > 0 && gap > SYMMETRY_TOLERANCE * Math.min(maxima[row], maxima[col])) return k;
    }
  }
  return -1;
}
