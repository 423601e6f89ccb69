// runs.ts with WebAssembly SIMD, in AssemblyScript.
import { Integers, Reals, Singles } from '../../../portable/arrays';

export const FROM_ZERO: i32 = 0;
export const RELAXED: i32 = 1;
export const RESIDUAL: i32 = 2;

@inline function low(records: v128): v128 {
  return i32x4.shl(records, 16);
}

@inline function high(records: v128, mask: v128): v128 {
  return v128.and(records, mask);
}

// What the two neighbours across one axis add to a cell.
@inline function pull(result: i32, own: v128, first: v128, before: usize, second: v128, after: usize): v128 {
  if (result == RELAXED) return f32x4.add(f32x4.mul(first, v128.load(before)), f32x4.mul(second, v128.load(after)));
  return f32x4.add(f32x4.mul(first, f32x4.sub(v128.load(before), own)), f32x4.mul(second, f32x4.sub(v128.load(after), own)));
}

// Arguments are byte addresses and byte offsets. Each call has a constant `result`, and so a loop of its own.
@inline function sweep(result: i32, record: usize, x: usize, size: usize, target: usize, count: i32, left: usize, right: usize, below: usize, above: usize, back: usize, front: usize): void {
  let zero = f32x4.splat(0), mask = i32x4.splat(0xffff0000);
  for (let end = x + (<usize>count << 2); x < end; x += 16, record += 16, target += 16) {
    let first = v128.load(record), second = v128.load(record + size);
    let own = result == RESIDUAL ? v128.load(x) : zero;
    let diagonal = high(second, mask), sum = v128.load(x + size);
    if (result == RESIDUAL) sum = f32x4.sub(sum, f32x4.mul(diagonal, own));
    let before = low(v128.load(record + left)), after = low(first);
    diagonal = f32x4.add(diagonal, f32x4.add(before, after));
    if (result != FROM_ZERO) sum = f32x4.add(sum, pull(result, own, before, x + left, after, x + right));
    before = high(v128.load(record + below), mask);
    after = high(first, mask);
    diagonal = f32x4.add(diagonal, f32x4.add(before, after));
    if (result != FROM_ZERO) sum = f32x4.add(sum, pull(result, own, before, x + below, after, x + above));
    if (back != 0) {
      before = low(v128.load(record + size + back));
      after = low(second);
      diagonal = f32x4.add(diagonal, f32x4.add(before, after));
      if (result != FROM_ZERO) sum = f32x4.add(sum, pull(result, own, before, x + back, after, x + front));
    }
    v128.store(target, v128.and(result == RESIDUAL ? sum : f32x4.div(sum, diagonal), f32x4.ne(diagonal, zero)));
  }
}

@inline export function sweepRun(result: i32, records: Integers, work: Singles, size: i32, target: i32, start: i32, count: i32, left: i32, right: i32, below: i32, above: i32, back: i32, front: i32): void {
  let record = changetype<usize>(records) + (<usize>start << 2), x = changetype<usize>(work) + (<usize>start << 2);
  let to = changetype<usize>(work) + (<usize>target << 2);
  if (result == RELAXED) sweep(RELAXED, record, x, size << 2, to, count, left << 2, right << 2, below << 2, above << 2, back << 2, front << 2);
  else if (result == RESIDUAL) sweep(RESIDUAL, record, x, size << 2, to, count, left << 2, right << 2, below << 2, above << 2, back << 2, front << 2);
  else sweep(FROM_ZERO, record, x, size << 2, to, count, left << 2, right << 2, below << 2, above << 2, back << 2, front << 2);
}

// Two cells from each of two planes, in turn.
@inline function joined(even: usize, gap: usize): v128 {
  return v128.shuffle<f32>(v128.load64_zero(even), v128.load64_zero(even + gap), 0, 4, 1, 5);
}

@inline export function splitRow(work: Singles, even: i32, plane: i32, vector: Reals, start: i32, count: i32): void {
  let from = changetype<usize>(vector) + (<usize>start << 3), to = changetype<usize>(work) + (<usize>even << 2), i = 0;
  for (; i + 4 <= count; i += 4, from += 32, to += 8) {
    let sorted = v128.shuffle<f32>(f32x4.demote_f64x2_zero(v128.load(from)), f32x4.demote_f64x2_zero(v128.load(from, 16)), 0, 4, 1, 5);
    v128.store64_lane(to, sorted, 0);
    v128.store64_lane(to + (plane << 2), sorted, 1);
  }
  for (; i < count; i++) work[even + (i & 1) * plane + (i >> 1)] = vector[start + i];
}

@inline export function joinRow(vector: Reals, start: i32, work: Singles, even: i32, plane: i32, count: i32): void {
  let to = changetype<usize>(vector) + (<usize>start << 3), from = changetype<usize>(work) + (<usize>even << 2), i = 0;
  for (; i + 4 <= count; i += 4, to += 32, from += 8) {
    let cells = joined(from, plane << 2);
    v128.store(to, f64x2.promote_low_f32x4(cells));
    v128.store(to, f64x2.promote_low_f32x4(v128.shuffle<f64>(cells, cells, 1, 1)), 16);
  }
  for (; i < count; i++) vector[start + i] = work[even + (i & 1) * plane + (i >> 1)];
}

@inline export function addJoinedRow(work: Singles, start: i32, even: i32, plane: i32, count: i32): void {
  let to = changetype<usize>(work) + (<usize>start << 2), from = changetype<usize>(work) + (<usize>even << 2);
  for (let end = to + (<usize>count << 2); to < end; to += 16, from += 8) v128.store(to, f32x4.add(v128.load(to), joined(from, plane << 2)));
}
