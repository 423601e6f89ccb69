import { isRecord, KrylovError, show } from '../errors.js';
import type { VectorFor } from './fields.js';
import { indexRange } from './rearrange.js';
import { csr, type BuiltMatrix, type SparseMatrix } from './sparse-matrix.js';
import { isArrayLike, parseValues, toVector, type Values } from './values.js';

export interface DenseInput<V extends Values = Values> {
  /** The number of rows. */
  rows: number;
  /** The number of columns. */
  cols: number;
  /** Row after row. */
  values: V;
}

/** A matrix that stores every entry, from an array of rows or from one array of all values. */
export function dense<V extends Values = ArrayLike<number>>(
  input: readonly ArrayLike<number>[] | DenseInput<V>,
): BuiltMatrix<VectorFor<V>>;
export function dense(input: readonly ArrayLike<number>[] | DenseInput): SparseMatrix {
  const { rows, cols, values } = isRowList(input) ? joinRows(input) : input;
  const entries = parseValues(values, 'values', 'invalid-matrix');
  const count = entries.re.length;
  if (!Number.isInteger(rows) || !Number.isInteger(cols) || rows < 0 || rows * cols !== count) {
    throw new KrylovError(
      'invalid-matrix',
      `${count} values do not fill ${show(rows)} rows of ${show(cols)} columns.`,
    );
  }
  const rowPtr = indexRange(0, rows + 1).map((row) => row * cols);
  return csr({
    rows,
    cols,
    rowPtr,
    colIdx: indexRange(0, count).map((k) => k % cols),
    values: toVector(entries),
  });
}

function isRowList(input: unknown): input is readonly ArrayLike<number>[] {
  if (Array.isArray(input) && input.every(isArrayLike)) return true;
  if (isRecord(input) && 'rows' in input) return false;
  throw new KrylovError(
    'invalid-matrix',
    `A dense matrix must be an array of rows or { rows, cols, values }, but this is ${show(input)}.`,
  );
}

function joinRows(lines: readonly ArrayLike<number>[]): DenseInput {
  const cols = lines[0]?.length ?? 0;
  const values = new Float64Array(lines.length * cols);
  lines.forEach((line, row) => {
    if (line.length !== cols)
      throw new KrylovError(
        'invalid-matrix',
        `Row ${row} has length ${line.length}, but row 0 has length ${cols}.`,
      );
    values.set(parseValues(line, `row ${row}`, 'invalid-matrix').re, row * cols);
  });
  return { rows: lines.length, cols, values };
}
