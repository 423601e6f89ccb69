// Null vectors from consistent solves: v minus any solution of A·x = A·v is one.
import { absoluteProduct, multiply, type Csr } from '../matrix/csr.js';
import {
  addScaled,
  asComplex,
  copyOf,
  entrywise,
  norm,
  planes,
  randomNumbers,
  reciprocals,
  type Numbers,
} from '../matrix/numbers.js';
import { rowSurvey } from '../matrix/survey.js';
import type { Parts } from './constants.js';
import { Subspace } from './subspace.js';
import { RANK_TOLERANCES } from './tolerances.js';

/** Solves for corrections with a matrix, whether it is singular or not. */
export interface ConsistentSolver {
  solve(b: Numbers, rtol: number): Numbers | Promise<Numbers>;
}

/** Null vectors are polished by several solves, each of which need only gain a few digits. */
const POLISHING = { solves: 4, rtol: 1e-9 };
const MOST_PROBES = 32;

/** With the rows at like size, so that a heavy one cannot speak for the others. */
export function defectOf(A: Csr, z: Numbers): number {
  const weights = reciprocals({ re: rowSurvey(A).sums });
  const size = norm(entrywise(absoluteProduct(A, z), weights));
  return size && norm(entrywise(multiply(A, z), weights)) / size;
}

/** The null vector that is left of `start`, if there is one. */
export async function polished(
  A: Csr,
  helper: ConsistentSolver,
  start: Numbers,
  known: Subspace,
  enough: number = RANK_TOLERANCES.exactDefect,
): Promise<Numbers | undefined> {
  let z = known.remove(A.values.im ? asComplex(start) : start);
  for (let solves = 0, defect = defectOf(A, z); defect > enough; solves++) {
    if (solves === POLISHING.solves) return undefined;
    const [before, next] = [defect, copyOf(z)];
    // The rounding in A·z lies outside the range, so no solver could remove it.
    const rtol = Math.max(POLISHING.rtol, enough / before / 8);
    addScaled(next, -1, await helper.solve(multiply(A, z), rtol));
    z = known.remove(next);
    defect = defectOf(A, z);
    const stalled = defect > Math.max(enough, before / 10);
    if (stalled || !(norm(z) > RANK_TOLERANCES.dependent * norm(start))) return undefined;
  }
  return norm(z) > 0 ? z : undefined;
}

/** Stops at the first start that leaves no new null vector. */
export async function probe(
  A: Csr,
  helper: ConsistentSolver,
  starts: readonly Numbers[],
  defect: number = 0,
): Promise<Subspace> {
  let found = Subspace.empty(A.cols);
  for (const start of starts) {
    const z = await polished(
      A,
      helper,
      start,
      found,
      Math.max(RANK_TOLERANCES.exactDefect, defect),
    );
    if (!z) break;
    found = found.with(z, RANK_TOLERANCES.dependent);
  }
  return found;
}

/** From random starts, each of which gives a null vector for every part of the unknowns that has one left. */
export async function probeParts(
  A: Csr,
  helper: ConsistentSolver,
  { partOf, count }: Parts,
): Promise<Subspace> {
  const lengthsOf = (z: Numbers): Float64Array => {
    const squares = new Float64Array(count);
    for (const plane of planes(z)) plane.forEach((value, i) => (squares[partOf[i]] += value ** 2));
    return squares.map(Math.sqrt);
  };
  let found = Subspace.empty(A.cols);
  for (let seed = 0; seed < MOST_PROBES; seed++) {
    const start = randomNumbers(A.cols, false, seed);
    let z = await polished(A, helper, start, found);
    if (!z) break;
    const [before, after] = [start, z].map(lengthsOf);
    const factors = after.map((length, part) =>
      length > RANK_TOLERANCES.dependent * before[part] ? 1 / length : 0,
    );
    // A piece that came out short would keep more than its share of the error.
    z = await polished(
      A,
      helper,
      entrywise(z, { re: Float64Array.from(partOf, (part) => factors[part]) }),
      found,
    );
    if (!z) break;
    const left = lengthsOf(z);
    let kept = 0;
    const numbers = Int32Array.from(left, (length) => (length > 0.5 ? kept++ : -1));
    if (kept === 0) break;
    found = found.plus(
      Subspace.ofPieces(
        z,
        partOf.map((part) => numbers[part]),
        kept,
      ),
    );
  }
  return found;
}
