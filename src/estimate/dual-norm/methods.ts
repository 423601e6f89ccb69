// The methods that work in the dual norm, and what each asks of the matrix.
import { iterateDualRecurrence } from '../../drivers/dual-recurrence.js';
import { KrylovError } from '../../errors.js';
import type { Csr } from '../../matrix/csr.js';
import { largestPart } from '../../matrix/numbers.js';
import { matrixSum } from '../../matrix/products.js';
import { findAsymmetry, requireHermitian } from '../../matrix/survey.js';
import { dualGmres } from '../../methods/dual-norm/gmres.js';
import { dualMinres, threeTermFom, threeTermGmres } from '../../methods/dual-norm/three-term.js';
import { type SystemMatrix, hasEntries } from '../../operators/system-matrix.js';
import { oneOf } from '../../option-checks.js';
import type { Spec } from '../../preconditioners/spec.js';
import { hermitianPartOf } from './norm-matrix.js';

export const DUAL_METHODS = {
  minres: iterateDualRecurrence(dualMinres),
  gmres: dualGmres,
  'three-term-gmres': iterateDualRecurrence(threeTermGmres),
  'three-term-fom': iterateDualRecurrence(threeTermFom),
};

export type DualMethodName = keyof typeof DUAL_METHODS;

export const DUAL_METHOD = oneOf(['auto', ...Object.keys(DUAL_METHODS)]);
export const DEFAULT_RESTART = 100;

/** Assembly in another order leaves entries a few roundings apart. */
const SAME = 1e-10;

export function isSameMatrix(A: Csr, B: Csr): boolean {
  return largestPart(matrixSum(A, -1, B).values) <= SAME * largestPart(A.values);
}

export const isThreeTerm = (name: string): boolean => name.startsWith('three-term');

/** Checks a named method. An operator is taken at its word. */
export function chooseMethod(
  wish: DualMethodName | 'auto',
  A: SystemMatrix,
  H: Csr,
  inverse: Spec | undefined,
): DualMethodName {
  if (!hasEntries(A)) return wish === 'auto' ? 'gmres' : wish;
  const ownsNorm = (): boolean => isSameMatrix(H, hermitianPartOf(A));
  // Three terms suffice only if H⁻¹ is applied nearly exactly, which a preconditioner does not do.
  const accurate = !inverse || inverse.type === 'solver' || inverse.type === 'lu';
  if (wish === 'auto' && !findAsymmetry(A)) return 'minres';
  if (wish === 'auto') return accurate && ownsNorm() ? 'three-term-gmres' : 'gmres';
  if (wish === 'minres') requireHermitian(A, "Method 'minres'", "Use 'gmres'.");
  if (!isThreeTerm(wish) || ownsNorm()) return wish;
  throw new KrylovError(
    'unsuitable-matrix',
    `Method '${wish}' needs H to be the symmetric part of A. Leave H out, or use 'gmres'.`,
  );
}
