// Finds an invariant subspace by Krylov-Schur, and its eigenpairs on the host in f64.
import { type Complex, modulus, mul, sub } from '../dense/complex.js';
import { addMultiple, Dense, multiplyBy } from '../dense/matrix.js';
import { diagonalOf, schurForm, sortSchurForm, triangularEigenvectors } from '../dense/schur.js';
import { norm, type Numbers } from '../matrix/numbers.js';
import { krylovSchur } from '../methods/spectral/krylov-schur.js';
import { planByFactors, planByProducts } from '../planner/eigen-plans.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import { pauseFor } from '../yield.js';
import { orthonormalized, rotated } from './host-blocks.js';
import { searchSize } from './options.js';
import { termsOf } from './pencil.js';
import { type SchurPair, Search, type SearchMethod } from './search.js';
import type { EigsOptions, EigsResult } from './types.js';

type Merit = (value: Complex) => number;

const MERITS: Record<Required<EigsOptions>['which'], Merit> = {
  magnitude: modulus,
  'largest-real': ([re]) => re,
  'smallest-real': ([re]) => -re,
};

export async function findSchurPairs(
  problem: PreparedProblem,
  options: EigsOptions & { k: number },
  sigma: Complex | undefined,
): Promise<EigsResult> {
  const { k, which = 'magnitude', blockSize = Math.min(2, k) } = options;
  const { hardware, scale } = problem;
  const shift = sigma && mul(sigma, [scale, 0]);
  const merit: Merit = shift ? (value): number => -modulus(sub(value, shift)) : MERITS[which];
  const search = new Search<SchurPair>(problem, options.precision);
  const size = searchSize({ ...options, blockSize }, 30);
  const confirm = (vectors: readonly Numbers[]): Promise<SchurPair[]> =>
    pairsOf(problem, vectors, merit);
  if (shift) {
    const { SchurShifts } = await import('./schur-shifts.js');
    const shifts = new SchurShifts(
      search,
      shift,
      confirm,
      pauseFor(options.signal, options.onSetup),
    );
    await search.try(planByFactors('krylov-schur', hardware.facts), (place) =>
      shifts.run(size, place),
    );
  } else {
    const why = 'Krylov-Schur finds the outer values of any matrix from products alone.';
    const method: SearchMethod<SchurPair> = {
      productsPerVector: 1,
      process: (space, A, shape) => krylovSchur(space, A, shape, merit),
      confirm,
    };
    await search.try(planByProducts('krylov-schur', hardware.facts, why), (place) =>
      search.restart(size, method, place),
    );
  }
  const found = search.found.slice(0, k);
  const part = (i: number): Float64Array =>
    Float64Array.from(found, ({ eigenvalue }) => eigenvalue[i] / scale);
  return {
    values: { re: part(0), im: part(1) },
    vectors: found.map(({ eigenvector: { re, im } }) => ({ re, im })),
    ...search.summary(k),
  };
}

async function pairsOf(
  problem: PreparedProblem,
  candidates: readonly Numbers[],
  merit: Merit,
): Promise<SchurPair[]> {
  let V = await orthonormalized(candidates);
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
