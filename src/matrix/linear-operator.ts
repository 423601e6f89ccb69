// Linear maps that callers supply as code.
import { isPromise, isRecord, KrylovError, show } from '../errors.js';
import type { Grid } from './grid/stencil.js';
import { largestPart, type Numbers, planes } from './numbers.js';
import type { Buffer } from '../webgpu-names.js';
import { isMathjs, type MathjsMatrix } from './mathjs.js';
import type { SparseMatrix } from './sparse-matrix.js';
import { type ComplexVector, isArrayLike } from './values.js';

/** Records y = Ax. The buffers hold f32, as (re, im) pairs if complex, and are the same at every call. */
export type Encode = (encoder: GPUCommandEncoder, x: Buffer, y: Buffer) => void;

interface OperatorOf<V> {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** Writes y = Ax on the CPU back end. Both vectors are valid only during the call. */
  apply?(x: V, y: V): void;
  /** Records y = Ax on WebGPU; needs the option `device`. */
  encode?: Encode;
  /** Writes the product with the conjugate transpose, which some methods need. */
  applyAdjoint?(x: V, y: V): void;
  /** Records the product with the conjugate transpose on WebGPU. */
  encodeAdjoint?: Encode;
}

interface InField<Complex> {
  /** True for an operator on complex vectors. A stored matrix needs no such field. */
  readonly complex: Complex;
}

export type LinearOperator =
  | (OperatorOf<Float64Array> & Partial<InField<false>>)
  | (OperatorOf<ComplexVector> & InField<true>);

/** With `complex` in every member, the compiler can type the parameters of an inline operator. */
export type Matrix =
  ((SparseMatrix | MathjsMatrix | Grid) & Partial<InField<undefined>>) | LinearOperator;
export type RealMatrix =
  SparseMatrix<Float64Array> | Grid | (LinearOperator & Partial<InField<false>>);

const CALLBACKS = ['apply', 'encode', 'applyAdjoint', 'encodeAdjoint'] as const;

export function isOperator(value: unknown): value is LinearOperator {
  return (
    isRecord(value) && !isMathjs(value) && (value.apply !== undefined || value.encode !== undefined)
  );
}

export function parseOperator(operator: LinearOperator): LinearOperator {
  for (const name of ['rows', 'cols'] as const) {
    if (Number.isInteger(operator[name]) && operator[name] >= 0) continue;
    throw new KrylovError(
      'invalid-matrix',
      `An operator's ${name} must be a non-negative integer, but it is ${show(operator[name])}.`,
    );
  }
  for (const name of CALLBACKS) {
    if (operator[name] === undefined || typeof operator[name] === 'function') continue;
    throw new KrylovError(
      'invalid-matrix',
      `An operator's ${name} must be a function, but it is ${show(operator[name])}.`,
    );
  }
  return operator;
}

/** Calls a caller's function. A real operator is applied to each plane of a complex vector. */
export function applyOperator(
  operator: LinearOperator,
  name: 'apply' | 'applyAdjoint',
  x: Numbers,
  y: Numbers,
): void {
  for (const plane of planes(y)) plane.fill(0);
  const results: unknown[] = operator.complex
    ? [operator[name]?.({ re: x.re, im: x.im! }, { re: y.re, im: y.im! })]
    : planes(x).map((plane, part) => operator[name]?.(plane, planes(y)[part]));
  const [result] = results;
  if (isPromise(result) || (isArrayLike(result) && result !== y.re && largestPart(y) === 0)) {
    throw new KrylovError(
      'invalid-matrix',
      `An operator's ${name} must write its result into y before it returns.`,
    );
  }
}
