// The innermost loop of a product of blocks. In WebAssembly, tile.as takes the place of this file.
import type { int, Integers, Reals } from '../../../portable/arrays.js';

/**
 * Multiplies the 3 × 3 entries of A from `at` with three rows of B, and adds that to three rows of C.
 * The rows of B have the blocks from `first` to `end`, and each goes to its node's place after `top`.
 */
export function addTileProduct(
  c: Reals,
  top: int,
  cLength: int,
  places: Integers,
  factor: number,
  a: Reals,
  at: int,
  aLength: int,
  b: Reals,
  from: int,
  nodes: Integers,
  first: int,
  end: int,
  width: int,
): void {
  const bLength = (end - first) * width;
  for (let i = 0; i < 3; i++, at += aLength, top += cLength) {
    const [a0, a1, a2] = [factor * a[at], factor * a[at + 1], factor * a[at + 2]];
    for (let l = first, k = from; l < end; l++) {
      for (let to = top + places[nodes[l]], stop = to + width; to < stop; to++, k++)
        c[to] += a0 * b[k] + a1 * b[k + bLength] + a2 * b[k + 2 * bLength];
    }
  }
}
