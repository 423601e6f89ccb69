// Padded, interleaved storage for matrices whose rows are alike. See shaders/spmv-sliced.wgsl.
import type { Pattern } from './csr.js';

const NONE = 2 ** 30 - 1;

/** Limits the entries, with their padding, of the whole matrix and of any one slice. */
export interface SlicingLimits {
  readonly entries: number;
  readonly sliceEntries: number;
}

/** A load holds one entry of each of four rows: the next of each, or those on the next diagonal. */
export class Slicing<Matrix extends Pattern = Pattern> {
  /** Each slice starts after this many padded entries. */
  readonly offsets: Float64Array;
  private readonly cursors = new Int32Array(4);

  constructor(
    readonly A: Matrix,
    readonly format: 'slices' | 'diagonals',
    /** A slice has this many rows. */
    readonly height: number,
  ) {
    this.offsets = new Float64Array(Math.ceil(A.rows / height) + 1);
  }

  /** Sets `offsets`, and tells whether they keep within the limits. */
  measure(limits: SlicingLimits): boolean {
    const { offsets, height } = this;
    const { rows, rowPtr } = this.A;
    for (let slice = 0; slice + 1 < offsets.length; slice++) {
      let loads = 1;
      for (let row = slice * height; row < (slice + 1) * height; row += 4)
        loads = Math.max(loads, this.walk(row));
      offsets[slice + 1] = offsets[slice] + loads * height;
      // Giving up early saves a walk through a matrix that is plainly irregular.
      const entries = rowPtr[Math.min(rows, (slice + 1) * height)];
      if (loads * height > limits.sliceEntries || offsets[slice + 1] > 1.5 * entries + 4096)
        return false;
    }
    return offsets[offsets.length - 1] <= limits.entries;
  }

  /** Gives the entry at each place of slices `first` to `end` − 1, or -1, and the column indices. */
  fill(first: number, end: number): { sources: Int32Array; indices: Int32Array<ArrayBuffer> } {
    const { offsets, height, A } = this;
    const sources = new Int32Array(offsets[end] - offsets[first]).fill(-1);
    for (let row = first * height; row < end * height; row += 4) {
      this.walk(row, sources, offsets[Math.floor(row / height)] - offsets[first] + (row % height));
    }
    const shared = this.format === 'diagonals';
    const indices = new Int32Array(shared ? sources.length / 4 : sources.length);
    // Padding repeats a neighbour's column, which is in the cache already.
    const { colIdx } = A;
    for (let load = 0, column = 0; load < sources.length; load += 4) {
      for (let i = 0; i < 4; i++) {
        if (sources[load + i] >= 0) column = colIdx[sources[load + i]] - (shared ? i : 0);
        if (!shared) indices[load + i] = column;
        else if (sources[load + i] >= 0) break;
      }
      if (shared) indices[load >> 2] = column;
    }
    return { sources, indices };
  }

  /** Counts the loads of the four rows from `top`, and writes their entries from `place` on. */
  private walk(top: number, sources?: Int32Array, place: number = 0): number {
    const { rows, rowPtr, colIdx } = this.A;
    const { cursors } = this;
    const count = Math.min(4, rows - top);
    const step = this.format === 'diagonals' ? 1 : 0;
    const first = rowPtr[top];
    const length = rowPtr[top + 1] - first;
    if (count === 4 && step === 1 && isStencil(rowPtr, colIdx, top, length)) {
      for (let k = first; sources && k < first + length; k++, place += this.height)
        for (let i = 0; i < 4; i++) sources[place + i] = k + i * length;
      return length;
    }
    for (let i = 0; i < count; i++) cursors[i] = rowPtr[top + i];
    for (let loads = 0; ; loads++, place += this.height) {
      let next = NONE;
      for (let i = 0; i < count; i++) {
        if (cursors[i] < rowPtr[top + i + 1])
          next = Math.min(next, step * (colIdx[cursors[i]] - i));
      }
      if (next === NONE) return loads;
      for (let i = 0; i < count; i++) {
        if (cursors[i] === rowPtr[top + i + 1] || step * (colIdx[cursors[i]] - i) !== next)
          continue;
        if (sources) sources[place + i] = cursors[i];
        cursors[i]++;
      }
    }
  }
}

/** Tells whether each of four rows is the one before it, moved one column to the right. */
function isStencil(rowPtr: Int32Array, colIdx: Int32Array, top: number, length: number): boolean {
  const first = rowPtr[top];
  for (let i = 2; i <= 4; i++) if (rowPtr[top + i] !== first + i * length) return false;
  let differences = 0;
  for (let k = first; k < first + 3 * length; k++)
    differences |= colIdx[k + length] - colIdx[k] - 1;
  return differences === 0;
}
