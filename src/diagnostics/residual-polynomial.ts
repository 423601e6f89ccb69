// What the Hessenberg matrix of block Arnoldi tells about block GMRES (Simoncini and Gallopoulos 1996).
import { type Complex, divOrZero, modulus, ONE } from '../dense/complex.js';
import { GrowingLeastSquares } from '../dense/least-squares.js';
import { addMultiple, Dense, range } from '../dense/matrix.js';
import { qr } from '../dense/qr.js';
import { diagonalOf, schurForm } from '../dense/schur.js';
import { solveUpperAdjoint } from '../dense/triangular.js';
import { isRecord, KrylovError, show } from '../errors.js';
import { addScaled, F64_ROUNDOFF, largestPart, norm } from '../matrix/numbers.js';
import type { ComplexVector, Values } from '../matrix/values.js';
import { optionError } from '../option-checks.js';
import { parseDenseRows } from './input.js';

export interface ResidualPolynomial {
  /** The eigenvalues of the square part of H, by real part. */
  ritzValues: ComplexVector;
  /** Where Φ is singular: the harmonic Ritz values. They are infinite where GMRES stagnates. */
  roots: ComplexVector;
  /** ‖Φ(z)‖_F. Its level curves outline the pseudospectra of A. */
  normAt(re: number, im?: number): number;
}

/**
 * The matrix polynomial Φ that takes the first residual block to the last, from the `H` and `R`
 * that `arnoldi` gives.
 */
export function residualPolynomial(process: {
  /** The Hessenberg matrix of an Arnoldi process, as rows. */
  H: readonly Values[];
  /** The coefficients of its starting vectors, as rows. */
  R: readonly Values[];
}): ResidualPolynomial {
  if (!isRecord(process))
    throw optionError(
      `residualPolynomial takes the result of arnoldi, but it got ${show(process)}.`,
    );
  const [H, R] = [parseDenseRows(process.H, 'H'), parseDenseRows(process.R, 'R')];
  const width = R.rows;
  if (R.cols !== width || H.rows !== H.cols + width || H.cols % width !== 0) {
    throw new KrylovError(
      'invalid-matrix',
      `H is ${H.rows} by ${H.cols} and R is ${R.rows} by ${R.cols}, but k steps of width p give (k + 1)p by kp and p by p.`,
    );
  }
  const { Q, R: triangle } = qr(H);
  // The inverses of the roots solve a standard eigenproblem, even if the square part is singular.
  const inverses = eigenvalues(solveUpperAdjoint(triangle, Q.rowsOf(0, H.cols)).adjoint());
  const noise = 100 * F64_ROUNDOFF * Math.max(...inverses.map(modulus), 1 / norm(H));
  const leastSquares = new GrowingLeastSquares(H.rows, R, 0);
  leastSquares.append(H);
  const residual = leastSquares.residual(H.rows);
  return {
    ritzValues: byRealPart(eigenvalues(H.rowsOf(0, H.cols))),
    roots: byRealPart(
      inverses.map((z) => (modulus(z) > noise ? divOrZero(ONE, z) : [Infinity, 0])),
    ),
    normAt(re, im = 0) {
      if (!Number.isFinite(re) || !Number.isFinite(im))
        throw optionError(`normAt takes finite numbers, but it got ${show(re)} and ${show(im)}.`);
      return norm(basisPolynomials(H, R, [re, im]).times(residual));
    },
  };
}

function eigenvalues(A: Dense): Complex[] {
  return diagonalOf(schurForm(A).T);
}

function byRealPart(values: readonly Complex[]): ComplexVector {
  const sorted = values.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  return {
    re: Float64Array.from(sorted, ([re]) => re),
    im: Float64Array.from(sorted, ([, im]) => im),
  };
}

/** [φ₀ … φₖ] at z, which obey the recurrence of the basis. */
function basisPolynomials(H: Dense, R: Dense, z: Complex): Dense {
  const width = R.rows;
  let phi = timesInverse(Dense.identity(width), R);
  for (let end = width; end < H.rows; end += width) {
    const column = H.pick(range(0, end + width), range(end - width, end));
    const next = new Dense(width, width);
    addScaled(next, -1, phi.times(column.rowsOf(0, end)));
    for (const j of range(0, width)) addMultiple(next.column(j), ...z, phi.column(end - width + j));
    phi = Dense.beside(phi, timesInverse(next, column.rowsOf(end, end + width)));
  }
  return phi;
}

function timesInverse(B: Dense, T: Dense): Dense {
  if (diagonalOf(T).every((entry) => modulus(entry) > F64_ROUNDOFF * largestPart(T)))
    return solveUpperAdjoint(T, B.adjoint()).adjoint();
  throw new KrylovError(
    'unsuitable-matrix',
    'The block Krylov basis has lost rank, so it defines no polynomial. Take fewer steps, or independent vectors.',
  );
}
