// One run of a method from zero, and what it tells the host on the way.
import type { Numbers } from '../matrix/numbers.js';
import type { BatchRun } from '../scheduler/batches.js';

/** Each nonzero right-hand side arrives at about this norm, mid-way in the range of its square. */
export const RHS_NORM = 2 ** 20;
/** Squares of residual norms up to this stay within f32. */
export const DIVERGED_NORM = 1e11 * RHS_NORM;

/** How one column of a round relates to the caller's system. */
export interface Origin {
  readonly b: Numbers;
  /** The iterate that the round corrects, and its residual. */
  readonly x: Numbers;
  readonly r: Numbers;
  /** What 1 in a residual, and in a solution, of the method is to the caller. */
  readonly residualUnit: number;
  readonly solutionUnit: number;
}

/** One run of a method on the right-hand sides now in `rhs`. */
export interface Round extends BatchRun {
  /** The residual norm to reach in each column. */
  readonly targets: readonly number[];
  /** One for each column in use. Any further columns of `rhs` are zero. */
  readonly origins: readonly Origin[];
  /** The caller's tolerance, for a criterion. */
  readonly rtol: number;
  /** A criterion aims at this share of what it allows; below 1 after an unconfirmed claim. */
  readonly margin: number;
  readonly maxSteps: number;
  /** Go on to `maxSteps` even without progress. */
  readonly exhaustive: boolean;
  /** Give up after this many steps that fail to halve the residual. */
  readonly patience: number;
  /** Counts a step, with the method's residual norm for each column that took it; NaN if it has none. */
  addStep(norms: readonly (number | undefined)[]): void;
  addProducts(count: number): void;
  /** Appends to a series of the result. One whose name ends in Residual is made relative. */
  trace(name: string, value: number): void;
  afterBatch(): void;
  /** Tells that a method for definite systems has met curvatures of both signs. */
  indefinite?(): void;
  /** Whether some diagonal entry of A is known to be positive, which is a positive curvature too. */
  hasPositiveDiagonal?(): boolean;
}

/** 'converged' is only the method's claim. 'rounding' is stagnation that precision may cure. */
export type Ending =
  'converged' | 'max-iterations' | 'breakdown' | 'stagnation' | 'rounding' | 'diverged';

/** The norms of a step that one column took alone. */
export function inLane(lane: number, norm: number): (number | undefined)[] {
  return [...Array<undefined>(lane), norm];
}

export function isResidual(trace: string): boolean {
  return trace.endsWith('Residual');
}

export function traceAll(round: Round, values: Record<string, number> | undefined): void {
  for (const name in values) round.trace(name, values[name]);
}
