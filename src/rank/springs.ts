// The rank as complete factors reveal it. Each pivot that vanishes gets a spring, and pushing on a
// spring moves the structure along a null vector.
import type { CompleteFactors } from '../direct/factors.js';
import { type Csr, multiply } from '../matrix/csr.js';
import { addScaled, zeros } from '../matrix/numbers.js';
import { Subspace } from './subspace.js';
import { RANK_TOLERANCES } from './tolerances.js';

/** Gives the share up to which pivots that have not vanished are only magnified rounding, or 0 if none is. */
export function noiseAmongPivots(factors: CompleteFactors): number {
  const { exactDefect, weak } = RANK_TOLERANCES;
  return factors.leastShare < weak ? factors.noise(exactDefect, weak) : 0;
}

export function nullSpaceBySprings(A: Csr, factors: CompleteFactors): Subspace {
  let space = Subspace.empty(A.cols);
  for (const row of factors.springs) {
    const push = zeros(A.rows, factors.complex);
    push.re[row] = 1;
    // Where little of a vector is new, its errors have grown, so that part is corrected once more.
    const z = space.remove(factors.solve(push));
    addScaled(z, -1, factors.solve(multiply(A, z)));
    space = space.with(z, 0);
  }
  return space;
}
