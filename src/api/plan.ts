// A choice of method and preconditioner, and the host set-up that goes with it.
import { type Csr, scaledMatrix } from '../matrix/csr.js';
import { largestPart, unitScale } from '../matrix/numbers.js';
import { METHODS, type MethodName } from '../methods/registry.js';
import type { Preconditioner } from '../preconditioners/preconditioner.js';
import { type PreconditionerName, PRECONDITIONERS } from '../preconditioners/registry.js';

export interface Plan {
  readonly method: MethodName;
  readonly preconditioner: PreconditionerName;
  readonly restart: number;
}

/** The system that the method sees. */
export interface Prepared {
  readonly plan: Plan;
  /** The caller's matrix times `scale`, a power of two. */
  readonly matrix: Csr;
  readonly scale: number;
  readonly preconditioner: Preconditioner | undefined;
}

export async function prepare(A: Csr, plan: Plan): Promise<Prepared> {
  const scale = unitScale(largestPart(A.values));
  const matrix = scaledMatrix(A, scale);
  const definite = METHODS[plan.method].hermitian ?? false;
  const preconditioner = await PRECONDITIONERS[plan.preconditioner]?.(matrix, { definite });
  return { plan, matrix, scale, preconditioner };
}
