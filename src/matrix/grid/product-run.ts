// The inner loop of product.ts. In WebAssembly, product-run.as takes the place of this file.
import type { int, Reals } from '../../portable/arrays.js';

/**
 * Takes the cells from `start` to `end`, whose neighbours lie at the six offsets. The last two are
 * zero in two dimensions. Summing differences keeps a constant in the null space exactly.
 */
export function productRun(
  y: Reals,
  keep: boolean,
  base: Reals,
  factor: number,
  couplings: Reals,
  x: Reals,
  size: int,
  start: int,
  end: int,
  left: int,
  right: int,
  below: int,
  above: int,
  back: int,
  front: int,
): void {
  const ground = (back === 0 ? 2 : 3) * size;
  for (let p = start; p < end; p++) {
    const own = x[p];
    let sum = couplings[ground + p] * own;
    sum += couplings[p + left] * (own - x[p + left]) + couplings[p] * (own - x[p + right]);
    sum +=
      couplings[size + p + below] * (own - x[p + below]) +
      couplings[size + p] * (own - x[p + above]);
    if (back !== 0)
      sum +=
        couplings[2 * size + p + back] * (own - x[p + back]) +
        couplings[2 * size + p] * (own - x[p + front]);
    y[p] = (keep ? base[p] : 0) + factor * sum;
  }
}
