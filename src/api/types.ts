// The options and results of the linear solvers.
import type { Profile } from '../backends/webgpu/profile.js';
import type { KrylovErrorCode } from '../errors.js';
import type { Values, Vector } from '../matrix/values.js';
import type { MethodName } from '../methods/registry.js';
import type { PreconditionerOption } from '../preconditioners/spec.js';

export type Precision = 'mixed' | 'f32' | 'extended';

export type StopReason = 'converged' | 'max-iterations' | 'breakdown' | 'stagnation' | 'diverged';

export interface Progress {
  iteration: number;
  /** The method's present estimate of the relative residual. */
  residual: number;
}

/** Where and in which arithmetic a problem is solved. */
export interface DeviceOptions {
  /** Default 'mixed'. The CPU back end always computes in f64. */
  precision?: Precision;
  /** Default 'auto'. 'webgpu' never falls back to the CPU. */
  backend?: 'auto' | 'webgpu' | 'cpu';
  /** The application's device. It implies backend 'webgpu', and is never destroyed here. */
  device?: GPUDevice;
  /** The most bytes to allocate for matrices and vectors. Default 4 GiB. */
  memoryLimit?: number;
  /** Kernel shapes for WebGPU. 'tune' times a few on the device; pass the result's `profile` next time. */
  profile?: Profile | 'tune';
}

/** When to stop. These may change from one solve to the next. */
export interface StopOptions {
  /** Default 1e-8, or 1e-5 in precision 'f32'. */
  rtol?: number;
  /** Default 0. */
  atol?: number;
  /** Krylov steps in all, never restart cycles. Default 10·n, kept between 1,000 and 50,000. */
  maxIterations?: number;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export interface RunOptions<Start = Values> extends StopOptions {
  /** The starting guess. Default zero. */
  x0?: Start;
}

export interface SolveOptions<Start = Values> extends DeviceOptions, RunOptions<Start> {
  method?: MethodName | 'auto';
  /** Default 'auto' with method 'auto', else 'none'. */
  preconditioner?: PreconditionerOption | 'auto';
  /** Steps per cycle of the GMRES family. Default 30. */
  restart?: number;
}

/** What ran. */
export interface Configuration {
  method: MethodName;
  preconditioner: string;
  precision: Precision | 'f64';
  backend: 'webgpu' | 'cpu';
}

/** A stretch of a solve in one configuration. */
export interface Attempt extends Configuration {
  /** Whether 'auto' scaled the rows and columns, and whether it renumbered the unknowns. */
  equilibrated: boolean;
  reordered: boolean;
  iterations: number;
  /** Why it ended: a reason, 'rounding' before a rise in precision, or the code of an error. */
  outcome: StopReason | 'rounding' | KrylovErrorCode;
}

export interface Verdict {
  /** True only if ‖b − Ax‖₂ ≤ max(rtol·‖b‖₂, atol), recomputed in f64 for the returned x. */
  converged: boolean;
  reason: StopReason;
  iterations: number;
  /** ‖b − Ax‖₂/‖b‖₂, recomputed. */
  relativeResidual: number;
}

export interface SolveResult<X = Vector> extends Verdict, Configuration {
  x: X;
  /** Products of A with a vector, residual checks included. */
  matvecs: number;
  /** The method's estimate of the relative residual at the start and after each step. */
  history: number[];
  /** Every configuration that ran, in order. The last is the one that the result names. */
  attempts: Attempt[];
  /** The kernel shapes in use on WebGPU. */
  profile?: Profile;
  /** Milliseconds. */
  timings: { setup: number; solve: number; total: number };
}

/** `iterations`, `relativeResidual` and `history` are those of the worst column. */
export interface SolveManyResult<X = Vector> extends SolveResult<X[]> {
  columns: Verdict[];
}
