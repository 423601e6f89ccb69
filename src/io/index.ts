import { multiply, transpose } from '../matrix/csr.js';
import { type SparseMatrix, toSparseMatrix } from '../matrix/sparse-matrix.js';
import { toVector, type Vector } from '../matrix/values.js';
import { checkOptions, integer } from '../option-checks.js';
import { readContents } from './detect.js';
import { type FileContents, fileError, toBytes } from './text.js';

export { writeMatrixMarket } from './matrix-market-writer.js';
export { writePetsc } from './petsc.js';

/** Reads a matrix from the contents of a file, whose kind is told from those contents. */
export async function readMatrix(contents: FileContents): Promise<SparseMatrix> {
  const { matrix } = await readContents(toBytes(contents), 'matrix');
  if (!matrix) throw fileError('The file holds a vector but no matrix. Use readVector.');
  return toSparseMatrix(matrix);
}

/** Reads a vector, or the right-hand side that a file holds beside its matrix. `column` picks one of several. */
export async function readVector(
  contents: FileContents,
  options?: { column?: number },
): Promise<Vector> {
  const { column } = checkOptions(options, { column: integer(0) }, 'readVector');
  const { matrix: A, vectors } = await readContents(toBytes(contents), 'vector');
  const count = vectors?.length ?? A!.cols;
  if (count === 0) throw fileError('The file holds no right-hand side.');
  if ((column ?? 0) >= count)
    throw fileError(`The file holds ${count} vectors, so it has no column ${column}.`);
  if (vectors) return toVector(vectors[column ?? 0]);
  const matrix = column === undefined && A!.rows === 1 ? transpose(A!) : A!;
  if (column === undefined && matrix.cols > 1) {
    throw fileError(
      `The file holds a ${matrix.rows} by ${matrix.cols} matrix, not a vector. Use readMatrix, or give the option column.`,
    );
  }
  const unit = new Float64Array(matrix.cols);
  unit[column ?? 0] = 1;
  return toVector(multiply(matrix, { re: unit }));
}
