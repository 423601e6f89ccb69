// arrays.ts in WebAssembly. An array is the address of its first entry, and its length lies before that.
import { take } from './memory';

export { allocated, confine, freeSince } from './memory';

export type int = i32;

@unmanaged @final class Entries<Stored, T> {
  [key: number]: T;

  @inline @operator('[]') get(index: i32): T {
    return <T>load<Stored>(changetype<usize>(this) + (<usize>index << alignof<Stored>()));
  }

  @inline @operator('[]=') set(index: i32, value: T): void {
    store<Stored>(changetype<usize>(this) + (<usize>index << alignof<Stored>()), <Stored>value);
  }

  @inline get length(): i32 {
    return load<i32>(changetype<usize>(this) - 4);
  }

  fill(value: T): Entries<Stored, T> {
    for (let i = 0, end = this.length; i < end; i++) this[i] = value;
    return this;
  }
}

export type Integers = Entries<i32, i32>;
export type Reals = Entries<f64, f64>;
export type Singles = Entries<f32, f64>;
export type Bytes = Entries<u8, i32>;

// Loops may run up to 64 bytes past the end.
function entries<T>(length: i32): Entries<T, T> {
  let address = take((<u64><u32>length << alignof<T>()) + 80) + 16;
  store<i32>(address - 4, length);
  return changetype<Entries<T, T>>(address);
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

@inline export function wrappedProduct(a: i32, b: i32): i32 {
  return a * b;
}

@inline export function wordOf(value: f64, high: bool): i32 {
  return <i32>(reinterpret<i64>(value) >> (high ? 32 : 0));
}
