// Matrices and vectors in JSON: nested arrays, and the objects of this library, mathjs and SciPy.
import { isRecord } from '../errors.js';
import { fromTriplets } from '../matrix/assemble.js';
import { type Csr, transpose } from '../matrix/csr.js';
import { dense } from '../matrix/dense-input.js';
import {
  isSparseMatrix,
  parseCsr,
  parseTriplets,
  requireFiniteSums,
} from '../matrix/sparse-matrix.js';
import { parseValues, toVector } from '../matrix/values.js';
import { checkFilled } from './limits.js';
import { fileError } from './text.js';
import { kindOf, type Variable } from './variables.js';

/** The variables by name. A file that is one matrix has the name ''. */
export function readJson(text: string): Map<string, Variable> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(withoutNaN(text), withArrays);
  } catch (error) {
    throw fileError(
      `The file begins as JSON does, but is not valid: ${error instanceof Error ? error.message : ''}`,
    );
  }
  const whole = matrixOf(parsed);
  if (whole) return new Map([['', { kind: kindOf(whole.rows, whole.cols), read: () => whole }]]);
  const found = new Map<string, Variable>();
  for (const [name, value] of Object.entries(isRecord(parsed) ? parsed : {})) {
    const variable = variableOf(value);
    if (variable) found.set(name, variable);
  }
  if (found.size > 0) return found;
  throw fileError(
    'Line 1: this JSON holds no matrix. It may be an array of numbers or of rows, { rows, cols, rowPtr or rowIdx, colIdx, values }, { shape, data, indices, indptr }, or a mathjs matrix.',
  );
}

/** Python writes NaN and Infinity, which JSON lacks. They become null, as JavaScript writes them. */
const withoutNaN = (text: string): string => text.replace(/(NaN|-?Infinity)(?=\s*[,\]}])/g, 'null');

/** A fault in a variable is thrown only if that variable is wanted. */
function variableOf(value: unknown): Variable | undefined {
  try {
    const matrix = matrixOf(value);
    return matrix && { kind: kindOf(matrix.rows, matrix.cols), read: () => matrix };
  } catch (fault) {
    return {
      kind: Array.isArray(value) && !Array.isArray(value[0]) ? 'vector' : 'matrix',
      read: () => {
        throw fault;
      },
    };
  }
}

/** JSON.stringify writes a typed array as an object with the keys 0, 1, …. */
function withArrays(_: string, value: unknown): unknown {
  if (!isRecord(value) || Array.isArray(value) || !('0' in value)) return value;
  return Object.keys(value).every((key, i) => key === String(i)) ? Object.values(value) : value;
}

function matrixOf(value: unknown): Csr | undefined {
  if (!isRecord(value)) return undefined;
  if (Array.isArray(value) && Array.isArray(value[0])) return parseCsr(dense(value));
  if (Array.isArray(value) ? value.some((entry) => typeof entry === 'number') : 're' in value) {
    const values = parseValues(value, 'The vector', 'invalid-matrix');
    return parseCsr(dense({ rows: values.re.length, cols: 1, values: toVector(values) }));
  }
  const { shape, size, data, indices, indptr, format } = value;
  const [rows = value.rows, cols = value.cols]: unknown[] = [shape, size].find(Array.isArray) ?? [];
  checkFilled(
    Number(rows),
    Number(cols),
    [value.colIdx, value.index, indices, value.col].find(Array.isArray)?.length ?? 0,
  );
  if ('rowIdx' in value) return requireFiniteSums(fromTriplets(parseTriplets(value)));
  if ('row' in value)
    return matrixOf({ rows, cols, rowIdx: value.row, colIdx: value.col, values: data });
  if (indptr && format === 'csc')
    return transpose(matrixOf({ shape: [cols, rows], data, indices, indptr })!);
  if (indptr) return matrixOf({ rows, cols, rowPtr: indptr, colIdx: indices, values: data });
  return isSparseMatrix(value) ? parseCsr(value) : undefined;
}
