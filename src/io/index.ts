import { multiply, transpose } from '../matrix/csr.js';
import { type SparseMatrix, toSparseMatrix } from '../matrix/sparse-matrix.js';
import { toVector, type Vector } from '../matrix/values.js';
import { isHarwellBoeing, readHarwellBoeing } from './harwell-boeing.js';
import { readMatrixMarket } from './matrix-market-reader.js';
import { type FileContents, fileError, toBytes } from './text.js';

export { writeMatrixMarket } from './matrix-market-writer.js';

/** Reads a matrix from the contents of a Matrix Market file. */
export async function readMatrix(contents: FileContents): Promise<SparseMatrix> {
  const bytes = toBytes(contents);
  return toSparseMatrix(
    isHarwellBoeing(bytes) ? readHarwellBoeing(bytes).matrix : readMatrixMarket(bytes),
  );
}

/** Reads a vector from the contents of a Matrix Market file with one column or one row. */
export async function readVector(contents: FileContents): Promise<Vector> {
  const A = readMatrixMarket(toBytes(contents));
  if (A.cols !== 1 && A.rows !== 1) {
    throw fileError(
      `The file holds a ${A.rows} by ${A.cols} matrix, not a vector. Use readMatrix.`,
    );
  }
  return toVector(multiply(A.cols === 1 ? A : transpose(A), { re: Float64Array.of(1) }));
}
