// The constants of a discretization: the extreme singular values of H^(-1/2)·A·H^(-1/2). They do not
// depend on the mesh, so a coarse one tells them (Arioli and Loghin 2008).
import { choleskyTriangles } from '../../direct/cholesky-triangles.js';
import { hostSolver } from '../../direct/triangular-factors.js';
import { KrylovError } from '../../errors.js';
import { eigsh } from '../../index.js';
import { adjoint, type Csr, multiply } from '../../matrix/csr.js';
import type { LinearOperator } from '../../matrix/linear-operator.js';
import { copyInto, type Numbers } from '../../matrix/numbers.js';
import { indexRange, selection } from '../../matrix/rearrange.js';
import { parseSquare, type SparseMatrix } from '../../matrix/sparse-matrix.js';
import { yieldIfDue } from '../../yield.js';
import { choleskyOf, normFor, NormMatrix, parseNorm } from './norm-matrix.js';

export interface StabilityConstants {
  /** C₂, the least singular value that is not zero. */
  stability: number;
  /** C₁, the largest. */
  continuity: number;
  /** The dimension of the null space that was skipped. */
  nullity: number;
}

/** A Ritz value errs by about the square of this. */
const TOLERANCE = 1e-4;
/** As a share of the largest: a smaller squared singular value is zero, for all that f64 can tell. */
const ZERO = 1e-11;
const LARGEST_NULLITY = 64;

/** Runs on the CPU. H defaults to the symmetric part of A. */
export async function stabilityConstants(
  A: SparseMatrix,
  H?: SparseMatrix,
): Promise<StabilityConstants> {
  const matrix = parseSquare(A);
  if (matrix.rows === 0) throw new KrylovError('invalid-matrix', 'The matrix has no rows.');
  const norm = new NormMatrix(normFor(matrix, H === undefined ? undefined : parseNorm(H)));
  const system = new NormMatrix(matrix);
  const operator = await normalOperator(system.matrix, norm);
  const extremes = async (which: 'largest' | 'smallest', k: number): Promise<number[]> => {
    const { values, converged } = await eigsh(operator, {
      which,
      k,
      rtol: TOLERANCE,
      backend: 'cpu',
    });
    if (converged) return values;
    throw new KrylovError(
      'unsuitable-matrix',
      'The singular values did not settle. Use a coarser mesh, and the H of a norm in which the problem is stable.',
    );
  };
  const [largest] = await extremes('largest', 1);
  for (let k = 2; k <= 2 * LARGEST_NULLITY; k *= 2) {
    const values = await extremes('smallest', Math.min(k, matrix.rows));
    const nullity = values.findIndex((value) => value > ZERO * largest);
    if (nullity < 0) continue;
    const [stability, continuity] = [values[nullity], largest].map(
      (square) => (Math.sqrt(square) * norm.scale) / system.scale,
    );
    return { stability, continuity, nullity };
  }
  throw new KrylovError(
    'unsuitable-matrix',
    `The matrix is zero, or has over ${LARGEST_NULLITY} null vectors.`,
  );
}

/** TᴴT for T = F⁻¹·A·F⁻ᴴ, where H = F·Fᴴ. */
async function normalOperator(A: Csr, H: NormMatrix): Promise<LinearOperator> {
  const factors = choleskyTriangles((await choleskyOf(H.matrix, yieldIfDue)).stored);
  const { rows, cols } = A;
  const identity = selection(indexRange(0, rows), rows);
  const { before, after } = factors.maps ?? { before: identity, after: identity };
  const lower = hostSolver({ L: factors.L, U: identity, maps: { before, after: identity } });
  const upper = hostSolver({ L: identity, U: factors.U, maps: { before: identity, after } });
  const [whole, transposed] = [hostSolver(factors), adjoint(A)];
  const apply = (x: Numbers, y: Numbers): void =>
    copyInto(y, lower(multiply(transposed, whole(multiply(A, upper(x))))));
  if (A.values.im) return { rows, cols, complex: true, apply };
  return { rows, cols, apply: (x: Float64Array, y: Float64Array) => apply({ re: x }, { re: y }) };
}
