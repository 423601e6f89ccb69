// Asks whether a matrix on which a solve has failed is singular.
import { pseudoInverse } from '../direct/pseudo-inverse.js';
import { adjoint, multiply, type Csr } from '../matrix/csr.js';
import { addScaled, randomNumbers, norm } from '../matrix/numbers.js';
import { findAsymmetry } from '../matrix/survey.js';
import type { Pause } from '../yield.js';
import { connectedParts } from './constants.js';
import type { Rank } from './null-space.js';
import { type HelperFor, probedNullSpace, nullSpaceOf } from './null-vectors.js';
import { type ConsistentSolver, probeParts } from './probing.js';
import { Subspace } from './subspace.js';
import { RANK_TOLERANCES } from './tolerances.js';

/** Beyond this, a few more solves take less time than QR. */
const QR_WORK = 1e8;

/** A small matrix gives its pseudo-inverse, and a large one its null spaces if there is a helper. */
export async function examine(
  A: Csr,
  known: Rank,
  helperFor: HelperFor | undefined,
  pause: Pause,
): Promise<Rank> {
  const rank = { ...known, examined: true };
  const inverse = await pseudoInverse(A, QR_WORK, pause);
  if (inverse) {
    if (inverse.rank === A.cols) return rank;
    // QR may also lose rank on a matrix that is only ill-conditioned.
    const lost = await probeParts(A, inverse, connectedParts(A));
    return lost.dimension > 0 ? { ...rank, lost, pseudoInverse: inverse } : rank;
  }
  const nullSpace = helperFor && (await probedNullSpace(A, helperFor));
  const larger = nullSpace && nullSpace.right.dimension > (known.nullSpace?.right.dimension ?? 0);
  return larger ? { ...rank, nullSpace } : rank;
}

/**
 * Follows up pivots that have `vanished`, or nearly so. The factors have springs in their places, so
 * `inverses`, which solve with them for A and for Aᴴ, solve every consistent system.
 */
export async function examineByFactors(
  A: Csr,
  known: Rank,
  inverses: readonly [ConsistentSolver, ConsistentSolver],
  vanished: boolean,
): Promise<Rank> {
  const rank = { ...known, askedFactors: true };
  const parts = connectedParts(A);
  const right = await probeParts(A, inverses[0], parts);
  const named = known.nullSpace?.given ? known.nullSpace.right : undefined;
  if (right.dimension <= (known.nullSpace?.right.dimension ?? 0)) {
    if (!vanished) return rank;
    // The lost direction is no null vector, but too close to one for the factors to resolve it.
    const z = randomNumbers(A.cols, Boolean(A.values.im), 0);
    addScaled(z, -1, await inverses[0].solve(multiply(A, z), 0));
    const weak = (known.nullSpace?.right ?? right).remove(z);
    const isNew = norm(weak) > RANK_TOLERANCES.nullShare * Math.max(1, norm(z));
    const start = named ? Subspace.empty(A.cols) : (known.nullSpace?.right ?? right);
    return isNew ? { ...rank, lost: start.with(weak, 0) } : rank;
  }
  if (named) return { ...rank, lost: beyond(right, named) };
  const left = findAsymmetry(A) ? await probeParts(adjoint(A), inverses[1], parts) : right;
  return left.dimension === right.dimension
    ? { ...rank, nullSpace: nullSpaceOf(right, left) }
    : { ...rank, lost: right };
}

/** The part of a subspace that is orthogonal to a smaller one inside it. */
function beyond(whole: Subspace, part: Subspace): Subspace {
  let rest = Subspace.empty(whole.coordinates.cols);
  for (let j = 0; j < whole.dimension; j++) {
    const vector = rest.remove(part.remove(whole.vector(j)));
    if (norm(vector) > Math.sqrt(RANK_TOLERANCES.toleratedDefect)) rest = rest.with(vector, 0);
  }
  return rest;
}
