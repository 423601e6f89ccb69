// What 'auto' looks at in a matrix.
import type { Csr } from '../matrix/csr.js';
import {
  findAsymmetry,
  remembered,
  surveyColumns,
  surveyRows,
  type RowSurvey,
} from '../matrix/survey.js';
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
  const { positive, negative, missing, empty, heaviest, weight, diffusive, energy } = tally(survey);
  const entries = A.colIdx.length;
  return {
    rows,
    entries,
    hermitian: !findAsymmetry(A),
    fullDiagonal: missing === 0,
    signedDiagonal: missing === 0 && (positive === 0 || negative === 0),
    indefinite: (positive > 0 ? energy : -energy) < -1e-6,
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

function tally({ sums, realSums, diagonal, diagonalSizes }: RowSurvey): Record<string, number> {
  let positive = 0;
  let negative = 0;
  let missing = 0;
  let empty = 0;
  let heaviest = 0;
  let weight = 0;
  let diffusive = 0;
  let energy = 0;
  let total = 0;
  for (let row = 0; row < sums.length; row++) {
    const size = Math.abs(diagonalSizes[row]);
    const others = sums[row] - size;
    if (size === 0) {
      if (others === 0) empty++;
      else missing++;
      continue;
    }
    if (diagonal[row] > 0) positive++;
    else negative++;
    if (others > heaviest * size) heaviest = others / size;
    weight += others / size;
    energy += realSums[row];
    total += sums[row];
    diffusive += (others - Math.sign(diagonal[row]) * (realSums[row] - diagonal[row])) / (2 * size);
  }
  return {
    positive,
    negative,
    missing,
    empty,
    heaviest,
    weight,
    diffusive,
    energy: energy / total,
  };
}
