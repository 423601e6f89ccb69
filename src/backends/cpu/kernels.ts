// The real f64 loops of the CPU back end. Complex work is put together from them.
import type { Csr } from '../../matrix/csr.js';

export type PlaneTerm = readonly [factor: number, plane: Float64Array];

/** Arrays and matrices must come from `allocate` and `adopt` of the same kernels. */
export interface Kernels {
  allocate(length: number): Float64Array;
  adopt(A: Csr): Csr;
  dot(x: Float64Array, y: Float64Array): number;
  /** xᵢ·y for four x at once. The result lasts until the next call. */
  dotFour(x: readonly Float64Array[], y: Float64Array): Float64Array;
  /** z = a·x */
  scale(z: Float64Array, a: number, x: Float64Array): void;
  /** z = a·x + b·y */
  sumOfTwo(z: Float64Array, a: number, x: Float64Array, b: number, y: Float64Array): void;
  /** Adds four terms to z. */
  addFour(z: Float64Array, terms: readonly PlaneTerm[]): void;
  /** z = d∘x */
  multiply(z: Float64Array, d: Float64Array, x: Float64Array): void;
  /** y = sign·A·x + base with one plane of A's entries, where `base` may be y or absent. */
  product(
    y: Float64Array,
    sign: number,
    A: Csr,
    entries: Float64Array,
    x: Float64Array,
    base?: Float64Array,
  ): void;
  /** A sweep with a real plan. */
  sweep(plan: Csr, x: Float64Array): void;
}
