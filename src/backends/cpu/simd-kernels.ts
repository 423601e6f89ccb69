// Runs the loops of simd.as on arrays inside one WebAssembly memory.
import type { Csr } from '../../matrix/csr.js';
import type { Job } from '../../yield.js';
import { type Arrays, type Kernels, type LoadedMatrix } from './kernels.js';
import type { Exports, SimdMemory } from './simd-memory.js';

/** So many rows of a block stay in the nearest cache while the basis passes by. */
const TILE_ROWS = 512;
/** A narrower block stays in the next cache whole, and short runs would only cost calls. */
const FEWEST_IN_SHORT_RUNS = 6;

export class SimdKernels implements Kernels {
  private readonly wasm: Exports;
  private readonly sums: Float64Array;

  constructor(private readonly memory: SimdMemory) {
    [this.wasm, this.sums] = [memory.wasm, memory.allocate(8)];
  }

  allocate(length: number): Float64Array {
    return this.memory.allocate(length);
  }

  clear({ buffer, byteOffset, length }: Float64Array): void {
    new Float64Array(buffer, byteOffset, length + 4).fill(0);
  }

  adopt(A: Csr, isSweep: boolean): Job<LoadedMatrix> {
    return this.memory.adopt(A, isSweep);
  }

  instantiate(binary: string): WebAssembly.Exports | undefined {
    return this.memory.instantiate(binary);
  }

  close(): void {
    this.memory.close();
  }

  dot(x: Float64Array, y: Float64Array): number {
    return this.wasm.dot(x.byteOffset, y.byteOffset, x.length);
  }

  addDots(sums: Arrays, sign: number, xs: Arrays, ys: Arrays): void {
    const { wasm, sums: tile } = this;
    const [down, across] = this.inTiles(xs, ys, (x, y, i, j, start, end) => {
      wasm.dotTile(tile.byteOffset, x[i], x[i + 1], x[i + 2], x[i + 3], y[j], y[j + 1], start, end);
      for (let k = 0; k < 8; k++) sums[j + (k >> 2)][i + (k & 3)] += sign * tile[k];
    });
    ys.forEach((y, j) => {
      const first = j < across ? down : 0;
      if (first < xs.length) this.addColumnDots(sums[j].subarray(first), sign, xs.slice(first), y);
    });
  }

  addMultiples(zs: Arrays, sign: number, factors: Arrays, xs: Arrays): void {
    const { wasm, sums: tile } = this;
    const read = xs.findIndex((_, i) => factors.every((column) => column[i] === 0));
    const [down, across] = this.inTiles(
      read < 0 ? xs : xs.slice(0, read),
      zs,
      (x, z, i, j, start, end) => {
        for (let k = 0; k < 8; k++) tile[k] = sign * factors[j + (k >> 2)][i + (k & 3)];
        wasm.addTile(
          tile.byteOffset,
          x[i],
          x[i + 1],
          x[i + 2],
          x[i + 3],
          z[j],
          z[j + 1],
          start,
          end,
        );
      },
    );
    zs.forEach((z, j) => {
      const first = j < across ? down : 0;
      if (first < xs.length) this.addToColumn(z, sign, factors[j].subarray(first), xs.slice(first));
    });
  }

  /** Visits the whole tiles of four by two, given the addresses. Tells how far they reach. */
  private inTiles(
    xs: Arrays,
    ys: Arrays,
    visit: (x: number[], y: number[], i: number, j: number, start: number, end: number) => void,
  ): [down: number, across: number] {
    const [down, across] = [xs.length & ~3, ys.length & ~1];
    if (down === 0 || across === 0) return [0, 0];
    const [x, y] = [xs, ys].map((arrays) => arrays.map(({ byteOffset }) => byteOffset));
    const rows = ys[0].length;
    const run = across < FEWEST_IN_SHORT_RUNS ? rows : TILE_ROWS;
    for (let start = 0; start < rows; start += run) {
      const end = Math.min(rows, start + run);
      for (let i = 0; i < down; i += 4)
        for (let j = 0; j < across; j += 2) visit(x, y, i, j, start, end);
    }
    return [down, across];
  }

  private addColumnDots(sums: Float64Array, sign: number, xs: Arrays, y: Float64Array): void {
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

  private addToColumn(z: Float64Array, sign: number, factors: Float64Array, xs: Arrays): void {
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
    this.wasm[A.packed ? (`${A.packed}Product` as const) : 'product'](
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

  products(ys: Arrays, A: LoadedMatrix, xs: Arrays): void {
    const { rows, rowPtr, colIdx, values } = A;
    let j = 0;
    // Diagonals and blocks fill the vector registers already.
    for (; !A.packed && j + 4 <= ys.length; j += 4) {
      const [y, x] = [ys[j].byteOffset, xs[j].byteOffset];
      this.wasm.productFour(
        y,
        ys[j + 1].byteOffset - y,
        rows,
        rowPtr.byteOffset,
        colIdx.byteOffset,
        values.re.byteOffset,
        x,
        xs[j + 1].byteOffset - x,
      );
    }
    for (; j < ys.length; j++) this.product(ys[j], 1, A, values.re, xs[j]);
  }

  sweep({ rows, rowPtr, colIdx, values }: Csr, x: Float64Array): void {
    this.wasm.sweep(rows, rowPtr.byteOffset, colIdx.byteOffset, values.re.byteOffset, x.byteOffset);
  }
}
