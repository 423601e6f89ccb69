// The search for the shadow vector that keeps QMR nearest to GMRES (Tichý 2002).
import { fromColumns, fromRows } from '../dense/columns.js';
import { GrowingLeastSquares } from '../dense/least-squares.js';
import { Dense, range } from '../dense/matrix.js';
import { KrylovError } from '../errors.js';
import type { Matrix } from '../matrix/linear-operator.js';
import { addScaled, norm, randomNumbers } from '../matrix/numbers.js';
import { toVector, type Values, type Vector } from '../matrix/values.js';
import { checkOptions, integer, optionError } from '../option-checks.js';
import { parseSystem } from '../operators/system-matrix.js';
import { arnoldi } from './arnoldi.js';
import { twoSidedLanczos } from './lanczos.js';
import { parseStart, PROCESS_RULES } from './run-process.js';
import { numbersOf } from './shadow-vectors.js';

export interface ShadowSearchOptions {
  /** Try a grid of this many values of each of the n − 1 spherical angles. */
  angles?: number;
  /** Without `angles`, try this many random directions. Default 100. */
  samples?: number;
  /** The same seed gives the same random choices. */
  seed?: number;
  /** The steps to compare. Default n − 1, and at most 30. */
  steps?: number;
  /** Aborting it ends the work, and the call rejects with its reason. */
  signal?: AbortSignal;
}

export interface ShadowSearchResult {
  /** The best shadow vector that was found. */
  shadow: Float64Array;
  /** Σ ln²(‖r of QMR‖/‖r of GMRES‖) over the steps. */
  distance: number;
  /** The `distance` of the usual shadow vector, r0. */
  usualDistance: number;
}

const MOST_CANDIDATES = 100_000;
const RULES = {
  angles: integer(1),
  samples: integer(1, MOST_CANDIDATES),
  seed: integer(0),
  steps: PROCESS_RULES.steps,
  signal: PROCESS_RULES.signal,
};

/** Runs QMR once for each candidate, on the CPU: a tool for small matrices. */
export async function searchShadow(
  input: Matrix,
  r0: Values,
  given?: ShadowSearchOptions,
): Promise<ShadowSearchResult> {
  const A = parseSystem(input);
  const start = toVector(parseStart(r0, 'r0', A));
  const { angles, samples, seed = 0, ...rest } = checkOptions(given, RULES, 'searchShadow');
  if (angles && samples) throw optionError('searchShadow takes angles or samples, but not both.');
  const count = angles ? angles ** (A.rows - 1) : (samples ?? 100);
  if (count > MOST_CANDIDATES) {
    const message = `${angles} angles give ${count} candidates, more than ${MOST_CANDIDATES}. Use samples.`;
    throw new KrylovError('too-large', message);
  }
  const options = {
    steps: Math.max(1, Math.min(30, A.rows - 1)),
    ...rest,
    backend: 'cpu',
  } as const;
  const optimal = await arnoldi(input, start, options);
  // The step that solves the system has no ratio of residuals.
  const steps = optimal.steps - Number(optimal.ending === 'invariant-subspace');
  const least = residualNorms(optimal.V, optimal.H, steps);
  const distanceOf = async (shadow: Vector): Promise<number> => {
    const { V, T, steps: taken } = await twoSidedLanczos(input, start, { ...options, shadow });
    if (taken < steps) return Infinity;
    return residualNorms(V, T, steps).reduce(
      (sum, size, k) => sum + Math.log(size / least[k]) ** 2,
      0,
    );
  };

  let best: Omit<ShadowSearchResult, 'usualDistance'> | undefined;
  for (let index = 0; index < count; index++) {
    const shadow = angles ? onGrid(A.rows, angles, index) : gaussian(A.rows, seed * count + index);
    const distance = await distanceOf(shadow);
    if (!best || distance < best.distance) best = { shadow, distance };
  }
  return { ...best!, usualDistance: await distanceOf(start) };
}

/** ‖V(e₁ − Hy)‖ after each step, for the y that minimizes ‖e₁ − Hy‖. */
function residualNorms(basis: Vector[], rows: Vector[], steps: number): number[] {
  const columns = basis.map(numbersOf);
  const [V, H] = [fromColumns(columns[0].re.length, columns), fromRows(rows.map(numbersOf))];
  const small = new GrowingLeastSquares(H.rows, Dense.identity(1), 0);
  return range(0, steps).map((k) => {
    small.append(H.pick(range(0, k + 2), [k]));
    const coordinates = Dense.identity(H.rows, 1);
    addScaled(coordinates, -1, H.times(small.solve(H.cols)));
    return norm(V.times(coordinates));
  });
}

function onGrid(length: number, angles: number, index: number): Float64Array {
  const z = new Float64Array(length).fill(1);
  for (let i = 1, rest = index; i < length; i++, rest = Math.floor(rest / angles)) {
    const angle = Math.PI * (((rest % angles) + 1) / angles - 0.5);
    for (let k = 0; k < i; k++) z[k] *= Math.cos(angle);
    z[i] = Math.sin(angle);
  }
  return z;
}

/** Uniform on the sphere, which uniform angles are not. */
function gaussian(length: number, seed: number): Float64Array {
  const { re, im } = randomNumbers(length, true, seed);
  const z = re.map((u, i) => Math.sqrt(-2 * Math.log((u + 1) / 2)) * Math.cos(Math.PI * im![i]));
  const size = norm({ re: z });
  return z.map((entry) => entry / size);
}
