// The entry point for linear least squares.
import { DEVICE_RULES, RUN_RULES } from '../api/options.js';
import type { Overrides } from '../api/placement.js';
import { parseAnyShape } from '../api/system-matrix.js';
import type { DeviceOptions, RunOptions, StopReason } from '../api/types.js';
import type { Matrix, RealMatrix } from '../matrix/linear-operator.js';
import { parseVector, type Values, type Vector } from '../matrix/values.js';
import { BOOLEAN, checkOptions, NON_NEGATIVE, oneOf } from '../option-checks.js';
import type { Provenance } from './scaled-matrix.js';

export interface LstsqOptions<Start = Values> extends DeviceOptions, RunOptions<Start> {
  /** Default 'lsqr'. */
  method?: 'lsqr' | 'lsmr' | 'cgls';
  /** Minimizes ‖b − Ax‖² + damp²·‖x‖², whatever `x0` is. Default 0. */
  damp?: number;
  /** Keeps the Krylov basis and holds it orthogonal: fewer steps, more memory. Default false. */
  reorthogonalize?: boolean;
}

export interface LstsqResult<X = Vector> extends Provenance {
  x: X;
  /** True only if `normalResidual` meets the tolerance. */
  converged: boolean;
  reason: StopReason;
  iterations: number;
  /** Products of A or Aᴴ with a vector, checks included. */
  matvecs: number;
  /** ‖b − Ax‖₂, recomputed in f64. */
  residualNorm: number;
  /** ‖b − Ax‖₂/‖b‖₂. */
  relativeResidual: number;
  /** ‖Aᴴ(b − Ax) − damp²·x‖₂/‖Aᴴb‖₂, recomputed in f64. */
  normalResidual: number;
  /** The method's estimate of `normalResidual` at the start and after each step. */
  history: number[];
  method: NonNullable<LstsqOptions['method']>;
}

/** Minimizes ‖b − Ax‖₂ for A of any shape and rank. From a zero start, x is the shortest minimizer. */
export function lstsq(
  A: RealMatrix,
  b: ArrayLike<number>,
  options?: LstsqOptions<ArrayLike<number>>,
): Promise<LstsqResult<Float64Array>>;
export function lstsq(A: Matrix, b: Values, options?: LstsqOptions): Promise<LstsqResult>;
export function lstsq(A: Matrix, b: Values, options?: LstsqOptions): Promise<LstsqResult> {
  return lstsqWith(A, b, options, {});
}

export async function lstsqWith(
  input: Matrix,
  data: Values,
  given: LstsqOptions | undefined,
  overrides: Overrides,
): Promise<LstsqResult> {
  const A = parseAnyShape(input);
  const b = parseVector(data, 'b', A.rows);
  const rules = {
    method: oneOf(['lsqr', 'lsmr', 'cgls']),
    damp: NON_NEGATIVE,
    reorthogonalize: BOOLEAN,
    ...RUN_RULES,
    ...DEVICE_RULES,
  };
  const options = checkOptions(given, rules, 'lstsq');
  const x0 = options.x0 === undefined ? undefined : parseVector(options.x0, 'x0', A.cols);
  return (await import('./refinement.js')).minimize(A, b, x0, options, overrides);
}
