// What is known of the null spaces of a singular system.
import type { Subspace } from '../matrix/subspace.js';
import type { Diagnosis } from './types.js';

export interface NullSpace {
  /** Of A, and of Aᴴ. Corrections are kept clear of the first, and residuals of the second. */
  readonly right: Subspace;
  readonly left: Subspace;
  /** Whether the caller named it, and so asked for the part of b in the range only. */
  readonly given: boolean;
  /** ‖Az‖ over ‖|A|·|z|‖, where that is more than rounding in f64. Else 0. */
  readonly defect: number;
  /** Positive at unknowns that would make A regular if they were tied to the ground. */
  anchors(): Float64Array;
}

export function inconsistent(share: number): Diagnosis {
  return {
    code: 'inconsistent',
    message:
      `The matrix is singular and ${share.toExponential(1)} of b lies outside its range, so there is ` +
      'only a least-squares solution. Balance the load, add a boundary value, or give the option ' +
      'nullSpace to solve for the rest of b.',
  };
}
