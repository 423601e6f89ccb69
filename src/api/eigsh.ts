// The entry point for Hermitian eigenproblems.
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import { requireHermitian } from '../matrix/csr.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import type { Vector } from '../matrix/values.js';
import { checkOptions, integer, oneOf, optionError, type Rules } from '../option-checks.js';
import { DEVICE_RULES, STOP_RULES } from './options.js';
import { type Overrides, Placement } from './placement.js';
import { parseSystem } from './system-matrix.js';
import type { Attempt, Configuration, DeviceOptions, StopOptions } from './types.js';

export interface EigshOptions extends DeviceOptions, StopOptions {
  /** How many eigenpairs. Default 6, or n if that is less. */
  k?: number;
  /** Default 'largest'. 'largest' and 'smallest' are algebraic. */
  which?: 'largest' | 'smallest' | 'magnitude';
  /** Vectors multiplied at once, from 1 to 8. Default 4, or k if that is less. */
  blockSize?: number;
  /** Vectors in the Lanczos basis. Default k + 1 + 20·blockSize. */
  basisSize?: number;
}

export interface EigshResult<X = Vector> extends Pick<Configuration, 'precision' | 'backend'> {
  /** Most wanted first, each as often as it occurs. */
  values: number[];
  /** Orthonormal. */
  vectors: X[];
  /** ‖Av − λv‖₂ of each pair, recomputed in f64. */
  residuals: number[];
  converged: boolean;
  reason: 'converged' | 'max-iterations' | 'stagnation';
  /** Block steps. */
  iterations: number;
  matvecs: number;
  attempts: Pick<Attempt, 'precision' | 'backend' | 'iterations' | 'outcome'>[];
}

const RULES: Rules<EigshOptions> = {
  k: integer(1),
  which: oneOf(['largest', 'smallest', 'magnitude']),
  blockSize: integer(1, MAX_BLOCK_WIDTH),
  basisSize: integer(1),
  ...STOP_RULES,
  maxIterations: integer(1),
  ...DEVICE_RULES,
};

/** A few extreme eigenvalues and eigenvectors of a real symmetric or Hermitian matrix. */
export function eigsh<X extends Vector>(
  A: SparseMatrix<X>,
  options?: EigshOptions,
): Promise<EigshResult<X>>;
export function eigsh(
  A: LinearOperator & { complex?: false },
  options?: EigshOptions,
): Promise<EigshResult<Float64Array>>;
export function eigsh(
  A: SparseMatrix | LinearOperator,
  options?: EigshOptions,
): Promise<EigshResult>;
export function eigsh(
  A: SparseMatrix | LinearOperator,
  options?: EigshOptions,
): Promise<EigshResult> {
  return eigshWith(A, options, {});
}

export async function eigshWith(
  input: SparseMatrix | LinearOperator,
  given: EigshOptions | undefined,
  overrides: Overrides,
): Promise<EigshResult> {
  const A = parseSystem(input);
  const options = checkOptions(given, RULES, 'eigsh');
  const { k = Math.max(1, Math.min(6, A.rows)), which = 'largest' } = options;
  const { blockSize = Math.min(4, k) } = options;
  const { basisSize = k + 1 + 20 * blockSize } = options;
  if (k > A.rows)
    throw optionError(`Option k is ${k}, but the matrix has only ${A.rows} eigenvalues.`);
  if (basisSize < k + 2 * blockSize) {
    throw optionError(
      `Option basisSize is ${basisSize}, but must be at least k + 2·blockSize = ${k + 2 * blockSize}.`,
    );
  }
  requireHermitian(A, 'eigsh', 'Symmetrize the matrix first.');
  options.signal?.throwIfAborted();
  const placement = new Placement(options, overrides, Boolean(A.free));
  const [{ EigenSearch }] = await Promise.all([import('./eigen-search.js'), placement.choose(A)]);
  // A caller's shader has no float pairs to offer.
  const precision = A.free && options.device ? 'f32' : options.precision;
  const search = new EigenSearch(A, placement, {
    ...options,
    precision,
    k,
    which,
    blockSize,
    basisSize,
  });
  return search.run().finally(() => search.product.release());
}
