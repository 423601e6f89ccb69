// Brings a matrix to size 1, by a power of two that rounds nothing, and results back again.
import { KrylovError } from '../errors.js';
import { largestPart, norm, type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import type { Preconditioner } from '../preconditioners/preconditioner.js';
import type { SystemMatrix } from './system-matrix.js';
import type { Transformed } from './transform.js';

/** The system that a method sees. Its matrix has been multiplied by `scale`. */
export interface ScaledSystem extends Transformed {
  readonly scale: number;
  /** A lower bound on the scaled norm, if that set the scale. Else 0. */
  readonly norm: number;
  readonly preconditioner?: Preconditioner | undefined;
  /** Where the matrix and its preconditioner were set up. */
  readonly setup: 'device' | 'host';
}

/** For problems in which a negligible row or column does no harm, as in least squares. */
export interface ByNorm {
  /** Steps of the power method. */
  readonly powerSteps: number;
  /** False for a square matrix whose adjoint is never applied. */
  readonly adjoint?: boolean;
  /** In the caller's units. It sets the scale if it exceeds the norm. */
  readonly damp?: number | undefined;
}

export function unchanged(matrix: SystemMatrix): Transformed {
  return { matrix, toInner: (r) => r, toOuter: (d) => d };
}

/** The largest gain seen while the `products` are applied in turn. */
export async function powerNorm(
  start: Numbers,
  products: readonly ((x: Numbers) => Promise<Numbers>)[],
): Promise<number> {
  let [largest, x] = [0, start];
  for (const product of products) {
    if (!(norm(x) > 0)) break;
    x = scaled(x, unitScale(norm(x)));
    const y = await product(x);
    [largest, x] = [Math.max(largest, norm(y) / norm(x)), y];
  }
  if (Number.isFinite(largest)) return largest;
  throw new KrylovError('invalid-matrix', 'A gives NaN or Infinity for a finite vector.');
}

/** Takes a result back to the caller's units, from which it was multiplied by both factors. */
export function unscaled(values: Numbers, factor: number, then: number): Numbers {
  const result = scaled(values, 1 / factor, 1 / then);
  if (largestPart(result) < Infinity) return result;
  throw new KrylovError('out-of-range', 'The solution overflows f64. Scale b down or A up.');
}
