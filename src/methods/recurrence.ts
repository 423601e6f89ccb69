// What a short-recurrence method has to describe. Stopping, residual replacement and recovery
// from breakdown are added round it, in drivers/recurrence.ts.
import type { Machine } from '../backends/backend.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step, Summand } from '../scheduler/step.js';
import type { System } from './system.js';

/** Besides these, a vanishing divisor sets BREAKDOWN. Zero is not used: it is an empty buffer. */
export const State = {
  running: 1,
  /** The carried residual has to be compared with the true one. */
  check: 2,
  converged: 3,
  limit: 4,
  /** The carried residual has lost touch with the true one, or must be confirmed by a restart. */
  drifted: 5,
  stalled: 6,
  diverged: 7,
  /** For one lane to start while others run. */
  starting: 8,
} as const;

/** Records work on the coefficients of CG, or of the BiCG within a product method. */
export interface Listener {
  /** α of a step, with the ρ that is its numerator. */
  stepLength(step: Step, alpha: Scalar, rho: Scalar): void;
  /** The β between two steps. */
  ratio(step: Step, beta: Scalar): void;
}

export interface RecurrenceSystem extends System {
  /** The method adds its corrections to x, and must not read it otherwise. */
  readonly x: Block;
  /** The residual of x. The method changes it only through `updateResidual`. */
  readonly r: Block;
  /** Whether a product method should count the two halves of its step apart. */
  readonly halfSteps?: boolean | undefined;
  readonly listener?: Listener | undefined;
  /** Whether smoothing follows the changes of r. If not, a block method may change r directly. */
  readonly followed?: boolean;
  /** r = Σ terms, of which r is one. Smoothing takes the change of r from the terms. */
  readonly updateResidual: (step: Step, ...terms: Summand[]) => void;
  /** Ends a step within `advance`, at a point where x and r agree. */
  readonly midpoint: (step: Step) => void;
}

export interface Recurrence {
  readonly productsPerStep: number;
  /** One more than the midpoints of `advance`. Default 1. */
  readonly stepsPerAdvance?: number | undefined;
  /** Set before `start`: to the caller's vector, to r, or to a random one if r broke down at once. */
  readonly shadow?: Block | undefined;
  /** Its coefficients are matrices that mix the columns, so those of its smoothing may be too. */
  readonly mixesColumns?: boolean;
  /** Registers whose values after each step are traced. */
  readonly traces?: Readonly<Record<string, Scalar>> | undefined;
  /** The norm whose peaks cause the rounding errors, if that is not the norm of r. */
  readonly roughNorm?: Scalar | undefined;
  /** Of a method that minimizes an energy: what its latest step took off that. */
  readonly descent?: Scalar | undefined;
  /** Of a method for definite systems: values with the sign of pᴴAp, for directions p of its latest step. */
  readonly curvatures?: readonly Scalar[] | undefined;
  /** Fills tables from the host, before a round. */
  prepare?(machine: Machine): void;
  /** Prepares the first step from r. */
  start(step: Step): void;
  /** Updates x and r. */
  advance(step: Step): void;
  /** Follows a replacement of r by the true residual, at the cost of one product. */
  replaced?: (step: Step) => void;
  /**
   * Prepares the next step from r, which may have been replaced by the true residual since
   * `advance`. A method without it cannot take a replacement, and is restarted instead.
   */
  redirect?: ((step: Step) => void) | undefined;
}

export type RecurrenceMethod = (system: RecurrenceSystem) => Recurrence;

/** A system whose x and r nothing else follows. */
export function recurrenceSystem({ space, A, M }: System, x: Block, r: Block): RecurrenceSystem {
  return {
    space,
    A,
    M,
    x,
    r,
    updateResidual: (step, ...terms) => step.sum(r, ...terms),
    midpoint() {},
  };
}
