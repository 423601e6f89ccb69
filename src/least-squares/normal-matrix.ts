// Preconditioners for least squares, which are those of AᴴA + damp²·I.
import { factorize } from '../direct/factorize.js';
import type { CompleteFactors } from '../direct/factors.js';
import { KrylovError } from '../errors.js';
import { adjoint, scaledMatrix, transpose, type Csr } from '../matrix/csr.js';
import { unitScale } from '../matrix/numbers.js';
import { matrixSum, multiplying, productCost } from '../matrix/products.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { rowSurvey, signedSizes } from '../matrix/survey.js';
import { setupContext, type Preconditioner } from '../preconditioners/preconditioner.js';
import type { Spec } from '../preconditioners/spec.js';
import { setUp } from '../problem/preconditioner-set-up.js';
import type { SystemMatrix } from '../problem/system-matrix.js';
import { paced, type Pause } from '../yield.js';

/** Makes the preconditioner for a problem whose A is the caller's times `scale`. */
export type NormalPreconditioner = {
  readonly type: string;
  setUp(scale: number): Promise<Preconditioner | undefined>;
};

/** Cholesky is tried if it costs no more than this many products with A for each column's root. */
const PRODUCTS_PER_ROOT = 300;
/** A smaller pivot has lost the digits that refinement needs. */
const LEAST_SHARE = 1e-11;

export async function normalMatrix(A: Csr, damp: number, pause: Pause): Promise<Csr> {
  const product = await paced(multiplying(adjoint(A), A, true), pause);
  if (damp === 0) return product;
  return matrixSum(product, damp ** 2, diagonalMatrix({ re: new Float64Array(A.cols).fill(1) }));
}

export function named(
  spec: Spec,
  A: SystemMatrix,
  damp: number,
  pause: Pause,
): NormalPreconditioner {
  return {
    type: spec.type,
    async setUp(scale) {
      const context = { ...setupContext(scale ** 2, pause), hermitian: true };
      const own = scaledMatrix(A, scale);
      const needsEntries = !['matrix', 'operator'].includes(spec.type);
      const matrix =
        spec.type === 'jacobi' || !needsEntries
          ? squaredColumns(own, damp * scale)
          : await normalMatrix(own, damp * scale, pause);
      return setUp(spec, matrix, context);
    },
  };
}

/** The diagonal of the normal matrix, with 1 for an empty column. */
function squaredColumns({ cols, colIdx, values }: Csr, damp: number): Csr {
  const [sums, sizes] = [new Float64Array(cols).fill(damp ** 2), signedSizes(values)];
  for (let k = 0; k < colIdx.length; k++) sums[colIdx[k]] += sizes[k] ** 2;
  return diagonalMatrix({ re: sums.map((sum) => sum || 1) });
}

export interface NormalFactors {
  readonly factors: CompleteFactors;
  /** Of A. */
  readonly scale: number;
  readonly normal: Csr;
}

/** Whether the pivots stand clear of rounding, if the rows differ in size by `spread`. */
export function hasFullRank({ factors }: NormalFactors, spread: number = 1): boolean {
  return factors.nullity === 0 && factors.leastShare > LEAST_SHARE * spread ** 2;
}

/** Undefined unless they are worth their cost. */
export async function normalFactors(
  A: Csr,
  damp: number,
  memoryLimit: number,
  pause: Pause,
): Promise<NormalFactors | undefined> {
  const maxWork = PRODUCTS_PER_ROOT * Math.sqrt(A.cols) * A.colIdx.length;
  const { longest, largest } = rowSurvey(A);
  const formable = longest <= 100 || productCost(transpose(A), A) <= maxWork / 100;
  if (!formable || (A.rows < A.cols && damp === 0)) return undefined;
  const scale = unitScale(Math.max(largest, damp));
  const normal = await normalMatrix(scaledMatrix(A, scale), damp * scale, pause);
  try {
    const factors = await factorize(normal, { pause, memoryLimit, maxWork, only: 'cholesky' });
    return factors && { factors, scale, normal };
  } catch (error) {
    if (error instanceof KrylovError && error.code === 'too-large') return undefined;
    throw error;
  }
}
