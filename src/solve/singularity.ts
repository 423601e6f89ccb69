// Asks whether a matrix on which a solve has failed is singular.
import { pseudoInverse, type PseudoInverse } from '../direct/pseudo-inverse.js';
import { multiply, type Csr } from '../matrix/csr.js';
import { addScaled, randomNumbers } from '../matrix/numbers.js';
import { DEFECT, defectOf } from '../matrix/probing.js';
import type { NullSpace } from '../problem/null-space.js';
import type { Pause } from '../yield.js';
import type { HelperFor } from './null-vectors.js';
import { probedNullSpace } from './null-vectors.js';

/** Beyond this, a few more solves take less time than QR. */
const QR_WORK = 1e8;

/** A small matrix gives its pseudo-inverse, and a large one its null spaces. */
export type Singularity =
  | { readonly inverse: PseudoInverse; readonly nullSpace?: undefined }
  | { readonly inverse?: undefined; readonly nullSpace: NullSpace };

export async function examine(
  A: Csr,
  helperFor: HelperFor | undefined,
  pause: Pause,
): Promise<Singularity | undefined> {
  const inverse = await pseudoInverse(A, QR_WORK, pause);
  if (inverse) return inverse.rank < A.cols && hasNullVector(A, inverse) ? { inverse } : undefined;
  const nullSpace = helperFor && (await probedNullSpace(A, helperFor));
  return nullSpace && { nullSpace };
}

/** QR may also lose rank on a matrix that is only ill-conditioned. */
function hasNullVector(A: Csr, inverse: PseudoInverse): boolean {
  const z = randomNumbers(A.cols, Boolean(A.values.im), 0);
  for (let pass = 0; pass < 2; pass++) addScaled(z, -1, inverse.solve(multiply(A, z)));
  return defectOf(A, z) <= DEFECT.exact;
}
