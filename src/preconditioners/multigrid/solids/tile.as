// tile.ts with SIMD. The nine entries of A stay in registers while they meet a whole row of blocks.
import { Integers, Reals } from '../../../portable/arrays';

@inline function addRow(to: usize, a0: v128, a1: v128, a2: v128, b0: v128, b1: v128, b2: v128): v128 {
  let sum = f64x2.add(f64x2.add(f64x2.mul(a0, b0), f64x2.mul(a1, b1)), f64x2.mul(a2, b2));
  return f64x2.add(v128.load(to), sum);
}

export function addTileProduct(c: Reals, top: i32, cLength: i32, places: Integers, factor: f64, a: Reals, at: i32, aLength: i32, b: Reals, from: i32, nodes: Integers, first: i32, end: i32, width: i32): void {
  let a00 = f64x2.splat(factor * a[at]), a01 = f64x2.splat(factor * a[at + 1]), a02 = f64x2.splat(factor * a[at + 2]);
  at += aLength;
  let a10 = f64x2.splat(factor * a[at]), a11 = f64x2.splat(factor * a[at + 1]), a12 = f64x2.splat(factor * a[at + 2]);
  at += aLength;
  let a20 = f64x2.splat(factor * a[at]), a21 = f64x2.splat(factor * a[at + 1]), a22 = f64x2.splat(factor * a[at + 2]);
  let row = changetype<usize>(c) + (<usize>top << 3), source = changetype<usize>(b) + (<usize>from << 3);
  let cGap = <usize>cLength << 3, bGap = <usize>((end - first) * width) << 3, pairs = <usize>(width & ~1) << 3;
  for (let l = first; l < end; l++) {
    let to = row + (<usize>places[nodes[l]] << 3);
    for (let stop = to + pairs; to != stop; to += 16, source += 16) {
      let b0 = v128.load(source), b1 = v128.load(source + bGap), b2 = v128.load(source + 2 * bGap);
      v128.store(to, addRow(to, a00, a01, a02, b0, b1, b2));
      v128.store(to + cGap, addRow(to + cGap, a10, a11, a12, b0, b1, b2));
      v128.store(to + 2 * cGap, addRow(to + 2 * cGap, a20, a21, a22, b0, b1, b2));
    }
    if ((width & 1) == 0) continue;
    let b0 = v128.load64_zero(source), b1 = v128.load64_zero(source + bGap), b2 = v128.load64_zero(source + 2 * bGap);
    v128.store64_lane(to, addRow(to, a00, a01, a02, b0, b1, b2), 0);
    v128.store64_lane(to + cGap, addRow(to + cGap, a10, a11, a12, b0, b1, b2), 0);
    v128.store64_lane(to + 2 * cGap, addRow(to + 2 * cGap, a20, a21, a22, b0, b1, b2), 0);
    source += 8;
  }
}
