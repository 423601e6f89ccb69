// The real f64 loops of the CPU back end. Complex work is put together from them.
import type { Csr } from '../../matrix/csr.js';

/** A matrix in the form that its kernels want. */
export interface LoadedMatrix extends Csr {
  /** Stored as `Slicing` does by diagonals, four rows to a slice. */
  readonly diagonals?: boolean;
}

/** Arrays and matrices must come from `allocate` and `adopt` of the same kernels. */
export interface Kernels {
  allocate(length: number): Float64Array;
  /** Zeroes an array from `allocate`, and any padding after it. */
  clear(array: Float64Array): void;
  adopt(A: Csr, isSweep: boolean): LoadedMatrix;
  dot(x: Float64Array, y: Float64Array): number;
  /** sums[i] += sign·xs[i]·y */
  addDots(sums: Float64Array, sign: number, xs: readonly Float64Array[], y: Float64Array): void;
  /** z = a·x */
  scale(z: Float64Array, a: number, x: Float64Array): void;
  /** z = a·x + b·y */
  sumOfTwo(z: Float64Array, a: number, x: Float64Array, b: number, y: Float64Array): void;
  /** z += sign·Σ factors[i]·xs[i]. Vectors whose factor is zero are not read. */
  addMultiples(
    z: Float64Array,
    sign: number,
    factors: Float64Array,
    xs: readonly Float64Array[],
  ): void;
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
  /** A sweep with a real plan. */
  sweep(plan: LoadedMatrix, x: Float64Array): void;
}
