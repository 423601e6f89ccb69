import { range } from '../dense/matrix.js';
import { findEntry } from '../matrix/csr.js';
import type { VectorFor } from '../matrix/fields.js';
import { gather } from '../matrix/numbers.js';
import { toSparseMatrix, type BuiltMatrix } from '../matrix/sparse-matrix.js';
import { toVector, type Vector } from '../matrix/values.js';
import { BOOLEAN, checkOptions, integer } from '../option-checks.js';
import { matrixIn, readContents, vectorsIn } from './detect.js';
import { READ_RULES, type ReadOptions } from './options.js';
import { type FileContents, fileError, toBytes } from './text.js';

export { writeMatrixMarket } from './matrix-market-writer.js';
export type { ReadOptions } from './options.js';
export { writePetsc } from './petsc.js';

/**
 * Reads a sparse matrix from a file: Matrix Market, Harwell-Boeing, Rutherford-Boeing, MATLAB, NumPy,
 * SciPy, PETSc, JSON or a text table, also inside gzip, tar or zip. The format is told from the contents.
 *
 * @param contents The text or the bytes of the file, not its name.
 * @throws A `KrylovError` with the code `'invalid-file'` if the file is damaged or can be read in two ways.
 */
export async function readMatrix(
  contents: FileContents,
  options?: ReadOptions,
): Promise<BuiltMatrix> {
  const checked = checkOptions(options, READ_RULES, 'readMatrix');
  return toSparseMatrix(matrixIn(await readContents(toBytes(contents), 'matrix', checked)));
}

/**
 * Reads a vector, or the right-hand side that a file holds beside its matrix, from any format that
 * `readMatrix` takes. The result is a `Float64Array`, or `{ re, im }` of two if the file is complex.
 *
 * @param contents The text or the bytes of the file, not its name.
 * @throws A `KrylovError` with the code `'invalid-file'` if the file is damaged or can be read in two ways.
 */
export async function readVector(
  contents: FileContents,
  options?: ReadOptions & {
    /** Which vector to read, counted from 0, if the file holds several columns or right-hand sides. */
    column?: number;
    /** Reads only a vector that the file holds beside a matrix, so that a matrix is never taken for one. Default false. */
    besideMatrix?: boolean;
  },
): Promise<VectorFor<Vector>> {
  const {
    column,
    besideMatrix = false,
    ...rest
  } = checkOptions(
    options,
    { column: integer(0), besideMatrix: BOOLEAN, ...READ_RULES },
    'readVector',
  );
  const found = await readContents(toBytes(contents), 'vector', {
    ...rest,
    onlyBeside: besideMatrix,
  });
  const { matrix: A, vectors } = found;
  const oneRow = !vectors && A!.rows === 1 && column !== undefined;
  const { count, at } = vectorsIn(
    oneRow
      ? {
          vectors: range(0, A!.cols).map((col) =>
            gather(A!.values, Int32Array.of(findEntry(A!, 0, col))),
          ),
        }
      : found,
  );
  if (count === 0 || (besideMatrix && !found.beside))
    throw fileError('The file holds no right-hand side.');
  if ((column ?? 0) >= count)
    throw fileError(`The file holds ${count} vectors, so it has no column ${column}.`);
  if (column === undefined && count > 1 && !(vectors && found.beside))
    throw fileError(
      `The file holds a ${at(0).re.length} by ${count} matrix, not a vector. Use readMatrix, or give the option column.`,
    );
  return toVector(at(column ?? 0));
}
