// Norms that a positive definite matrix or its inverse defines.
import type { CompleteFactors } from '../direct/factors.js';
import { KrylovError } from '../errors.js';
import { norm, type Numbers, realDot, scaled, unitScale } from '../matrix/numbers.js';
import { inverseBy } from '../direct/inverse.js';
import type { Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';

export function notDefinite(): KrylovError {
  return new KrylovError(
    'unsuitable-matrix',
    'The matrix of the norm, which is H or else the symmetric part of A, is not positive definite. ' +
      'A saddle-point system needs the option H.',
  );
}

/** The root of the real part of xᴴ·map(x), at any scale of x. */
export async function formNorm(
  x: Numbers,
  map: (x: Numbers) => Numbers | Promise<Numbers>,
): Promise<number> {
  if (norm(x) === 0) return 0;
  const scale = unitScale(norm(x));
  const unit = scaled(x, scale);
  const square = realDot(unit, await map(unit));
  if (square > 0) return Math.sqrt(square) / scale;
  throw notDefinite();
}

/**
 * C₂·‖x‖_H, but no more than the equation allows: it is at most the dual norm of A·x if C₂ is right.
 * Without this, an x that drifts along a null space would pass for accurate.
 */
export function credibleSize(size: number, rhsDualNorm: number, dualNorm: number): number {
  return Math.min(size, 2 * (rhsDualNorm + dualNorm));
}

export interface InverseNorm {
  attach(space: Workspace): Operator;
  norm(r: Numbers): Promise<number>;
}

export function factoredInverse(factors: CompleteFactors): InverseNorm {
  const inverse = inverseBy(factors);
  return {
    attach: (space) => inverse.attach(space, 1),
    norm: (r) => formNorm(r, (unit) => factors.solve(unit)),
  };
}
