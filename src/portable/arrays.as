// arrays.ts in WebAssembly. An array is the address of its first entry, and its length lies before that.
import { rewind, take, taken } from './memory';

export type int = i32;

@unmanaged @final class Entries<T> {
  [key: number]: T;

  @inline @operator('[]') get(index: i32): T {
    return load<T>(changetype<usize>(this) + (<usize>index << alignof<T>()));
  }

  @inline @operator('[]=') set(index: i32, value: T): void {
    store<T>(changetype<usize>(this) + (<usize>index << alignof<T>()), value);
  }

  @inline get length(): i32 {
    return load<i32>(changetype<usize>(this) - 4);
  }

  fill(value: T): Entries<T> {
    for (let i = 0, end = this.length; i < end; i++) this[i] = value;
    return this;
  }
}

export type Integers = Entries<i32>;
export type Reals = Entries<f64>;

// Loops may run up to 64 bytes past the end.
function entries<T>(length: i32): Entries<T> {
  let address = take((<u64><u32>length << alignof<T>()) + 80) + 16;
  store<i32>(address - 4, length);
  return changetype<Entries<T>>(address);
}

export function integers(length: i32): Integers {
  return entries<i32>(length);
}

export function reals(length: i32): Reals {
  return entries<f64>(length);
}

export function copyIntegers(to: Integers, from: Integers, count: i32): void {
  memory.copy(changetype<usize>(to), changetype<usize>(from), <usize>count << 2);
}

export function copyReals(to: Reals, from: Reals, count: i32): void {
  memory.copy(changetype<usize>(to), changetype<usize>(from), <usize>count << 3);
}

@inline export function real(value: i32): f64 {
  return <f64>value;
}

@inline export function truncated(value: f64): i32 {
  return <i32>value;
}

@inline export function smaller(a: i32, b: i32): i32 {
  return min(a, b);
}

@inline export function larger(a: i32, b: i32): i32 {
  return max(a, b);
}

export function allocated(): i32 {
  return <i32>taken();
}

export function freeSince(moment: i32): void {
  rewind(<usize>moment);
}
