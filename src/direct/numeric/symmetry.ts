// Tells whether new values are symmetric, from a list of mirror images that is made once.
import { SYMMETRY_TOLERANCE } from '../../matrix/symmetry-tolerance.js';
import { integers, type Integers } from '../../portable/arrays.js';
import { search } from '../../portable/lists.js';
import { largerSize } from './kernels.js';
import type { ScaledMatrix } from './matrix.js';

export class SymmetryTest {
  /** This lists where the mirror image of each entry is stored, or -1. */
  private readonly mirrors: Integers;
  private hasList: boolean = false;

  constructor(private readonly A: ScaledMatrix) {
    this.mirrors = integers(A.columns.length);
  }

  /** A `conjugation` of -1 asks for a Hermitian matrix, and 1 for one that equals its plain transpose. */
  passes(conjugation: number): boolean {
    if (!this.hasList) this.makeList();
    const starts = this.A.starts;
    const re = this.A.re;
    const im = this.A.im;
    const complex = this.A.complex;
    const mirrors = this.mirrors;
    let largest = 0.0;
    for (let k = 0, row = -1, end = mirrors.length; k < end; k++) {
      const mirror = mirrors[k];
      let gap = Math.abs(mirror < 0 ? re[k] : re[k] - re[mirror]);
      if (complex) gap += Math.abs(mirror < 0 ? im[k] : im[k] - conjugation * im[mirror]);
      if (gap === 0) continue;
      if (k >= starts[row + 1]) {
        while (k >= starts[row + 1]) row++;
        largest = 0;
        for (let at = starts[row]; at < starts[row + 1]; at++)
          largest = largerSize(largest, Math.abs(re[at]) + (complex ? Math.abs(im[at]) : 0));
      }
      if (gap > SYMMETRY_TOLERANCE * largest) return false;
    }
    return true;
  }

  private makeList(): void {
    const starts = this.A.starts;
    const columns = this.A.columns;
    for (let row = 0, k = 0; row < this.A.order; row++)
      for (; k < starts[row + 1]; k++)
        this.mirrors[k] = search(columns, starts[columns[k]], starts[columns[k] + 1], row);
    this.hasList = true;
  }
}
