// Figures about several right-hand sides and their solutions.
import { fromColumns } from '../dense/columns.js';
import { selectIndependent } from '../dense/independent.js';
import { Dense } from '../dense/matrix.js';
import { qr } from '../dense/qr.js';
import { solveUpperAdjoint } from '../dense/triangular.js';
import { KrylovError } from '../errors.js';
import { multiply } from '../matrix/csr.js';
import { addScaled, asComplex, copyOf, norm } from '../matrix/numbers.js';
import { parseSquare, type SparseMatrix } from '../matrix/sparse-matrix.js';
import { parseColumns, type Values } from '../matrix/values.js';
import { checkOptions, number } from '../option-checks.js';

/** The least ‖[ΔA, ΔB]‖_F with (A − ΔA)·X = B + ΔB, which is ‖(B − AX)·(I + XᴴX)^-½‖_F. */
export function jointBackwardError(
  input: SparseMatrix,
  X: readonly Values[],
  B: readonly Values[],
): number {
  const A = parseSquare(input);
  const [solutions, rhs] = [parseColumns(X, 'X', A.rows), parseColumns(B, 'B', A.rows)];
  if (solutions.length !== rhs.length) {
    const message = `X has ${solutions.length} vectors, but B has ${rhs.length}.`;
    throw new KrylovError('invalid-vector', message);
  }
  if (rhs.length === 0) return 0;
  const residuals = solutions.map((x, j) => {
    const residual = copyOf(asComplex(rhs[j]));
    addScaled(residual, -1, multiply(A, asComplex(x)));
    return residual;
  });
  // QR of [X; I] factors I + XᴴX without squaring X.
  const stacked = Dense.beside(
    fromColumns(A.rows, solutions).adjoint(),
    Dense.identity(rhs.length),
  );
  return norm(solveUpperAdjoint(qr(stacked.adjoint()).R, fromColumns(A.rows, residuals).adjoint()));
}

const RULES = { tolerance: number('a number from 1e-7 to below 1', (x) => x >= 1e-7 && x < 1) };

/**
 * The order in which column-pivoted QR takes the vectors, of which the first `rank` are independent.
 * A vector within the angle `tolerance` (default 1e-7) of the span of those before it is not.
 */
export function independentColumns(
  B: readonly Values[],
  options?: {
    /** A vector within this angle of the span of those before it is dependent. Default 1e-7. */
    tolerance?: number;
  },
): {
  /** The indices of the vectors, the independent ones first. */
  order: number[];
  /** How many are independent. */
  rank: number;
} {
  const { tolerance = 1e-7 } = checkOptions(options, RULES, 'independentColumns');
  const { order, rank } = selectIndependent(parseColumns(B, 'B'), tolerance);
  return { order, rank };
}
