// The arrays and matrices inside the WebAssembly memory that simd.as works on.
import type { Csr } from '../../matrix/csr.js';
import { mapPlanes, planes } from '../../matrix/numbers.js';
import { windowEnd } from '../../portable/loops.js';
import { reserve, type Region } from '../../wasm/memory.js';
import { copying, type Job } from '../../yield.js';
import type { LoadedMatrix } from './kernels.js';
import binary from './simd.as';

export type Exports = Record<
  | 'dot'
  | 'dotFour'
  | 'dotTile'
  | 'addTile'
  | 'productFour'
  | 'scale'
  | 'sumOfTwo'
  | 'addFour'
  | 'multiply'
  | 'product'
  | 'diagonalProduct'
  | 'blockProduct'
  | 'packBlocks'
  | 'sweep'
  | 'toOffsets'
  | 'packDiagonals',
  (...parameters: number[]) => number
>;

/** So many zeros lie between arrays, for loops to run into. They also spread arrays over cache sets. */
const SPARE_BYTES = 128;
/** Addresses stay below the sign bit. */
const MAX_BYTES = 2 ** 31;
/** So many rows and entries of a matrix are staged at a time, at the end of the region. */
const STAGED = 2 ** 15;
const STAGE_BYTES = 256 + 16 * STAGED;
/**
 * A slice has `height` rows, and an index stands for so many `entries`. Up to `padding`, the zeros take
 * less room than the indices that are saved.
 */
const PACKINGS = {
  diagonal: { height: 4, entries: 4, padding: 1.17, pack: 'packDiagonals' },
  block: { height: 3, entries: 9, padding: 1.4, pack: 'packBlocks' },
} as const;

export class SimdMemory {
  readonly wasm: Exports;
  private readonly buffer: ArrayBuffer;
  private free: number;

  private constructor(private readonly region: Region<Exports>) {
    [this.wasm, this.buffer, this.free] = [region.exports, region.memory.buffer, region.start];
  }

  /** Makes room for `bytes` in so many arrays. Gives undefined if WebAssembly cannot. */
  static open(bytes: number, arrays: number): SimdMemory | undefined {
    const needed = STAGE_BYTES + bytes + (arrays + 2) * SPARE_BYTES;
    const region = needed < MAX_BYTES && reserve<Exports>(binary, needed, 'kept');
    return region ? new SimdMemory(region) : undefined;
  }

  /** Gives back the stage and any other room that is left. Nothing may be added after this. */
  trim(): void {
    this.region.shrink(this.free);
  }

  instantiate(other: string): WebAssembly.Exports | undefined {
    return this.region.instantiate(other);
  }

  /** None of its arrays may be touched after this. */
  close(): void {
    this.region.release();
  }

  allocate(length: number): Float64Array {
    const start = this.free;
    const array = this.reals(length);
    if (start < this.region.zerosFrom) new Uint8Array(this.buffer).fill(0, start, this.free);
    return array;
  }

  *adopt(A: Csr, isSweep: boolean): Job<LoadedMatrix> {
    const start = this.free;
    const inBlocks = !A.values.im && A.rows % 3 === 0 && A.cols % 3 === 0;
    for (const packing of ['diagonal', 'block'] as const) {
      if (isSweep || (packing === 'block' && !inBlocks)) continue;
      const packed = yield* this.packed(A, packing);
      if (packed) return packed;
      this.free = start;
    }
    const [rowPtr, colIdx] = [yield* this.offsets(A.rowPtr), yield* this.offsets(A.colIdx)];
    const values = mapPlanes(A.values, ({ length }) => this.reals(length));
    for (const [part, plane] of planes(A.values).entries())
      yield* copying(planes(values)[part], plane);
    return { rows: A.rows, cols: A.cols, rowPtr, colIdx, values };
  }

  private *offsets(indices: Int32Array): Job<Int32Array> {
    const offsets = this.integers(indices.length);
    yield* copying(offsets, indices);
    this.wasm.toOffsets(offsets.byteOffset, offsets.length);
    return offsets;
  }

  private *packed(A: Csr, packing: keyof typeof PACKINGS): Job<LoadedMatrix | undefined> {
    const { rows, cols } = A;
    const { height, entries, padding, pack } = PACKINGS[packing];
    const most = Math.floor((padding * A.colIdx.length) / entries);
    const [rowPtr, colIdx] = [this.integers(Math.ceil(rows / height) + 1), this.integers(most)];
    const values = mapPlanes(A.values, () => this.reals(entries * most));
    const base = this.region.end - STAGE_BYTES;
    const stage = { values: base, colIdx: base + 8 * STAGED, rowPtr: base + 12 * STAGED };
    rowPtr[0] = 0;
    for (const [part, plane] of planes(A.values).entries()) {
      for (let [start, end, loads] = [0, 0, 0]; start < rows; start = end) {
        end = windowEnd(A.rowPtr, rows, start, STAGED);
        if (end < rows) end -= end % height;
        const [first, last] = [A.rowPtr[start], A.rowPtr[end]];
        if (end === start || last - first > STAGED) return undefined;
        const starts = new Int32Array(this.buffer, stage.rowPtr, end - start + 4);
        starts.fill(last, end - start).set(A.rowPtr.subarray(start, end));
        new Int32Array(this.buffer, stage.colIdx).set(A.colIdx.subarray(first, last));
        new Float64Array(this.buffer, stage.values, STAGED).set(plane.subarray(first, last));
        loads = this.wasm[pack](
          end - start,
          stage.rowPtr,
          stage.colIdx - 4 * first,
          stage.values - 8 * first,
          rowPtr.byteOffset + (4 * start) / height,
          colIdx.byteOffset,
          planes(values)[part].byteOffset,
          loads,
          // Giving up early saves a walk through a matrix that is plainly irregular.
          Math.min(most, Math.ceil((1.15 * padding * last) / entries) + 1024),
        );
        if (loads < 0) return undefined;
        if (rows > STAGED) yield undefined;
      }
    }
    return { rows, cols, rowPtr, colIdx, values, packed: packing };
  }

  private integers(length: number): Int32Array {
    return new Int32Array(this.buffer, this.reserve(4 * length), length);
  }

  private reals(length: number): Float64Array {
    return new Float64Array(this.buffer, this.reserve(8 * length), length);
  }

  private reserve(bytes: number): number {
    const address = this.free;
    this.free += 64 * Math.floor((bytes + SPARE_BYTES) / 64);
    return address;
  }
}
