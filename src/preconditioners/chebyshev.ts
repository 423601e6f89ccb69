// A Chebyshev polynomial in D⁻¹A. It needs no inner product and no triangular solve.
import { hermitianEigen } from '../dense/hermitian-eigen.js';
import { Dense, range } from '../dense/matrix.js';
import { type Csr, findAsymmetry, multiply } from '../matrix/csr.js';
import {
  addScaled,
  entrywise,
  magnitude,
  norm,
  type Numbers,
  randomNumbers,
  realDot,
  scaled,
} from '../matrix/numbers.js';
import { matrixOperator } from '../scheduler/operator.js';
import { diagonalOperator, inverseDiagonal } from './jacobi.js';
import { negated, type Preconditioner, type SetupContext } from './preconditioner.js';
import { Relaxation } from './relaxation.js';
import type { ChebyshevOptions } from './spec.js';

export function chebyshev(
  A: Csr,
  options: ChebyshevOptions,
  { definite }: SetupContext,
): Preconditioner {
  const { degree = 4, lowerFraction = 1 / 30 } = options;
  const inverse = inverseDiagonal(A, 'chebyshev');
  const largest = largestEigenvalue(A, inverse, !findAsymmetry(A));
  const weights = chebyshevWeights(lowerFraction * largest, largest, degree);
  const preconditioner: Preconditioner = {
    attach: (space, width) =>
      new Relaxation(
        matrixOperator(space, 'A', A),
        diagonalOperator(space, inverse),
        weights,
      ).operator(space.scratch('Chebyshev iterate', A.rows, width)),
  };
  return definite && inverse.re[0] < 0 ? negated(preconditioner) : preconditioner;
}

/** The reciprocal roots for an interval, large and small in turn so that no iterate grows far. */
export function chebyshevWeights(low: number, high: number, degree: number): number[] {
  return range(0, degree).map((turn) => {
    const index = turn % 2 === 0 ? turn / 2 : degree - (turn + 1) / 2;
    return 2 / (high + low + (high - low) * Math.cos((Math.PI * (index + 0.5)) / degree));
  });
}

const LANCZOS_STEPS = 10;
const SAFETY = 1.1;

/** An estimate from above of the spectral radius of D⁻¹A. */
export function largestEigenvalue(A: Csr, inverse: Numbers, hermitian: boolean): number {
  let bound = 0;
  for (let row = 0; row < A.rows; row++) {
    let sum = 0;
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) sum += magnitude(A.values, k);
    bound = Math.max(bound, sum * magnitude(inverse, row));
  }
  // For a diagonally dominant matrix Gershgorin's bound is close enough.
  if (!hermitian || bound <= 2 + 1e-9) return bound || 1;
  return Math.min(
    bound,
    SAFETY * lanczosEstimate(A, { re: inverse.re.map((value) => Math.sqrt(Math.abs(value))) }),
  );
}

function lanczosEstimate(A: Csr, root: Numbers): number {
  const T = new Dense(LANCZOS_STEPS, LANCZOS_STEPS);
  let next = randomNumbers(A.rows, Boolean(A.values.im), 0);
  let previous: Numbers | undefined;
  for (let j = 0, beta = norm(next); j < LANCZOS_STEPS && beta > 1e-10; j++) {
    const v = scaled(next, 1 / beta);
    next = entrywise(root, multiply(A, entrywise(root, v)));
    if (previous) {
      addScaled(next, -beta, previous);
      T.column(j).re[j - 1] = T.column(j - 1).re[j] = beta;
    }
    const alpha = (T.column(j).re[j] = realDot(v, next));
    addScaled(next, -alpha, v);
    [previous, beta] = [v, norm(next)];
  }
  return Math.max(...hermitianEigen(T).values.map(Math.abs));
}
