// The options and the result of regularize.
import type { Values, Vector } from '../matrix/values.js';
import type { DeviceOptions, Provenance, RunOptions, StopReason } from '../problem/types.js';
import type { SpectralPreconditioner } from './lanczos-preconditioner.js';
import type { RULES } from './rules.js';
import type { RegularizeMethod } from './trace.js';

export type RegularizeRule = keyof typeof RULES;

export interface RegularizeOptions<In = Values, X = Vector> extends DeviceOptions, RunOptions<In> {
  /** ‖b − exact data‖₂, if it is known. */
  noiseNorm?: number;
  /** The iteration whose early stop regularizes. Default 'cgls'. */
  method?: RegularizeMethod;
  /** The default depends on the method, and on whether `noiseNorm` is given. */
  rule?: RegularizeRule;
  /** The rules take the noise norm to be this many times `noiseNorm`. Default 1. */
  safety?: number;
  /** Up to 8 vectors that the solution is thought to contain. They join the search space. */
  prior?: readonly In[];
  /** For 'cgls': prefers solutions with a small derivative of this order, from 1 to 3. */
  smoothingPrior?: number;
  /** The result of `lanczosPreconditioner`, for 'cgls'. */
  preconditioner?: SpectralPreconditioner;
  /** Adds the penalty damp²·‖x‖². 'search' lowers it until the residual is down to the noise. */
  damp?: number | 'search';
  /** For the GMRES family: minimal or quasi-minimal residual smoothing. */
  smoothing?: 'mr' | 'qmr';
  /** The step length of 'landweber' (default 1/‖A‖²) and 'implicit' (default 100/‖A‖²). */
  stepSize?: number;
  /** Keeps the basis of 'cgls' or 'cgme' orthogonal. Default: if it is small, or smaller than A. */
  reorthogonalize?: boolean;
  /**
   * The most steps to take.
   * Default 200; less for the GMRES family, and more for 'landweber' and the search for `damp`.
   */
  maxIterations?: number;
  /** Gets every iterate, at the price of a readback per step. A promise is awaited. */
  onIterate?: (iterate: {
    /** The steps taken so far. */
    iteration: number;
    /** The present iterate. */
    x: X;
  }) => unknown;
}

export interface RegularizeResult<X = Vector> extends Provenance {
  /** The iterate that the rule chose, or the last one if it chose none. */
  x: X;
  /** Whether the rule chose an iterate, and its residual in f64 bears the choice out. */
  converged: boolean;
  /** Why the work ended. */
  reason: StopReason;
  /** The step that `x` is from. */
  iterations: number;
  /** The relative residual at the start and after each step, those that the rule looked ahead included. */
  history: number[];
  /** ‖b − Ax‖₂, recomputed in f64. */
  residualNorm: number;
  /** ‖b − Ax‖₂/‖b‖₂. */
  relativeResidual: number;
  /** The damping in use: as given, as found by 'search', or 0. */
  damp: number;
  /** The method that gave the result. */
  method: RegularizeMethod;
  /** The rule that chose the step to stop at. */
  rule: RegularizeRule;
}
