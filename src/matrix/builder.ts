import type { Csr } from './csr.js';
import { mapPlanes, type Numbers, zeros } from './numbers.js';

/** Builds a matrix row by row in typed arrays that grow. Entries stay in the order given. */
export class RowBuilder {
  readonly rowPtr: Int32Array;
  colIdx: Int32Array;
  values: Numbers;
  count = 0;
  private row = 0;

  constructor(
    private readonly rows: number,
    complex: boolean,
    capacity: number = rows,
  ) {
    this.rowPtr = new Int32Array(rows + 1);
    this.colIdx = new Int32Array(capacity);
    this.values = zeros(capacity, complex);
  }

  add(col: number, re: number, im: number = 0): void {
    this.reserve(1);
    this.colIdx[this.count] = col;
    this.values.re[this.count] = re;
    if (this.values.im) this.values.im[this.count] = im;
    this.count++;
  }

  /** Adds entry `k` of `values`. */
  copy(col: number, { re, im }: Numbers, k: number): void {
    this.add(col, re[k], im ? im[k] : 0);
  }

  /** Makes room for so many more entries. */
  reserve(entries: number): void {
    if (this.count + entries > this.colIdx.length) this.grow(2 * this.count + entries);
  }

  endRow(): void {
    this.rowPtr[++this.row] = this.count;
  }

  finish(cols: number): Csr {
    const { rows, rowPtr, count } = this;
    const values = mapPlanes(this.values, (plane) => plane.subarray(0, count));
    return { rows, cols, rowPtr, colIdx: this.colIdx.subarray(0, count), values };
  }

  private grow(capacity: number): void {
    const colIdx = new Int32Array(capacity);
    colIdx.set(this.colIdx);
    this.colIdx = colIdx;
    this.values = mapPlanes(this.values, (plane) => {
      const larger = new Float64Array(capacity);
      larger.set(plane);
      return larger;
    });
  }
}
