// Asks whether a matrix on which a solve has failed is singular.
import { pseudoInverse, type PseudoInverse } from '../direct/pseudo-inverse.js';
import { multiply, type Csr } from '../matrix/csr.js';
import { addScaled, randomNumbers } from '../matrix/numbers.js';
import type { Pause } from '../yield.js';
import type { Rank } from './null-space.js';
import { type HelperFor, probedNullSpace } from './null-vectors.js';
import { defectOf } from './probing.js';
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
  if (inverse)
    return inverse.rank < A.cols && hasNullVector(A, inverse)
      ? { ...rank, pseudoInverse: inverse }
      : rank;
  const nullSpace = helperFor && (await probedNullSpace(A, helperFor));
  const larger = nullSpace && nullSpace.right.dimension > (known.nullSpace?.right.dimension ?? 0);
  return larger ? { ...rank, nullSpace } : rank;
}

/** QR may also lose rank on a matrix that is only ill-conditioned. */
function hasNullVector(A: Csr, inverse: PseudoInverse): boolean {
  const z = randomNumbers(A.cols, Boolean(A.values.im), 0);
  for (let pass = 0; pass < 2; pass++) addScaled(z, -1, inverse.solve(multiply(A, z)));
  return defectOf(A, z) <= RANK_TOLERANCES.exactDefect;
}
