import { RowBuilder } from '../matrix/builder.js';
import { findEntry, type Csr } from '../matrix/csr.js';
import { copyOf } from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { rowSurvey } from '../matrix/survey.js';

// Makes a singular matrix regular, for the set-up of a preconditioner.
/** A with springs at the anchors. Its inverse solves every consistent system with A. */
export function anchored(A: Csr, anchors: Float64Array): Csr {
  const { maxima, diagonal } = rowSurvey(A);
  const sign = Math.sign(diagonal.find((value) => value !== 0) ?? 1);
  const springAt = (row: number): number => (Math.sign(diagonal[row]) || sign) * (maxima[row] || 1);
  const [values, springs] = [copyOf(A.values), new RowBuilder(A.rows, false, 1)];
  for (let row = 0; row < A.rows; row++) {
    const own = anchors[row] > 0 ? findEntry(A, row, row) : undefined;
    if (own === -1) springs.add(row, springAt(row));
    else if (own !== undefined) values.re[own] += springAt(row);
    springs.endRow();
  }
  return springs.count > 0
    ? matrixSum({ ...A, values }, 1, springs.finish(A.cols))
    : { ...A, values };
}
