// A front may inherit far more postponed pivots than it has rows of its own, as a hub does from
// leaves with no diagonal to speak of. No more of them can find partners than there are such rows.
// The surplus belongs to eigenvalues that are tiny or zero, so waiting longer cannot help it.
import { smaller, type int } from '../../portable/arrays.js';
import type { FrontEliminator } from './front.js';

/**
 * Begins a front in which only the `late` pivots are summed. Those that depend on the others come
 * first and vanish, and those that the parent has use for come last and wait. The eliminator needs
 * room for twice the size.
 */
export function beginWithSurplus(front: FrontEliminator, size: int, late: int, lu: boolean): void {
  front.begin(size, late, late);
  const columns = new PivotedLines(front, size, late, false);
  const rows = lu ? new PivotedLines(front, size, late, true) : columns;
  front.takeSurplus(
    smaller(columns.dependent, rows.dependent),
    smaller(columns.surplus, rows.surplus),
  );
}

/** Orders the late columns or rows by Gaussian elimination with complete pivoting, on a copy. */
class PivotedLines {
  /** So many lines, at the start, are combinations of the others. */
  readonly dependent: int;
  /** The lines after these were chosen for their entries against the front's own unknowns. */
  readonly surplus: int;

  constructor(front: FrontEliminator, size: int, late: int, byRows: boolean) {
    const copy = size * size + 8;
    for (let line = 0; line < late; line++) front.copyLine(copy + line * size, line, byRows);
    let left = late;
    let surplus = late;
    while (left > 0) {
      let most = front.tolerance;
      let best = -1;
      for (let line = 0; line < left; line++) {
        const largest = front.largest(copy + line * size, 0, size);
        if (largest <= most) continue;
        most = largest;
        best = line;
      }
      if (best < 0) break;
      left--;
      const chosen = copy + left * size;
      front.swapLines(best, left, byRows);
      front.exchange(copy + best * size, chosen, size, 1, 1);
      front.largest(chosen, 0, size);
      const at = front.largestAt;
      if (at >= late && surplus === left + 1) surplus = left;
      for (let line = 0; line < left; line++) front.cancel(copy + line * size, chosen, at);
    }
    this.dependent = left;
    this.surplus = surplus;
  }
}
