// The smallest singular triplets of a tall A, from the pencil [−αI A; Aᴴ 0] − λ·[0 0; 0 I]. Its
// eigenvalues are σ²/α and its vectors [σu/α; v], yet its factors avoid the condition of AᴴA.
import { factorize } from '../direct/factorize.js';
import { KrylovError } from '../errors.js';
import { blockMatrix } from '../matrix/blocks.js';
import { adjoint, scaledMatrix } from '../matrix/csr.js';
import { norm, type Numbers, randomNumbers, scaled, view, planes } from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { Problem } from '../problem/problem.js';
import { pauseFor } from '../yield.js';
import { Pencil } from './pencil.js';
import { type Pair, Search } from './search.js';
import { ShiftInvert } from './shift-invert.js';
import type { SvdsOptions } from './types.js';

/** Small, but large enough to be taken as a pivot. */
const ALPHA = 2 ** -9;
/** Beside ‖A‖. The left vector of a smaller value cannot be read from the eigenvector. */
const VANISHING = 1e-13;

/** Tells whether another method should go on, as it must if the factors would not fit. */
export async function smallestByFactors<Triplet extends Pair>(
  search: Search<Triplet>,
  options: SvdsOptions & { k: number },
  confirm: (right: Numbers[], left: Numbers[]) => Promise<Triplet[]>,
): Promise<boolean> {
  const { A: given, scale, placement, system } = search.problem;
  const A = scaledMatrix(given.rows < given.cols ? adjoint(given) : given, scale);
  const [rows, size] = [A.rows, A.rows + A.cols];
  const B = blockMatrix(
    [
      [diagonalMatrix({ re: new Float64Array(rows).fill(-ALPHA) }), A],
      [adjoint(A), undefined],
    ],
    [rows, A.cols],
    [rows, A.cols],
  );
  const M = diagonalMatrix({ re: new Float64Array(size).fill(1, rows) });
  const pause = pauseFor(options.signal, options.onSetup);
  const { maxIterations, rtol } = search.rule;
  const inner = new Problem(B, { ...options, maxIterations, rtol: rtol / 4, atol: 0 });
  search.matrixNorm = system.norm;
  placement.onCpu = placement.automatic;

  /** With a tiny shift, the top of a solve is the part of the top of b that Aᴴ does not see. */
  const unseen = async (count: number): Promise<Numbers[]> => {
    const factors = await factorize(matrixSum(B, VANISHING, M), {
      pause,
      memoryLimit: placement.memoryLimit,
    });
    return Array.from({ length: count }, (_, j) => {
      let x = randomNumbers(size, inner.complex, j);
      for (let pass = 0; pass < 3; pass++) {
        for (const plane of planes(x)) plane.fill(0, rows);
        x = factors!.solve(scaled(x, 1 / norm(x)));
      }
      return view(x, 0, rows);
    });
  };

  try {
    return await search.try(
      'shift-invert',
      (precision) =>
        inner.open(undefined, async () => {
          inner.placement.onCpu = precision === 'f64';
          const own = new Search(inner, options.precision);
          const outcome = await new ShiftInvert(
            own,
            await Pencil.of(inner, M),
            options,
            0,
            pause,
          ).run(precision);
          const vectors = own.found.slice(0, options.k).map(({ vector }) => vector);
          const left = vectors
            .map((vector) => view(vector, 0, rows))
            .filter((top) => ALPHA * norm(top) > VANISHING);
          if (left.length < vectors.length)
            left.push(...(await unseen(vectors.length - left.length)));
          search.found = await confirm(
            vectors.map((vector) => view(vector, rows, size)),
            left.map((top) => scaled(top, 1 / norm(top))),
          );
          search.iterations += own.iterations;
          search.problem.products += inner.products;
          return outcome === 'max-iterations'
            ? outcome
            : outcome === 'converged' && search.accepts(options.k)
              ? outcome
              : 'rounding';
        }),
      true,
    );
  } catch (error) {
    if (error instanceof KrylovError && error.code === 'too-large') return true;
    throw error;
  } finally {
    placement.onCpu = false;
  }
}
