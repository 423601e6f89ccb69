// The arrays of portable code, which runs as WebAssembly or else as it stands. docs/architecture.md
// gives its rules. In WebAssembly, arrays.as takes the place of this file.

/** It has 32 bits in WebAssembly, where a product of two can overflow and a quotient is truncated. */
export type int = number;
export type Integers = Int32Array;
export type Reals = Float64Array;
export type Singles = Float32Array;
export type Bytes = Uint8Array;

export function integers(length: int): Integers {
  return new Int32Array(length);
}

export function reals(length: int): Reals {
  return new Float64Array(length);
}

export function copyIntegers(to: Integers, from: Integers, count: int): void {
  to.set(from.subarray(0, count));
}

export function copyReals(to: Reals, from: Reals, count: int): void {
  to.set(from.subarray(0, count));
}

export function real(value: int): number {
  return value;
}

export function truncated(value: number): int {
  return value | 0;
}

export function smaller(a: int, b: int): int {
  return Math.min(a, b);
}

export function larger(a: int, b: int): int {
  return Math.max(a, b);
}

/** Multiplies modulo 2³². */
export function wrappedProduct(a: int, b: int): int {
  return Math.imul(a, b);
}

const oneNumber = new Float64Array(1);
const itsWords = new Int32Array(oneNumber.buffer);

/** Gives half of the bits of a number. */
export function wordOf(value: number, high: boolean): int {
  oneNumber[0] = value;
  return itsWords[high ? 1 : 0];
}

/** Tells the allocator of WebAssembly which addresses it may use. */
export function confine(_start: int, _end: int, _zerosFrom: int): void {}

/** Gives the next free address, which `freeSince` can go back to. */
export function allocated(): int {
  return 0;
}

/** WebAssembly has no garbage collector, so all that was made since must be out of use. */
export function freeSince(_moment: int): void {}
