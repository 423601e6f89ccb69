// Least squares with the columns at one size, for matrices too large for QR.
import { lineMaxima, multiply, type Csr } from '../matrix/csr.js';
import { exactResidual } from '../matrix/exact-residual.js';
import {
  addScaled,
  copyOf,
  entrywise,
  mapPlanes,
  norm,
  randomNumbers,
  unitScale,
  type Numbers,
} from '../matrix/numbers.js';
import { scaleLines } from '../matrix/rearrange.js';
import { spreadOf } from '../matrix/survey.js';
import { parseVector } from '../matrix/values.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import { Subspace } from '../rank/subspace.js';
import { RANK_TOLERANCES } from '../rank/tolerances.js';
import type { LstsqOptions, LstsqResult } from './types.js';

export type Minimizer = (
  A: SystemMatrix,
  b: Numbers,
  changes: LstsqOptions,
) => Promise<LstsqResult>;

const ROUNDS = 4;
const MOST_NULL_VECTORS = 32;

/** `settled` says that another round changed x by little, and that x is the shortest fit. */
export async function fitWithScaledColumns(
  { A, b }: { A: Csr; b: Numbers },
  start: Numbers,
  { rtol, maxIterations }: { rtol: number; maxIterations: number },
  iterate: Minimizer,
): Promise<{ x: Numbers; settled: boolean; runs: LstsqResult[] }> {
  const scales = { re: lineMaxima(A).columns.map((size) => size && unitScale(size)) };
  const even = scaleLines(A, new Float64Array(A.rows).fill(1), scales.re);
  // Rows that are still light decide directions of that small a singular value.
  const wanted = Math.min(rtol, 1e-4 / spreadOf(lineMaxima(even).rows));
  const runs: LstsqResult[] = [];
  const solve = async (rhs: Numbers): Promise<Numbers> => {
    const left = maxIterations - runs.reduce((steps, { iterations }) => steps + iterations, 0);
    const changes = { damp: 0, atol: 0, rtol: Math.max(wanted, 1e-13), maxIterations: left };
    runs.push(await iterate(even, rhs, changes));
    return parseVector(runs[runs.length - 1].x, 'x', A.cols);
  };

  // A later round has little but rounding to work on, so it may well stagnate.
  const cutShort = (): boolean => runs.some(({ reason }) => reason === 'max-iterations');

  // The scaled problem has another shortest solution, so its null vectors are taken out again.
  let nullSpace = Subspace.empty(A.cols);
  for (let seed = 0; seed === nullSpace.dimension && seed <= MOST_NULL_VECTORS; seed++) {
    const z = entrywise(randomNumbers(A.cols, Boolean(b.im), seed), {
      re: scales.re.map(Math.sign),
    });
    const length = norm(z);
    for (let pass = 0; pass < 2 && norm(z) > RANK_TOLERANCES.nullShare * length; pass++)
      addScaled(z, -1, await solve(multiply(even, z)));
    if (norm(z) <= RANK_TOLERANCES.nullShare * length || cutShort()) break;
    const clean = mapPlanes(z, (plane) =>
      plane.map((value) => (Math.abs(value) > RANK_TOLERANCES.nullNoise ? value : 0)),
    );
    nullSpace = nullSpace.with(entrywise(clean, scales), RANK_TOLERANCES.nullNoise);
  }

  const x = copyOf(start);
  for (let round = 0; round < ROUNDS; round++) {
    const correction = nullSpace.remove(entrywise(await solve(exactResidual(A, x, b)), scales));
    addScaled(x, 1, correction);
    if (cutShort()) break;
    if (norm(correction) > 100 * rtol * norm(x)) continue;
    return { x, runs, settled: wanted > 1e-14 && nullSpace.dimension <= MOST_NULL_VECTORS };
  }
  return { x, runs, settled: false };
}
