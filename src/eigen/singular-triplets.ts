// Finds singular vectors by Golub-Kahan bidiagonalization, and confirms them on the host in f64.
import { columnsOf, fromColumns } from '../dense/columns.js';
import { qr } from '../dense/qr.js';
import { svd } from '../dense/svd.js';
import { addScaled, norm, type Numbers } from '../matrix/numbers.js';
import { toVector } from '../matrix/values.js';
import { golubKahanSvd } from '../methods/spectral/golub-kahan-svd.js';
import type { Problem } from '../problem/problem.js';
import type { Precision } from '../problem/types.js';
import type { SearchSize } from './options.js';
import { type Pair, searchSpectrum } from './search.js';
import type { SvdsResult } from './types.js';

/** Of the tall one of A and Aᴴ, which takes `vector` to `value` times `image`. */
interface Triplet extends Pair {
  readonly image: Numbers;
}

export async function findTriplets(
  problem: Problem,
  size: SearchSize,
  precision: Precision | undefined,
): Promise<SvdsResult> {
  // A wide matrix is searched through its adjoint, whose right vectors have no null space to stray into.
  const wide = problem.rows < problem.cols;
  const { found, ...summary } = await searchSpectrum(problem, size, precision, {
    productsPerVector: 2,
    process: (space, A, shape) => golubKahanSvd(space, wide ? A.adjoint() : A, shape),
    confirm: (vectors) => tripletsOf(problem, wide, vectors),
  });
  return {
    ...summary,
    left: found.map(({ vector, image }) => toVector(wide ? vector : image)),
    right: found.map(({ vector, image }) => toVector(wide ? image : vector)),
  };
}

/** The best triplets in the span of the vectors. QR supplies those that are missing. */
async function tripletsOf(
  A: Problem,
  wide: boolean,
  vectors: readonly Numbers[],
): Promise<Triplet[]> {
  const { Q } = qr(fromColumns(Math.min(A.rows, A.cols), vectors));
  const images: Numbers[] = [];
  for (const v of columnsOf(Q, A.complex))
    images.push(await (wide ? A.multiplyAdjoint(v) : A.multiply(v)));
  const { U, values, V } = svd(fromColumns(images[0].re.length, images));
  const [left, right] = [U, Q.times(V)].map((side) => columnsOf(side, A.complex));
  const triplets: Triplet[] = [];
  for (const [i, value] of values.entries()) {
    // Av = σu holds by construction.
    const gap = await (wide ? A.multiply(left[i]) : A.multiplyAdjoint(left[i]));
    addScaled(gap, -value, right[i]);
    triplets.push({ value, image: left[i], vector: right[i], residual: norm(gap) });
  }
  return triplets;
}
