// The host's set-up of a Chebyshev polynomial, which needs the top of the spectrum of D⁻¹A.
import { hermitianEigen } from '../dense/hermitian-eigen.js';
import { Dense } from '../dense/matrix.js';
import { addingProduct, type Csr } from '../matrix/csr.js';
import {
  addScaled,
  entrywise,
  largestPart,
  norm,
  randomNumbers,
  realDot,
  scaleInto,
  type Numbers,
  weighInto,
  zeros,
} from '../matrix/numbers.js';
import { findAsymmetry, rowSurvey, signedSizes } from '../matrix/survey.js';
import { diagonalOperator } from '../scheduler/operator.js';
import { paced, type Job } from '../yield.js';
import { inverseDiagonal } from './jacobi.js';
import { polynomial, type Relaxable } from './polynomial.js';
import { negated, type Preconditioner, type SetupContext } from './preconditioner.js';
import type { ChebyshevOptions } from './spec.js';

export async function chebyshev(
  A: Csr,
  options: ChebyshevOptions,
  { definite, pause }: SetupContext,
): Promise<Preconditioner> {
  const inverse = inverseDiagonal(A, 'chebyshev');
  const bound = largestPart({ re: signedSizes(entrywise(inverse, { re: rowSurvey(A).sums })) });
  const largest = await paced(largestEigenvalue(A, inverse, !findAsymmetry(A), bound), pause);
  const preconditioner = polynomial(relaxableOnHost(A, inverse, largest), options);
  return definite && inverse.re[0] < 0 ? negated(preconditioner) : preconditioner;
}

export function relaxableOnHost(A: Csr, inverse: Numbers, top: number): Relaxable {
  return {
    A,
    inverseDiagonal: (space) => diagonalOperator(space, inverse),
    largestEigenvalue: top,
  };
}

const LANCZOS_STEPS = 10;
const SAFETY = 1.1;

/** An estimate from above of the spectral radius of D⁻¹A, given Gershgorin's bound on it. */
export function* largestEigenvalue(
  A: Csr,
  inverse: Numbers,
  hermitian: boolean,
  bound: number,
): Job<number> {
  // For a diagonally dominant matrix the bound is close enough.
  if (!hermitian || bound <= 2 + 1e-9) return bound || 1;
  const root = inverse.re.map((value) => Math.sqrt(Math.abs(value)));
  return Math.min(bound, SAFETY * (yield* lanczosEstimate(A, root)));
}

/** The same for S·A, where A and S are real, symmetric and definite. `weights` give A a unit diagonal. */
export function* largestRitzValue(A: Csr, S: Csr, weights: Float64Array): Job<number> {
  const T = new Dense(LANCZOS_STEPS, LANCZOS_STEPS);
  let [r, next] = [zeros(A.rows, false), randomNumbers(A.rows, false, 0)];
  weighInto(
    next,
    weights.map((weight) => weight && 1 / weight),
    next,
  );
  const z = zeros(A.rows, false);
  for (let j = 0; j < LANCZOS_STEPS; j++) {
    const square = realDot(next, yield* addingProduct(scaleInto(z, z, 0), S, next));
    const beta = Math.sqrt(Math.abs(square));
    if (!(beta > 1e-6)) break;
    [r, next] = [scaleInto(next, next, 1 / beta), r];
    yield* addingProduct(scaleInto(next, next, -beta), A, scaleInto(z, z, 1 / beta));
    if (j > 0) T.column(j).re[j - 1] = T.column(j - 1).re[j] = beta;
    const alpha = (T.column(j).re[j] = Math.sign(square) * realDot(z, next));
    addScaled(next, -alpha, r);
    yield undefined;
  }
  return SAFETY * Math.max(1, ...hermitianEigen(T).values.map(Math.abs));
}

function* lanczosEstimate(A: Csr, root: Float64Array): Job<number> {
  const T = new Dense(LANCZOS_STEPS, LANCZOS_STEPS);
  const complex = Boolean(A.values.im);
  let [v, next] = [zeros(A.rows, complex), randomNumbers(A.rows, complex, 0)];
  // The same four vectors throughout, since new memory would cost more than the products.
  const [weighted, image] = [zeros(A.rows, complex), zeros(A.rows, complex)];
  for (let j = 0, beta = norm(next); j < LANCZOS_STEPS && beta > 1e-10; j++) {
    [v, next] = [next, v];
    weighInto(weighted, root, scaleInto(v, v, 1 / beta));
    yield* addingProduct(scaleInto(image, image, 0), A, weighted);
    addScaled(scaleInto(next, next, -beta), 1, weighInto(image, root, image));
    if (j > 0) T.column(j).re[j - 1] = T.column(j - 1).re[j] = beta;
    const alpha = (T.column(j).re[j] = realDot(v, next));
    addScaled(next, -alpha, v);
    beta = norm(next);
    yield undefined;
  }
  return Math.max(...hermitianEigen(T).values.map(Math.abs));
}
