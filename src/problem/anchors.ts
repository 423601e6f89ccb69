import { diagonal, lineMaxima, type Csr } from '../matrix/csr.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix, filterEntries } from '../matrix/rearrange.js';

// Makes a singular matrix regular, for the set-up of a preconditioner.
/** A with springs at the anchors. Its inverse solves every consistent system with A. */
export function anchored(A: Csr, anchors: Float64Array): Csr {
  const [sizes, own] = [lineMaxima(A).rows, diagonal(A).re];
  const sign = own.every((value) => value <= 0) ? -1 : 1;
  const springs = anchors.map((anchor, row) =>
    anchor > 0 ? (Math.sign(own[row]) || sign) * (sizes[row] || 1) : 0,
  );
  const kept = filterEntries(diagonalMatrix({ re: springs }), (row) => anchors[row] > 0);
  return matrixSum(A, 1, kept);
}
