// The product with a grid, in portable code.
import type { int, Reals } from '../../portable/arrays.js';
import { productRun } from './product-run.js';

/**
 * y = keep·base + factor·A·x, for the `couplings` of a stencil, which has a third axis if nz > 1.
 * Every axis wraps round, since the couplings across the ends are zero unless it is periodic.
 */
export function gridProduct(
  y: Reals,
  keep: boolean,
  base: Reals,
  factor: number,
  couplings: Reals,
  x: Reals,
  nx: int,
  ny: int,
  nz: int,
): void {
  const size = nx * ny * nz;
  for (let k: int = 0; k < nz; k++) {
    const back = (k > 0 ? -1 : nz - 1) * nx * ny;
    const front = (k < nz - 1 ? 1 : 1 - nz) * nx * ny;
    for (let j: int = 0; j < ny; j++) {
      const below = (j > 0 ? -1 : ny - 1) * nx;
      const above = (j < ny - 1 ? 1 : 1 - ny) * nx;
      const row = (k * ny + j) * nx;
      // The two ends of a row are runs of their own.
      for (let i: int = 0; i < nx;) {
        const end = i === 0 || i === nx - 1 ? i + 1 : nx - 1;
        const left = i > 0 ? -1 : nx - 1;
        const right = i < nx - 1 ? 1 : 1 - nx;
        // prettier-ignore
        productRun(y, keep, base, factor, couplings, x, size, row + i, row + end, left, right, below, above, back, front);
        i = end;
      }
    }
  }
}
