// Finds singular vectors by Golub-Kahan bidiagonalization, and confirms them on the host in f64.
import { columnsOf, fromColumns } from '../dense/columns.js';
import type { Dense } from '../dense/matrix.js';
import { qr } from '../dense/qr.js';
import { svd } from '../dense/svd.js';
import { adjoint } from '../matrix/csr.js';
import { addScaled, norm, type Numbers } from '../matrix/numbers.js';
import { toVector } from '../matrix/values.js';
import { golubKahanSvd } from '../methods/spectral/golub-kahan-svd.js';
import { hasEntries } from '../operators/system-matrix.js';
import { planByProducts } from '../planner/eigen-plans.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { orthonormalized } from './host-blocks.js';
import { searchSize } from './options.js';
import { termsOf } from './pencil.js';
import { type Pair, Search, type SearchMethod } from './search.js';
import type { SvdsOptions, SvdsResult } from './types.js';

/** Whichever of A and Aᴴ is tall takes `vector` to `value` times `image`. */
interface Triplet extends Pair {
  readonly image: Numbers;
}

export async function findTriplets(
  problem: PreparedProblem,
  options: SvdsOptions & { k: number },
): Promise<SvdsResult> {
  // A wide matrix is searched through its adjoint, whose right vectors have no null space to stray into.
  const wide = problem.rows < problem.cols;
  const smallest = options.which === 'smallest';
  const search = new Search<Triplet>(problem, options.precision);
  let open = true;
  if (smallest && hasEntries(problem.A)) {
    const { SmallestTriplets } = await import('./smallest-triplets.js');
    open = await new SmallestTriplets(search, problem.A, options, (right, left) =>
      tripletsOf(problem, wide, true, right, left),
    ).find();
  }
  const method: SearchMethod<Triplet> = {
    productsPerVector: 2,
    process: (space, A, shape) => golubKahanSvd(space, wide ? A.adjoint() : A, shape, smallest),
    confirm: (vectors) => tripletsOf(problem, wide, smallest, vectors),
  };
  const why = 'Bidiagonalization finds singular values from products alone.';
  if (open)
    await search.try(planByProducts('lanczos', problem.hardware.facts, why), (place) =>
      search.restart(searchSize(options, 12), method, place),
    );
  const { found } = search;
  return {
    values: found.map(({ value }) => value / problem.scale),
    left: found.map(({ vector, image }) => toVector(wide ? vector : image)),
    right: found.map(({ vector, image }) => toVector(wide ? image : vector)),
    ...search.summary(options.k),
  };
}

/** Gives the best triplets in the span of the vectors, and of any `left` ones. */
async function tripletsOf(
  A: PreparedProblem,
  wide: boolean,
  ascending: boolean,
  vectors: readonly Numbers[],
  left?: readonly Numbers[],
): Promise<Triplet[]> {
  const times = (x: Numbers, backward: boolean): Promise<Numbers> =>
    wide === backward ? A.multiply(x) : A.multiplyAdjoint(x);
  const [short, long] = [Math.min(A.rows, A.cols), Math.max(A.rows, A.cols)];
  const Q = await basisOf(short, vectors);
  const columns: Numbers[] = [];
  for (const v of columnsOf(Q, A.complex)) columns.push(await times(v, false));
  const images = fromColumns(long, columns);
  const P = left && (await basisOf(long, left));
  const { U, values, V } = svd(P ? P.adjoint().times(images) : images);
  const [us, vs, products] = [P ? P.times(U) : U, Q.times(V), images.times(V)].map((side) =>
    columnsOf(side, A.complex),
  );
  // Beside ‖A‖, one huge row would let any small value pass.
  const sides = ascending && hasEntries(A.A) ? [A, { A: adjoint(A.A), scale: A.scale }] : undefined;
  if (wide) sides?.reverse();
  const triplets: Triplet[] = [];
  for (const [i, value] of values.entries()) {
    const gap = await times(us[i], true);
    addScaled(gap, -value, vs[i]);
    addScaled(products[i], -value, us[i]);
    triplets.push({
      value,
      image: us[i],
      vector: vs[i],
      residual: Math.max(norm(gap), norm(products[i])),
      terms:
        sides && Math.max(...[vs[i], us[i]].map((x, side) => termsOf(sides[side], x, values[0])!)),
    });
  }
  return ascending ? triplets.toReversed() : triplets;
}

/** QR supplies the vectors that are missing, but its reflections would spoil the tiny entries under a penalty. */
async function basisOf(rows: number, vectors: readonly Numbers[]): Promise<Dense> {
  const basis = await orthonormalized(vectors);
  return basis.length === vectors.length
    ? fromColumns(rows, basis)
    : qr(fromColumns(rows, vectors)).Q;
}
