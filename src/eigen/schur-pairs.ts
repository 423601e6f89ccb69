// Finds an invariant subspace by Krylov-Schur, and its eigenpairs on the host in f64.
import { add, type Complex, modulus, mul, sub } from '../dense/complex.js';
import { orthonormalizing } from '../dense/hermitian-eigen.js';
import { addMultiple, Dense, multiplyBy } from '../dense/matrix.js';
import { diagonalOf, schurForm, sortSchurForm, triangularEigenvectors } from '../dense/schur.js';
import { factorize } from '../direct/factorize.js';
import type { CompleteFactors } from '../direct/factors.js';
import { inverseBy } from '../direct/inverse.js';
import { KrylovError } from '../errors.js';
import { scaledMatrix } from '../matrix/csr.js';
import { norm, type Numbers, scaled } from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix } from '../matrix/rearrange.js';
import { krylovSchur } from '../methods/spectral/krylov-schur.js';
import { entriesOf } from '../operators/system-matrix.js';
import { planByFactors, planByProducts, type EigenPlan } from '../planner/eigen-plans.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { pauseFor } from '../yield.js';
import { rotated } from './host-blocks.js';
import { searchSize } from './options.js';
import { termsOf } from './pencil.js';
import { type Pair, Search, type SearchMethod } from './search.js';
import type { EigsOptions, EigsResult } from './types.js';

/** Its `value` is the modulus. Its `vector` is a Schur vector, from which a search can go on. */
interface SchurPair extends Pair {
  readonly eigenvalue: Complex;
  readonly eigenvector: Dense;
}

type Merit = (value: Complex) => number;

const MERITS: Record<Required<EigsOptions>['which'], Merit> = {
  magnitude: modulus,
  'largest-real': ([re]) => re,
  'smallest-real': ([re]) => -re,
};

/** A value that is nearer to the shift than this share of their range drowns the others in its rounding. */
const CLEARANCE = 1e-4;

export async function findSchurPairs(
  problem: PreparedProblem,
  options: EigsOptions & { k: number },
  sigma: Complex | undefined,
): Promise<EigsResult> {
  const { k, which = 'magnitude', blockSize = Math.min(2, k) } = options;
  const { hardware, scale } = problem;
  const shift = sigma && mul(sigma, [scale, 0]);
  const plan = shift
    ? planByFactors('krylov-schur', hardware.facts)
    : planByProducts(
        'krylov-schur',
        hardware.facts,
        'Krylov-Schur finds the outer values of any matrix from products alone.',
      );
  const merit: Merit = shift ? (value): number => -modulus(sub(value, shift)) : MERITS[which];
  const search = new Search<SchurPair>(problem, options.precision);
  const size = searchSize({ ...options, blockSize }, 30);
  const runWith = (factors: CompleteFactors | undefined): Promise<boolean> => {
    const method: SearchMethod<SchurPair> = {
      productsPerVector: 1,
      inverted: Boolean(factors),
      process: (space, A, shape) =>
        factors
          ? krylovSchur(space, inverseBy(factors).attach(space, shape.width), shape, modulus)
          : krylovSchur(space, A, shape, merit),
      confirm: (vectors) =>
        pairsOf(problem, factors ? vectors.map((vector) => factors.solve(vector)) : vectors, merit),
    };
    return search.try(plan, (place) => search.restart(size, method, place));
  };
  const open = await runWith(shift && (await factorsNear(problem, plan, shift, options)));
  const distances = search.found.map(({ eigenvalue }) => -merit(eigenvalue));
  const clearance = CLEARANCE * Math.max(...distances);
  if (open && shift && Math.min(...distances) < clearance / 2) {
    search.found = [];
    await runWith(await factorsNear(problem, plan, sub(shift, [clearance, 0]), options));
  }
  const part = (i: number): Float64Array =>
    Float64Array.from(search.found, ({ eigenvalue }) => eigenvalue[i] / scale);
  return {
    values: { re: part(0), im: part(1) },
    vectors: search.found.map(({ eigenvector: { re, im } }) => ({ re, im })),
    ...search.summary(k),
  };
}

/** Factors A − σI, with σ moved a little if it is an eigenvalue. */
async function factorsNear(
  { A, scale, rows, hardware, analysis }: PreparedProblem,
  { backend }: EigenPlan,
  shift: Complex,
  { signal, onSetup }: EigsOptions,
): Promise<CompleteFactors> {
  for (const offset of [0, backend === 'webgpu' ? 1e-5 : 1e-9, 1e-4]) {
    const [re, im] = add(shift, [offset, 0]).map((part) => new Float64Array(rows).fill(part));
    const shifted = matrixSum(
      scaledMatrix(entriesOf(A, 'Option sigma'), scale),
      -1,
      diagonalMatrix({ re, im: shift[1] === 0 ? undefined : im }),
    );
    const factors = await factorize(shifted, {
      pause: pauseFor(signal, onSetup),
      memoryLimit: hardware.memoryLimit,
      only: backend === 'webgpu' ? 'single' : undefined,
      analysis,
    });
    if (factors?.nullity === 0) return factors;
  }
  throw new KrylovError(
    'unsuitable-matrix',
    'A − σI is singular at and near sigma. Move sigma off the eigenvalue.',
  );
}

async function pairsOf(
  problem: PreparedProblem,
  candidates: readonly Numbers[],
  merit: Merit,
): Promise<SchurPair[]> {
  let V = candidates.map((vector) => scaled(vector, 1 / (norm(vector) || 1)));
  for (let pass = 0; pass < 2; pass++)
    V = await rotated(V, [V], ([G]) => orthonormalizing(G, 1e-15));
  const images: Numbers[] = [];
  for (const vector of V) images.push(await problem.multiply(vector));
  let T = new Dense(0, 0);
  V = await rotated(V, [images], ([H]) => {
    const form = schurForm(H);
    sortSchurForm(form, merit);
    T = form.T;
    return form.Q;
  });
  const values = diagonalOf(T);
  const largest = Math.max(...values.map(modulus));
  const pairs: SchurPair[] = [];
  for (const [j, x] of (await rotated(V, [], () => triangularEigenvectors(T))).entries()) {
    const eigenvector = Dense.from(problem.rows, 1, x);
    multiplyBy(eigenvector, 1 / norm(x), 0);
    const gap = Dense.from(problem.rows, 1, await problem.multiply(eigenvector));
    addMultiple(gap, -values[j][0], -values[j][1], eigenvector);
    const terms = termsOf(problem, eigenvector, largest);
    pairs.push({
      value: modulus(values[j]),
      eigenvalue: values[j],
      vector: V[j],
      eigenvector,
      residual: norm(gap),
      terms,
    });
  }
  return pairs;
}
