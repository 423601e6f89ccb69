// Brings a matrix to size 1, by a power of two that rounds nothing, and results back again.
import type { BackendName } from '../backends/backend.js';
import { KrylovError } from '../errors.js';
import { largestPart, norm, type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import type { Transformed } from './transform.js';

/** Asks for the scale to come from the norm, which suits least squares and singular values. */
export interface ByNorm {
  /** Steps of the power method. */
  readonly powerSteps: number;
  /** The damping, in the caller's units. It sets the scale if it exceeds the norm. */
  readonly damp?: number | undefined;
  /** The default is the GPU, if there is one. */
  readonly backend?: BackendName;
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
