// Runs the loops of simd.as on arrays inside one WebAssembly memory.
import type { Csr } from '../../matrix/csr.js';
import { mapPlanes } from '../../matrix/numbers.js';
import type { Kernels, PlaneTerm } from './kernels.js';
import binary from './simd.as';

type Exports = Record<
  Exclude<keyof Kernels, 'allocate' | 'adopt'>,
  (...parameters: number[]) => number
>;

const PAGE_BYTES = 65_536;
/** Whole cache lines, and one more, so that arrays do not all compete for the same cache sets. */
const SPARE_BYTES = 128;
/** Addresses stay below the sign bit. */
const MAX_BYTES = 2 ** 31;

let compiled: Promise<WebAssembly.Module> | undefined;

/** Kernels with room for `bytes` in so many arrays; undefined if WebAssembly cannot give it. */
export async function simdKernels(bytes: number, arrays: number): Promise<Kernels | undefined> {
  const needed = bytes + (arrays + 2) * SPARE_BYTES;
  if (needed > MAX_BYTES) return undefined;
  try {
    compiled ??= WebAssembly.compile(Uint8Array.from(atob(binary), (char) => char.charCodeAt(0)));
    const module = await compiled;
    const memory = new WebAssembly.Memory({ initial: Math.ceil(needed / PAGE_BYTES) });
    const { exports } = await WebAssembly.instantiate(module, { env: { memory } });
    // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- the exports of simd.as
    return new SimdKernels(memory.buffer, exports as Exports);
  } catch {
    // A Content-Security-Policy, no SIMD, or no address space left.
    return undefined;
  }
}

class SimdKernels implements Kernels {
  /** Address 0 means "no array". */
  private free = 64;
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

  adopt(A: Csr): Csr {
    const asOffsets = (indices: Int32Array): Int32Array => {
      const offsets = new Int32Array(this.buffer, this.reserve(indices.byteLength), indices.length);
      for (let i = 0; i < indices.length; i++) offsets[i] = 8 * indices[i];
      return offsets;
    };
    const values = mapPlanes(A.values, (plane) => {
      const copy = this.allocate(plane.length);
      copy.set(plane);
      return copy;
    });
    return { ...A, rowPtr: asOffsets(A.rowPtr), colIdx: asOffsets(A.colIdx), values };
  }

  dot(x: Float64Array, y: Float64Array): number {
    return this.wasm.dot(x.byteOffset, y.byteOffset, x.length);
  }

  dotFour([a, b, c, d]: readonly Float64Array[], y: Float64Array): Float64Array {
    this.wasm.dotFour(
      this.sums.byteOffset,
      a.byteOffset,
      b.byteOffset,
      c.byteOffset,
      d.byteOffset,
      y.byteOffset,
      y.length,
    );
    return this.sums;
  }

  scale(z: Float64Array, a: number, x: Float64Array): void {
    this.wasm.scale(z.byteOffset, a, x.byteOffset, z.length);
  }

  sumOfTwo(z: Float64Array, a: number, x: Float64Array, b: number, y: Float64Array): void {
    this.wasm.sumOfTwo(z.byteOffset, a, x.byteOffset, b, y.byteOffset, z.length);
  }

  addFour(z: Float64Array, [a, b, c, d]: readonly PlaneTerm[]): void {
    this.wasm.addFour(
      z.byteOffset,
      a[0],
      a[1].byteOffset,
      b[0],
      b[1].byteOffset,
      c[0],
      c[1].byteOffset,
      d[0],
      d[1].byteOffset,
      z.length,
    );
  }

  multiply(z: Float64Array, d: Float64Array, x: Float64Array): void {
    this.wasm.multiply(z.byteOffset, d.byteOffset, x.byteOffset, z.length);
  }

  product(
    y: Float64Array,
    sign: number,
    A: Csr,
    entries: Float64Array,
    x: Float64Array,
    base?: Float64Array,
  ): void {
    const { rows, rowPtr, colIdx } = A;
    this.wasm.product(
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
