// product-run.ts with WebAssembly SIMD, in AssemblyScript.
import { Reals } from '../../portable/arrays';

// Both faces of a cell across one axis. The first two arguments are addresses, and the rest byte offsets.
@inline function across(weight: usize, at: usize, own: v128, before: usize, after: usize): v128 {
  return f64x2.add(
    f64x2.mul(v128.load(weight + before), f64x2.sub(own, v128.load(at + before))),
    f64x2.mul(v128.load(weight), f64x2.sub(own, v128.load(at + after))),
  );
}

// An odd run reads one cell past its end, but does not write it.
@inline export function productRun(y: Reals, keep: bool, base: Reals, factor: f64, couplings: Reals, x: Reals, size: i32, start: i32, end: i32, left: i32, right: i32, below: i32, above: i32, back: i32, front: i32): void {
  let plane = <usize>size << 3, ground = (back == 0 ? 2 : 3) * plane, factors = f64x2.splat(factor);
  for (let p = <usize>start << 3, last = <usize>(end - 1) << 3; p <= last; p += 16) {
    let weight = changetype<usize>(couplings) + p, at = changetype<usize>(x) + p, own = v128.load(at);
    let sum = f64x2.mul(v128.load(weight + ground), own);
    sum = f64x2.add(sum, across(weight, at, own, left << 3, right << 3));
    sum = f64x2.add(sum, across(weight + plane, at, own, below << 3, above << 3));
    if (back != 0) sum = f64x2.add(sum, across(weight + 2 * plane, at, own, back << 3, front << 3));
    sum = f64x2.add(keep ? v128.load(changetype<usize>(base) + p) : f64x2.splat(0), f64x2.mul(factors, sum));
    if (p == last) v128.store64_lane(changetype<usize>(y) + p, sum, 0);
    else v128.store(changetype<usize>(y) + p, sum);
  }
}
