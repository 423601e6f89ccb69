// What 'auto' looks at in a matrix.
import type { Csr } from './csr.js';
import { coreLoops } from './loops/index.js';
import { findAsymmetry, remembered, surveyColumns, surveyRows } from './survey.js';
import { byRow, changed } from '../portable/uses.js';
import { atOnce, type Job } from '../yield.js';

export interface Properties {
  readonly rows: number;
  readonly entries: number;
  readonly hermitian: boolean;
  /** No row that has entries lacks a diagonal one. */
  readonly fullDiagonal: boolean;
  /** The diagonal is full and of one sign, as it is in a definite matrix. */
  readonly signedDiagonal: boolean;
  /** The vector of ones has an energy of the other sign than the diagonal, as in a wave problem. */
  readonly indefinite: boolean;
  /** Some rows are far longer than the rest, as in a power-law graph. */
  readonly hubs: boolean;
  readonly emptyRows: boolean;
  /** The largest sum of a row's other entries over its diagonal, or of a column's if that is less. Below 1 is diagonal dominance. */
  readonly offDiagonalWeight: number;
  /** The mean of that sum over the rows. */
  readonly meanOffDiagonalWeight: number;
  /** The share of off-diagonal weight with the sign opposite to the diagonal; 1 for diffusion. */
  readonly diffusiveShare: number;
  /** The ratio between the largest entries of the largest and the smallest row or column. */
  readonly spread: number;
  /** The mean distance of an entry from the diagonal. */
  readonly meanBandwidth: number;
}

export function propertiesOf(A: Csr): Properties {
  return atOnce(findProperties(A));
}

export const findProperties = remembered(function* (A): Job<Properties> {
  const { rows } = A;
  const survey = yield* surveyRows(A);
  const columns = yield* surveyColumns(A);
  const { sums, realSums, diagonal, diagonalSizes } = survey;
  const totals = new Float64Array(9);
  yield* coreLoops.job('tallyRows', { rows }, [
    byRow(sums),
    byRow(realSums),
    byRow(diagonal),
    byRow(diagonalSizes),
    changed(totals),
  ]);
  const [positive, negative, missing, empty, heaviest, weight, diffusive, energy, size] = totals;
  const entries = A.colIdx.length;
  return {
    rows,
    entries,
    hermitian: !findAsymmetry(A),
    fullDiagonal: missing === 0,
    signedDiagonal: missing === 0 && (positive === 0 || negative === 0),
    indefinite: (positive > 0 ? energy : -energy) < -1e-6 * size,
    hubs: survey.longest * rows > 20 * entries,
    emptyRows: empty > 0,
    offDiagonalWeight:
      missing + empty > 0
        ? Infinity
        : Math.min(
            heaviest,
            columns === survey ? heaviest : heaviestOf(columns.sums, survey.diagonalSizes),
          ),
    meanOffDiagonalWeight: weight / Math.max(1, rows),
    diffusiveShare: weight > 0 ? diffusive / weight : 1,
    spread: Math.max(1, survey.largest / Math.min(survey.smallest, columns.smallest)),
    meanBandwidth: survey.distance / Math.max(1, entries),
  };
});

function heaviestOf(sums: Float64Array, diagonal: Float64Array): number {
  let most = 0;
  for (let i = 0; i < sums.length; i++) most = Math.max(most, sums[i] / Math.abs(diagonal[i]) - 1);
  return most;
}
