// Padded, interleaved storage for matrices of 3 by 3 blocks. See shaders/spmv-blocks.wgsl.
import type { Pattern } from './csr.js';
import type { SlicingLimits } from './slicing.js';

const NONE = 2 ** 30 - 1;

/** It works like `Slicing`, with an index for every nine entries. Both extents are multiples of 3. */
export class BlockSlicing<Matrix extends Pattern = Pattern> {
  readonly format = 'blocks';
  readonly offsets: Float64Array;
  private readonly cursors = new Int32Array(3);

  constructor(
    readonly A: Matrix,
    readonly height: number,
  ) {
    this.offsets = new Float64Array(Math.ceil(A.rows / height) + 1);
  }

  measure(limits: SlicingLimits): boolean {
    const { offsets, height, A } = this;
    for (let slice = 0; slice + 1 < offsets.length; slice++) {
      const end = Math.min(A.rows, (slice + 1) * height);
      let blocks = 1;
      for (let row = slice * height; row < end; row += 3) blocks = Math.max(blocks, this.walk(row));
      offsets[slice + 1] = offsets[slice] + 3 * blocks * height;
      if (
        3 * blocks * height > limits.sliceEntries ||
        offsets[slice + 1] > 2 * A.rowPtr[end] + 16_384
      )
        return false;
    }
    return offsets[offsets.length - 1] <= limits.entries;
  }

  fill(first: number, end: number): { sources: Int32Array; indices: Int32Array<ArrayBuffer> } {
    const { offsets, height, A } = this;
    const sources = new Int32Array(offsets[end] - offsets[first]).fill(-1);
    const indices = new Int32Array(sources.length / 9);
    for (let row = first * height; row < Math.min(A.rows, end * height); row += 3) {
      const start = offsets[Math.floor(row / height)] - offsets[first];
      this.walk(row, { sources, indices, start, lane: (row % height) / 3 });
    }
    return { sources, indices };
  }

  /** Counts the blocks of the three rows from `top`, and writes them if told where. */
  private walk(
    top: number,
    to?: { sources: Int32Array; indices: Int32Array; start: number; lane: number },
  ): number {
    const { rowPtr, colIdx } = this.A;
    const { cursors } = this;
    const lanes = this.height / 3;
    for (let i = 0; i < 3; i++) cursors[i] = rowPtr[top + i];
    for (let blocks = 0; ; blocks++) {
      let left = NONE;
      for (let i = 0; i < 3; i++)
        if (cursors[i] < rowPtr[top + i + 1]) left = Math.min(left, colIdx[cursors[i]]);
      if (left === NONE) return blocks;
      left -= left % 3;
      if (to) to.indices[to.start / 9 + blocks * lanes + to.lane] = left;
      for (let i = 0; i < 3; i++) {
        for (; cursors[i] < rowPtr[top + i + 1]; cursors[i]++) {
          // The rows of a sparse product are not sorted.
          const column = colIdx[cursors[i]] - left;
          if (column < 0 || column > 2) break;
          const entry = 9 * blocks + 3 * i + column;
          if (to) to.sources[to.start + entry * lanes + to.lane] = cursors[i];
        }
      }
    }
  }
}
