// The entry point for singular value problems.
import { DEVICE_RULES, STOP_RULES } from '../api/options.js';
import { parseAnyShape } from '../api/system-matrix.js';
import type { DeviceOptions, StopOptions, StopReason } from '../api/types.js';
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import type { Matrix, RealMatrix } from '../matrix/linear-operator.js';
import type { Vector } from '../matrix/values.js';
import { checkOptions, integer } from '../option-checks.js';
import type { Provenance } from './scaled-matrix.js';

export interface SvdsOptions extends DeviceOptions, StopOptions {
  /** How many triplets. Default 6, or as many as there are. */
  k?: number;
  /** Vectors multiplied at once, from 1 to 8. Default 4, or k if that is less. */
  blockSize?: number;
  /** Vectors in each of the two bases. Default k + 1 + 12·blockSize. */
  basisSize?: number;
}

export interface SvdsResult<X = Vector> extends Provenance {
  /** Largest first, each as often as it occurs. */
  values: number[];
  /** Orthonormal, with A·right[i] = values[i]·left[i]. */
  left: X[];
  right: X[];
  /** ‖Aᴴu − σv‖₂ or ‖Av − σu‖₂ of each triplet in f64; the other is zero but for rounding. */
  residuals: number[];
  converged: boolean;
  reason: StopReason;
  /** Block steps. */
  iterations: number;
  /** Products of A or Aᴴ with a vector, checks included. */
  matvecs: number;
}

/** The largest singular values of A, with their left and right vectors. */
export function svds(A: RealMatrix, options?: SvdsOptions): Promise<SvdsResult<Float64Array>>;
export function svds(A: Matrix, options?: SvdsOptions): Promise<SvdsResult>;
export async function svds(input: Matrix, given?: SvdsOptions): Promise<SvdsResult> {
  const A = parseAnyShape(input);
  const rules = {
    k: integer(1),
    blockSize: integer(1, MAX_BLOCK_WIDTH),
    basisSize: integer(1),
    ...STOP_RULES,
    maxIterations: integer(1),
    ...DEVICE_RULES,
  };
  const options = checkOptions(given, rules, 'svds');
  return (await import('./triplet-search.js')).findTriplets(A, options);
}
