// The arrays and matrices inside the WebAssembly memory that simd.as works on.
import type { Csr } from '../../matrix/csr.js';
import { mapPlanes, planes } from '../../matrix/numbers.js';
import { windowEnd } from '../../portable/loops.js';
import { instantiate, Spare, type Started } from '../../wasm.js';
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
  | 'sweep'
  | 'toOffsets'
  | 'packDiagonals',
  (...parameters: number[]) => number
>;

/** Zeros between arrays, which the loops may run into. They also spread arrays over cache sets. */
const SPARE_BYTES = 128;
/** Addresses stay below the sign bit. */
const MAX_BYTES = 2 ** 31;
/** The rows and entries of a matrix that are staged at a time. Address 0 means "no array". */
const STAGED = 2 ** 15;
const STAGE = { values: 128, colIdx: 128 + 8 * STAGED, rowPtr: 128 + 12 * STAGED };
const FIRST_FREE = 384 + 16 * STAGED;
/** Up to this, the padding of diagonals takes less room than the indices that they save. */
const MAX_PADDING = 1.17;

const spare = new Spare<Exports>();

export class SimdMemory {
  readonly wasm: Exports;
  private readonly buffer: ArrayBuffer;
  private free = FIRST_FREE;

  private constructor(
    private readonly started: Started<Exports>,
    private readonly used: boolean,
  ) {
    [this.wasm, this.buffer] = [started.exports, started.memory.buffer];
  }

  /** With room for `bytes` in so many arrays; undefined if WebAssembly cannot give it. */
  static open(bytes: number, arrays: number): SimdMemory | undefined {
    const needed = FIRST_FREE + bytes + (arrays + 2) * SPARE_BYTES;
    const used = spare.take(needed, 1.25 * needed);
    const started = used ?? (needed <= MAX_BYTES && instantiate<Exports>(binary, needed));
    return started ? new SimdMemory(started, Boolean(used)) : undefined;
  }

  /** None of its arrays may be touched after this. */
  close(): void {
    spare.keep(this.started);
  }

  allocate(length: number): Float64Array {
    const start = this.free;
    const array = this.reals(length);
    if (this.used) new Uint8Array(this.buffer).fill(0, start, this.free);
    return array;
  }

  *adopt(A: Csr, isSweep: boolean): Job<LoadedMatrix> {
    const start = this.free;
    const packed = isSweep ? undefined : yield* this.byDiagonals(A);
    if (packed) return packed;
    this.free = start;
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

  private *byDiagonals(A: Csr): Job<LoadedMatrix | undefined> {
    const { rows, cols } = A;
    const most = Math.floor((MAX_PADDING * A.colIdx.length) / 4);
    const [rowPtr, colIdx] = [this.integers(Math.ceil(rows / 4) + 1), this.integers(most)];
    const values = mapPlanes(A.values, () => this.reals(4 * most));
    rowPtr[0] = 0;
    for (const [part, plane] of planes(A.values).entries()) {
      for (let [start, end, loads] = [0, 0, 0]; start < rows; start = end) {
        end = windowEnd(A.rowPtr, rows, start, STAGED);
        if (end < rows) end &= ~3;
        const [first, last] = [A.rowPtr[start], A.rowPtr[end]];
        if (end === start || last - first > STAGED) return undefined;
        const starts = new Int32Array(this.buffer, STAGE.rowPtr, end - start + 4);
        starts.fill(last, end - start).set(A.rowPtr.subarray(start, end));
        new Int32Array(this.buffer, STAGE.colIdx).set(A.colIdx.subarray(first, last));
        new Float64Array(this.buffer, STAGE.values, STAGED).set(plane.subarray(first, last));
        loads = this.wasm.packDiagonals(
          end - start,
          STAGE.rowPtr,
          STAGE.colIdx - 4 * first,
          STAGE.values - 8 * first,
          rowPtr.byteOffset + start,
          colIdx.byteOffset,
          planes(values)[part].byteOffset,
          loads,
          // Giving up early saves a walk through a matrix that is plainly irregular.
          Math.min(most, Math.ceil(last / 3) + 1024),
        );
        if (loads < 0) return undefined;
        if (rows > STAGED) yield undefined;
      }
    }
    return { rows, cols, rowPtr, colIdx, values, diagonals: true };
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
