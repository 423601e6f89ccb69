// The real f64 loops of the CPU back end. Complex work is put together from them.
import type { Csr } from '../../matrix/csr.js';
import type { Stencil } from '../../matrix/grid/stencil.js';
import type { Numbers } from '../../matrix/numbers.js';
import type { Job } from '../../yield.js';
import type { GridLevels } from '../grid-levels.js';

/** A matrix in the form that its kernels want. */
export interface LoadedMatrix extends Csr {
  /** It is stored in slices of a few rows, with one index for four entries on a diagonal or for a 3 × 3 block. */
  readonly packed?: 'diagonal' | 'block';
}

export type Arrays = readonly Float64Array[];

/** Arrays and matrices must come from `allocate` and `adopt` of the same kernels. */
export interface Kernels {
  allocate(length: number): Float64Array;
  /** Zeroes an array from `allocate`, and any padding after it. */
  clear(array: Float64Array): void;
  /** Without it, a matrix is used as it is. */
  adopt?(A: Csr, isSweep: boolean): Job<LoadedMatrix>;
  /** Gives the exports of other WebAssembly on the same memory. */
  instantiate?(binary: string): WebAssembly.Exports | undefined;
  /** Gives up all arrays and matrices. */
  close?(): void;
  dot(x: Float64Array, y: Float64Array): number;
  /** sums[j][i] += sign·xs[i]·ys[j] */
  addDots(sums: Arrays, sign: number, xs: Arrays, ys: Arrays): void;
  /** z = a·x */
  scale(z: Float64Array, a: number, x: Float64Array): void;
  /** z = a·x + b·y */
  sumOfTwo(z: Float64Array, a: number, x: Float64Array, b: number, y: Float64Array): void;
  /** zs[j] += sign·Σ factors[j][i]·xs[i]. Vectors whose factors are all zero are not read. */
  addMultiples(zs: Arrays, sign: number, factors: Arrays, xs: Arrays): void;
  /** z = d∘x */
  multiply(z: Float64Array, d: Float64Array, x: Float64Array): void;
  /** y = sign·A·x + base with one plane of A's entries, where `base` may be y or absent. */
  product(
    y: Float64Array,
    sign: number,
    A: LoadedMatrix,
    entries: Float64Array,
    x: Float64Array,
    base?: Float64Array,
  ): void;
  /** ys[j] = A·xs[j] for a real A, where each list is equally spaced columns of one storage. */
  products(ys: Arrays, A: LoadedMatrix, xs: Arrays): void;
  /** A sweep with a real plan. */
  sweep(plan: LoadedMatrix, x: Float64Array): void;
}

/** The work on a blueprint's grids. */
export interface GridKernels {
  /** y = Ax, or y = b − Ax. */
  product(y: Numbers, A: Stencil, x: Numbers, b: Numbers | undefined): void;
  cycle(y: Numbers, levels: GridLevels, b: Numbers): void;
  /** Zeroes what a cycle leaves behind. */
  reset(): void;
}
