// The smallest singular triplets of a tall A, from the pencil [−αI A; Aᴴ 0] − λ·[0 0; 0 I]. Its
// eigenvalues are σ²/α and its vectors [σu/α; v], yet its factors avoid the condition of AᴴA.
import { factorize } from '../direct/factorize.js';
import { KrylovError } from '../errors.js';
import { blockMatrix } from '../matrix/blocks.js';
import { adjoint, multiply, scaledMatrix, type Csr } from '../matrix/csr.js';
import {
  addScaled,
  copyInto,
  norm,
  type Numbers,
  planes,
  randomNumbers,
  scaled,
  scaleInto,
  view,
  zeros,
} from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { planByFactors } from '../planner/eigen-plans.js';
import { withPrepared } from '../problem/prepare.js';
import { Problem } from '../problem/problem.js';
import { once } from '../scheduler/operator.js';
import { pauseFor } from '../yield.js';
import { Pencil } from './pencil.js';
import { type Pair, Search } from './search.js';
import { ShiftInvert } from './shift-invert.js';
import type { SvdsOptions } from './types.js';

/** α is small, but large enough to be taken as a pivot. */
const ALPHA = 2 ** -9;
/** The eigenvector holds no left vector for a value below the first of these shares of ‖A‖, and may not below the second. */
const VANISHING = [1e-13, 1e-7];

const worstOf = (pairs: readonly Pair[]): number =>
  Math.max(...pairs.map(({ residual }) => residual));

/** Tells whether another method must go on, since the factors would not fit. */
export async function smallestByFactors<Triplet extends Pair>(
  search: Search<Triplet>,
  given: Csr,
  options: SvdsOptions & { k: number },
  confirm: (right: Numbers[], left: Numbers[]) => Promise<Triplet[]>,
): Promise<boolean> {
  const { scale, hardware, complex } = search.problem;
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
  const augmented = new Problem(
    B,
    { ...options, maxIterations, rtol: rtol / 4, atol: 0 },
    {},
    search.problem,
  );
  search.matrixNorm = search.problem.norm;
  const why = 'The smallest singular values come from factors of an augmented matrix.';

  const nearlySingular = once(() =>
    factorize(matrixSum(B, VANISHING[0], M), { pause, memoryLimit: hardware.memoryLimit }),
  );
  /** Gives the part of a vector's top that Aᴴ takes to zero, or the part of its rest that A does. */
  const unseen = async (start: Numbers, first: number, end: number): Promise<Numbers> => {
    const factors = (await nearlySingular())!;
    const x = zeros(size, Boolean(start.im));
    const part = view(x, first, end);
    copyInto(part, view(start, first, end));
    for (let pass = 0; pass < 3; pass++) {
      const image = multiply(B, x);
      for (const plane of planes(image)) plane.fill(0, first, end);
      addScaled(part, -1, view(factors.solve(image), first, end));
      scaleInto(part, part, 1 / (norm(part) || 1));
    }
    return part;
  };
  const confirmAll = async (vectors: readonly Numbers[]): Promise<void> => {
    let before = -1;
    for (const least of VANISHING) {
      const vanishes = vectors.map((vector) => ALPHA * norm(view(vector, 0, rows)) <= least);
      const count = vanishes.filter(Boolean).length;
      if (count === before) return;
      const [right, left]: Numbers[][] = [[], []];
      for (const [j, vector] of vectors.entries()) {
        const top = view(vector, 0, rows);
        right.push(vanishes[j] ? await unseen(vector, rows, size) : view(vector, rows, size));
        left.push(
          vanishes[j]
            ? await unseen(randomNumbers(size, complex, j), 0, rows)
            : scaled(top, 1 / norm(top)),
        );
      }
      const [earlier, found] = [search.found, await confirm(right, left)];
      search.found = before < 0 || worstOf(found) < worstOf(earlier) ? found : earlier;
      if (search.accepts(options.k)) return;
      before = count;
    }
  };

  try {
    await search.try(planByFactors('shift-invert', hardware.facts, why), (place) =>
      withPrepared(augmented, undefined, async (inner) => {
        const own = new Search(inner, options.precision);
        const outcome = await new ShiftInvert(
          own,
          await Pencil.of(inner, M),
          options,
          { sigma: 0 },
          pause,
        ).run(place);
        await confirmAll(own.found.slice(0, options.k).map(({ vector }) => vector));
        search.iterations += own.iterations;
        search.problem.products += inner.products;
        // Nothing lies below zero, so zeros need no count to show that none was skipped.
        const zero = search.found.every((triplet) => triplet.value <= search.tolerance(triplet));
        if (search.accepts(options.k) && (outcome === 'converged' || zero)) return 'converged';
        return outcome === 'max-iterations' ? outcome : 'rounding';
      }),
    );
    return false;
  } catch (error) {
    if (error instanceof KrylovError && error.code === 'too-large') return true;
    throw error;
  }
}
