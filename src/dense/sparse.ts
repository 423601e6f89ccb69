// Between small dense matrices and sparse ones.
import { RowBuilder } from '../matrix/builder.js';
import type { Csr } from '../matrix/csr.js';
import { Dense } from './matrix.js';

/** The square block of A from row and column `start` to `end`. */
export function diagonalBlock(A: Csr, start: number = 0, end: number = A.rows): Dense {
  return toDense(A, start, end, start, end);
}

export function toDense(
  A: Csr,
  top: number = 0,
  bottom: number = A.rows,
  left: number = 0,
  right: number = A.cols,
): Dense {
  const result = new Dense(bottom - top, right - left);
  for (let row = top; row < bottom; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      if (A.colIdx[k] < left || A.colIdx[k] >= right) continue;
      const at = (A.colIdx[k] - left) * result.rows + row - top;
      result.re[at] = A.values.re[k];
      result.im[at] = A.values.im?.[k] ?? 0;
    }
  }
  return result;
}

/** Appends the rows of a block whose first column is `left`. */
export function appendBlock(builder: RowBuilder, block: Dense, left: number): void {
  for (let i = 0; i < block.rows; i++) {
    for (let j = 0; j < block.cols; j++) builder.copy(left + j, block, j * block.rows + i);
    builder.endRow();
  }
}

export function toSparse(A: Dense, complex: boolean): Csr {
  const builder = new RowBuilder(A.rows, complex, A.re.length);
  appendBlock(builder, A, 0);
  return builder.finish(A.cols);
}
