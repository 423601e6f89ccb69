// Arrays as callers pass and receive them.
import { isRecord, KrylovError, type KrylovErrorCode, show } from '../errors.js';
import { isFinitePlane, largestPart, norm, type Numbers } from './numbers.js';

export interface ComplexValues {
  /** The real parts. */
  re: ArrayLike<number>;
  /** The imaginary parts. */
  im: ArrayLike<number>;
}
export type Values = ArrayLike<number> | ComplexValues;

export interface ComplexVector {
  /** The real parts. */
  re: Float64Array;
  /** The imaginary parts. */
  im: Float64Array;
}
export type Vector = Float64Array | ComplexVector;

export function isArrayLike(input: unknown): input is ArrayLike<unknown> {
  return isRecord(input) && Number.isInteger(input.length);
}

/** Unlike `instanceof`, this knows the arrays of another realm, such as an iframe or Jest's sandbox. */
export function isTyped<List>(
  input: unknown,
  type: { new (length: number): List; name: string },
): input is List {
  if (input instanceof type) return true;
  return ArrayBuffer.isView(input) && Reflect.get(input, Symbol.toStringTag) === type.name;
}

/** Gives a checked copy of a caller's real or complex array. One that is only `borrowed` until the call returns may be the caller's own. */
export function parseValues(
  input: unknown,
  name: string,
  code: KrylovErrorCode,
  borrowed: boolean = false,
): Numbers {
  if (isArrayLike(input)) return { re: parsePlane(input, name, code, borrowed) };
  if (!isRecord(input) || !isArrayLike(input.re) || !isArrayLike(input.im)) {
    throw new KrylovError(
      code,
      `${name} must be an array of numbers or { re, im } of two, but it is ${show(input)}.`,
    );
  }
  if (input.re.length !== input.im.length) {
    throw new KrylovError(
      code,
      `${name}.re has length ${input.re.length} but ${name}.im has length ${input.im.length}.`,
    );
  }
  return {
    re: parsePlane(input.re, `${name}.re`, code, borrowed),
    im: parsePlane(input.im, `${name}.im`, code, borrowed),
  };
}

function parsePlane(
  input: ArrayLike<unknown>,
  name: string,
  code: KrylovErrorCode,
  borrowed: boolean,
): Float64Array {
  if (isTyped(input, Float64Array) && Number.isFinite(largestPart({ re: input })))
    return borrowed ? input : new Float64Array(input);
  const plane = new Float64Array(input.length);
  for (let i = 0; i < plane.length; i++) {
    const value = input[i];
    if (typeof value !== 'number' || !Number.isFinite(value)) {
      throw new KrylovError(
        code,
        `${name}[${i}] is ${show(value)}; every entry must be a finite number.`,
      );
    }
    plane[i] = value;
  }
  return plane;
}

/**
 * Copies a caller's array into one of the same length, without allocating. Tells whether the input
 * was sound and fitted; if not, `parseValues` can name the fault.
 */
export function readInto({ re, im }: Numbers, input: unknown): boolean {
  if (isArrayLike(input)) {
    im?.fill(0);
    return readPlane(re, input);
  }
  return Boolean(im && isRecord(input) && readPlane(re, input.re) && readPlane(im, input.im));
}

function readPlane(plane: Float64Array, input: unknown): boolean {
  if (!isArrayLike(input) || input.length !== plane.length) return false;
  if (isTyped(input, Float64Array)) plane.set(input);
  else
    for (let i = 0; i < plane.length; i++) {
      const value = input[i];
      if (typeof value !== 'number') return false;
      plane[i] = value;
    }
  return isFinitePlane(plane);
}

export function parseVector(input: unknown, name: string, length: number): Numbers {
  // In the usual case, one pass shows both the entries and the norm to be finite.
  if (isTyped(input, Float64Array) && input.length === length && norm({ re: input }) < Infinity)
    return { re: new Float64Array(input) };
  const vector = parseValues(input, name, 'invalid-vector');
  if (vector.re.length !== length) {
    throw new KrylovError(
      'invalid-vector',
      `${name} has length ${vector.re.length}, but the matrix needs length ${length}.`,
    );
  }
  if (norm(vector) === Infinity) {
    throw new KrylovError('invalid-vector', `The norm of ${name} overflows; scale it down.`);
  }
  return vector;
}

export function parseOptionalVector(
  input: unknown,
  name: string,
  length: number,
): Numbers | undefined {
  return input === undefined ? undefined : parseVector(input, name, length);
}

/** Checks an array of vectors, each as long as the first unless a `length` is given. */
export function parseColumns(input: unknown, name: string, length?: number): Numbers[] {
  if (!Array.isArray(input)) {
    throw new KrylovError(
      'invalid-vector',
      `${name} must be an array of vectors, but it is ${show(input)}.`,
    );
  }
  return Array.from(input, (column, j) => {
    length ??= parseValues(column, `${name}[0]`, 'invalid-vector').re.length;
    return parseVector(column, `${name}[${j}]`, length);
  });
}

export function toVector({ re, im }: Numbers): Vector {
  return im ? { re, im } : re;
}
