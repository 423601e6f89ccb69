import { invert } from '../dense/inverse.js';
import { appendBlock, diagonalBlock } from '../dense/sparse.js';
import { RowBuilder } from '../matrix/builder.js';
import type { Csr } from '../matrix/csr.js';
import { largestPart } from '../matrix/numbers.js';
import { matrixOperator } from '../scheduler/operator.js';
import { type Preconditioner, TRY_PIVOTING, unsuitable } from './preconditioner.js';
import { DEFAULT_BLOCK_SIZE, type BlockJacobiOptions } from './spec.js';

/** M is the block diagonal of A. The blocks are inverted once, so applying it is one product. */
export function blockJacobi(
  A: Csr,
  { blockSize = DEFAULT_BLOCK_SIZE }: BlockJacobiOptions,
): Preconditioner {
  const builder = new RowBuilder(A.rows, Boolean(A.values.im), A.rows * blockSize);
  for (let start = 0; start < A.rows; start += blockSize) {
    const end = Math.min(A.rows, start + blockSize);
    const block = diagonalBlock(A, start, end);
    const { inverse, deficiency } = invert(block, 1e-30 * largestPart(block));
    if (deficiency > 0) {
      throw unsuitable(
        'block-jacobi',
        `meets a singular block from row ${start} to row ${end - 1}`,
        TRY_PIVOTING,
      );
    }
    appendBlock(builder, inverse, start);
  }
  const inverse = builder.finish(A.cols);
  return { attach: (space) => matrixOperator(space, 'inverse blocks', inverse) };
}
