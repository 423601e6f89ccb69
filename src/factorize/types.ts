// What callers of `factorize` give and get.
import type { ComplexArray, RealArray } from '../matrix/fields.js';
import type { ComplexValues, ComplexVector, Values, Vector } from '../matrix/values.js';
import type { StopOptions } from '../problem/types.js';

export interface FactorizeOptions extends Pick<StopOptions, 'signal' | 'onSetup'> {
  /**
   * 'cholesky' throws unless the matrix is positive definite, and 'ldl' unless it is Hermitian or
   * complex symmetric. 'lu' takes any matrix. Default 'auto': the first of those that the values allow.
   */
  kind?: 'auto' | 'cholesky' | 'ldl' | 'lu' | undefined;
  /** The most bytes that the factors and their set-up may take. Default: what WebAssembly can address. */
  memoryLimit?: number | undefined;
}

export interface FactorSolveOptions<X> {
  /** The solution is written into this array, which may be b itself. Nothing is allocated then. */
  x?: X | undefined;
  /** Solves with the conjugate transpose of A. Default false. */
  adjoint?: boolean | undefined;
}

export interface Inertia {
  /** The number of positive eigenvalues. */
  readonly positive: number;
  /** The number of negative eigenvalues. */
  readonly negative: number;
  /** The number of eigenvalues that are zero but for rounding. */
  readonly zero: number;
}

/** A complex number of size 1, or 0. */
export interface Phase {
  /** The real part. */
  readonly re: number;
  /** The imaginary part. */
  readonly im: number;
}

export interface Determinant<Sign = number | Phase> {
  /** The natural logarithm of the determinant's size, which is −Infinity for a singular matrix. */
  readonly log: number;
  /** The determinant over its size: 1, −1 or 0, and for a complex matrix `{ re, im }`. */
  readonly sign: Sign;
}

/** Complete factors of a square matrix, whose solutions have the type V. Every member is synchronous. */
export interface Factorization<V extends Vector = RealArray> {
  /** The kind of the present factors. Under 'auto' it follows the values. */
  readonly kind: 'cholesky' | 'ldl' | 'lu';
  /** The number of rows, less the number of directions that A annihilates but for rounding. */
  readonly rank: number;
  /** The signs of the eigenvalues. It is undefined unless A is Hermitian and `kind` is not 'lu'. */
  readonly inertia: Inertia | undefined;
  /** The determinant is sign·exp(log), a form that cannot overflow. */
  readonly determinant: Determinant<V extends ComplexVector ? Phase : number>;
  /** Solves Ax = b. For a singular A it gives one of the solutions, and throws if there is none. */
  solve(b: ComplexValues, options?: FactorSolveOptions<ComplexVector>): ComplexArray;
  /** Solves Ax = b. For a singular A it gives one of the solutions, and throws if there is none. */
  solve(
    b: Values,
    options?: FactorSolveOptions<V extends ComplexVector ? ComplexVector : Float64Array>,
  ): V;
  /** Solves for several right-hand sides, which share their passes over the factors. */
  solveMany(B: readonly ComplexValues[]): ComplexArray[];
  /** Solves for several right-hand sides, which share their passes over the factors. */
  solveMany(B: readonly Values[]): V[];
  /** Factors new values, in the order of the matrix's own. If it throws, the earlier values stay in force. */
  update(values: V extends ComplexVector ? Values : ArrayLike<number>): void;
  /** Gives an orthonormal basis of the vectors z with Az = 0. */
  nullSpace(): V[];
  /** Frees the factors. Any later use is an error. */
  destroy(): void;
}
