import { fromTriplets } from '../matrix/assemble.js';
import type { Csr } from '../matrix/csr.js';
import { type Numbers, view, zeros } from '../matrix/numbers.js';
import { requireFiniteSums } from '../matrix/sparse-matrix.js';
import { checkFilled } from './limits.js';

export const SYMMETRIES = ['general', 'symmetric', 'skew-symmetric', 'hermitian'] as const;
export type Symmetry = (typeof SYMMETRIES)[number];

/** Entries as a file gives them, with the mirrored half filled in. */
export class EntryList {
  private readonly rowIdx: Int32Array;
  private readonly colIdx: Int32Array;
  private readonly values: Numbers;
  private count = 0;
  /** -1 or 1 once an entry above or below the diagonal has been seen. */
  private triangle = 0;

  constructor(
    private readonly symmetry: Symmetry,
    complex: boolean,
    entries: number,
    private readonly error: (cause: string) => Error,
  ) {
    const capacity = symmetry === 'general' ? entries : 2 * entries;
    this.rowIdx = new Int32Array(capacity);
    this.colIdx = new Int32Array(capacity);
    this.values = zeros(capacity, complex);
  }

  add(row: number, col: number, re: number, im: number): void {
    const { symmetry } = this;
    this.store(row, col, re, im);
    if (symmetry === 'general') return;
    if (row === col) {
      const impossible =
        symmetry === 'skew-symmetric' ? re !== 0 || im !== 0 : symmetry === 'hermitian' && im !== 0;
      if (impossible)
        throw this.error(
          `a ${symmetry} matrix cannot have this entry in row ${row + 1} of its diagonal.`,
        );
      return;
    }
    const side = Math.sign(row - col);
    if (this.triangle === -side) {
      throw this.error(
        `a ${symmetry} file must hold one triangle only. If this one holds both, declare it general.`,
      );
    }
    this.triangle = side;
    this.store(
      col,
      row,
      symmetry === 'skew-symmetric' ? -re : re,
      symmetry === 'symmetric' ? im : -im,
    );
  }

  assemble(rows: number, cols: number): Csr {
    const { count } = this;
    checkFilled(rows, cols, count);
    const [rowIdx, colIdx] = [this.rowIdx.subarray(0, count), this.colIdx.subarray(0, count)];
    return requireFiniteSums(
      fromTriplets({ rows, cols, rowIdx, colIdx, values: view(this.values, 0, count) }),
    );
  }

  private store(row: number, col: number, re: number, im: number): void {
    this.rowIdx[this.count] = row;
    this.colIdx[this.count] = col;
    this.values.re[this.count] = re;
    if (this.values.im) this.values.im[this.count] = im;
    this.count++;
  }
}
