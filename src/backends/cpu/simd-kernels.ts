// Runs the loops of simd.as on arrays inside one WebAssembly memory.
import type { Csr } from '../../matrix/csr.js';
import { mapPlanes } from '../../matrix/numbers.js';
import { Slicing } from '../../matrix/slicing.js';
import { instantiate } from '../../wasm.js';
import type { Kernels, LoadedMatrix } from './kernels.js';
import binary from './simd.as';

type Exports = Record<
  | 'dot'
  | 'dotFour'
  | 'scale'
  | 'sumOfTwo'
  | 'addFour'
  | 'multiply'
  | 'product'
  | 'diagonalProduct'
  | 'sweep',
  (...parameters: number[]) => number
>;

/** Zeros between arrays, which the loops may run into. They also spread arrays over cache sets. */
const SPARE_BYTES = 128;
/** Addresses stay below the sign bit. */
const MAX_BYTES = 2 ** 31;

/** Kernels with room for `bytes` in so many arrays; undefined if WebAssembly cannot give it. */
export async function simdKernels(bytes: number, arrays: number): Promise<Kernels | undefined> {
  const needed = bytes + (arrays + 2) * SPARE_BYTES;
  const simd = needed <= MAX_BYTES && (await instantiate<Exports>(binary, needed));
  return simd ? new SimdKernels(simd.buffer, simd.exports) : undefined;
}

type Diagonals = Pick<Csr, 'rowPtr' | 'colIdx'> & { readonly sources: Int32Array };

/** By the column indices, so that new values for a pattern find its layout. */
const layouts = new WeakMap<Int32Array, Diagonals | undefined>();

/** Never larger than CSR, since its padding costs less than the indices that it saves. */
function byDiagonals(A: Csr): Diagonals | undefined {
  if (layouts.has(A.colIdx)) return layouts.get(A.colIdx);
  const slicing = new Slicing(A, 'diagonals', 4);
  const filled = slicing.measure(Infinity)
    ? slicing.fill(0, slicing.offsets.length - 1)
    : undefined;
  const rowPtr = filled && new Int32Array(slicing.offsets);
  layouts.set(
    A.colIdx,
    filled && { rowPtr: rowPtr!, colIdx: filled.indices, sources: filled.sources },
  );
  return layouts.get(A.colIdx);
}

function copyAsOffsets(offsets: Int32Array, indices: Int32Array): void {
  for (let i = 0; i < indices.length; i++) offsets[i] = indices[i] << 3;
}

function copyFrom(target: Float64Array, plane: Float64Array, sources: Int32Array): void {
  for (let i = 0; i < sources.length; i++) if (sources[i] >= 0) target[i] = plane[sources[i]];
}

class SimdKernels implements Kernels {
  /** Address 0 means "no array". */
  private free = 128;
  private readonly sums: Float64Array;

  constructor(
    private readonly buffer: ArrayBuffer,
    private readonly wasm: Exports,
  ) {
    this.sums = this.allocate(4);
  }

  allocate(length: number): Float64Array {
    return new Float64Array(this.buffer, this.reserve(8 * length), length);
  }

  clear({ byteOffset, length }: Float64Array): void {
    new Float64Array(this.buffer, byteOffset, length + 4).fill(0);
  }

  adopt(A: Csr, isSweep: boolean): LoadedMatrix {
    const diagonals = isSweep ? undefined : byDiagonals(A);
    const [rowPtr, colIdx] = [(diagonals ?? A).rowPtr, (diagonals ?? A).colIdx].map((indices) => {
      const offsets = new Int32Array(this.buffer, this.reserve(indices.byteLength), indices.length);
      copyAsOffsets(offsets, indices);
      return offsets;
    });
    const values = mapPlanes(A.values, (plane) => {
      const copy = this.allocate((diagonals?.sources ?? plane).length);
      if (diagonals) copyFrom(copy, plane, diagonals.sources);
      else copy.set(plane);
      return copy;
    });
    return { rows: A.rows, cols: A.cols, rowPtr, colIdx, values, diagonals: Boolean(diagonals) };
  }

  dot(x: Float64Array, y: Float64Array): number {
    return this.wasm.dot(x.byteOffset, y.byteOffset, x.length);
  }

  addDots(sums: Float64Array, sign: number, xs: readonly Float64Array[], y: Float64Array): void {
    let i = 0;
    for (; i + 4 <= xs.length; i += 4) {
      this.wasm.dotFour(
        this.sums.byteOffset,
        xs[i].byteOffset,
        xs[i + 1].byteOffset,
        xs[i + 2].byteOffset,
        xs[i + 3].byteOffset,
        y.byteOffset,
        y.length,
      );
      for (let k = 0; k < 4; k++) sums[i + k] += sign * this.sums[k];
    }
    for (; i < xs.length; i++) sums[i] += sign * this.dot(xs[i], y);
  }

  scale(z: Float64Array, a: number, x: Float64Array): void {
    this.wasm.scale(z.byteOffset, a, x.byteOffset, z.length);
  }

  sumOfTwo(z: Float64Array, a: number, x: Float64Array, b: number, y: Float64Array): void {
    this.wasm.sumOfTwo(z.byteOffset, a, x.byteOffset, b, y.byteOffset, z.length);
  }

  addMultiples(
    z: Float64Array,
    sign: number,
    factors: Float64Array,
    xs: readonly Float64Array[],
  ): void {
    // Last first: those vectors were read most recently, and may still be in the cache.
    const terms: number[] = [];
    for (let i = xs.length - 1; i >= 0; i--) {
      if (factors[i] !== 0) terms.push(sign * factors[i], xs[i].byteOffset);
      if (terms.length < 8) continue;
      this.wasm.addFour(
        z.byteOffset,
        terms[0],
        terms[1],
        terms[2],
        terms[3],
        terms[4],
        terms[5],
        terms[6],
        terms[7],
        z.length,
      );
      terms.length = 0;
    }
    for (let k = 0; k < terms.length; k += 2)
      this.wasm.sumOfTwo(z.byteOffset, 1, z.byteOffset, terms[k], terms[k + 1], z.length);
  }

  multiply(z: Float64Array, d: Float64Array, x: Float64Array): void {
    this.wasm.multiply(z.byteOffset, d.byteOffset, x.byteOffset, z.length);
  }

  product(
    y: Float64Array,
    sign: number,
    A: LoadedMatrix,
    entries: Float64Array,
    x: Float64Array,
    base?: Float64Array,
  ): void {
    const { rows, rowPtr, colIdx } = A;
    this.wasm[A.diagonals ? 'diagonalProduct' : 'product'](
      y.byteOffset,
      sign,
      rows,
      rowPtr.byteOffset,
      colIdx.byteOffset,
      entries.byteOffset,
      x.byteOffset,
      base?.byteOffset ?? 0,
    );
  }

  sweep({ rows, rowPtr, colIdx, values }: Csr, x: Float64Array): void {
    this.wasm.sweep(rows, rowPtr.byteOffset, colIdx.byteOffset, values.re.byteOffset, x.byteOffset);
  }

  private reserve(bytes: number): number {
    const address = this.free;
    this.free += 64 * Math.floor((bytes + SPARE_BYTES) / 64);
    return address;
  }
}
