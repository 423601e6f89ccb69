// The small problem of BMinPert. With N = [I; Y], the joint backward error is ‖L·N·(NᴴTᴴTN)^-½‖_F,
// where L = [−rhs, H], so T·N spans the singular vectors of L·T⁻¹ with the least singular values.
import {
  addScaled,
  F64_ROUNDOFF,
  largestPart,
  norm,
  randomNumbers,
  scaled,
} from '../matrix/numbers.js';
import { invert } from './inverse.js';
import { Dense, range } from './matrix.js';
import { qr } from './qr.js';
import { svd } from './svd.js';
import { cholesky, solveUpper, solveUpperAdjoint } from './triangular.js';

export interface PerturbationProblem {
  readonly H: Dense;
  readonly rhs: Dense;
  /** The upper triangle of [X Z]ᴴ[X Z]. */
  readonly gram: Dense;
  /** The size of 1 in the units of X. */
  readonly identityWeight: number;
  /** A Y to improve on, and the columns of H that may have coefficients. */
  readonly known: Dense;
  readonly independent: readonly number[];
  /** The relative error of `gram`. */
  readonly noise: number;
}

const MOST_ITERATIONS = 40;

/** Undefined if there is no minimizer, or if rounding has left it no better than `known`. */
export function minimizePerturbation(problem: PerturbationProblem): Dense | undefined {
  const { H, rhs, known, independent } = problem;
  const first = range(0, rhs.cols);
  const kept = [...first, ...independent.map((j) => j + rhs.cols)];
  const gram = problem.gram.pick(kept, kept);
  for (const j of first) gram.re[j * gram.rows + j] += problem.identityWeight ** 2;
  const T = cholesky(gram, 16 * problem.noise);
  const negated = Dense.from(rhs.rows, rhs.cols, scaled(rhs, -1));
  const L = Dense.beside(negated, H).pick(range(0, H.rows), kept);
  const C = solveUpperAdjoint(T, L.adjoint()).adjoint();

  const start = Dense.identity(kept.length, rhs.cols);
  start.place(range(rhs.cols, kept.length), first, known.pick(independent, first));
  const knownSpace = qr(T.times(start)).Q;
  const best = leastSingularVectors(C, knownSpace);
  if (!(norm(C.times(best)) < norm(C.times(knownSpace)))) return undefined;
  const N = solveUpper(T, best);
  const top = N.rowsOf(0, rhs.cols);
  const { inverse, deficiency } = invert(top, Math.sqrt(problem.noise) * largestPart(top));
  if (deficiency > 0) return undefined;
  const Y = new Dense(known.rows, known.cols);
  Y.place(independent, first, N.rowsOf(rhs.cols, N.rows).times(inverse));
  return Y;
}

/**
 * By inverse iteration on a wider block, from `guess`. A whole SVD of the usual order, 250, would
 * take longer than the cycle.
 */
function leastSingularVectors(C: Dense, guess: Dense): Dense {
  const [order, count] = [C.cols, guess.cols];
  const { R } = qr(C);
  // An exact solution makes R singular; a tiny pivot in its place points to the same vector.
  const least = F64_ROUNDOFF ** 2 * largestPart(R);
  for (const i of range(0, order)) if (Math.hypot(...R.at(i, i)) < least) R.set(i, i, [least, 0]);
  const further = Math.min(order - count, count + 6);
  let block = Dense.beside(
    guess,
    Dense.from(order, further, randomNumbers(order * further, false, 0)),
  );
  let best = guess;
  for (let iteration = 0, before = Infinity; iteration < MOST_ITERATIONS; iteration++) {
    const { Q } = qr(solveUpper(R, qr(solveUpperAdjoint(R, block)).Q));
    const ascending = range(0, Q.cols).toReversed();
    block = Q.times(svd(R.times(Q)).V.pick(range(0, Q.cols), ascending));
    const previous = best;
    best = block.pick(range(0, order), range(0, count));
    const change = best.clone();
    addScaled(change, -1, previous.times(previous.adjoint().times(best)));
    // Once it has settled, rounding alone keeps the change from falling.
    if (norm(change) < 1e-13 || (norm(change) >= before && before < 1e-3)) break;
    before = norm(change);
  }
  return best;
}
