// The public matrix type and its validating constructors.
import { isRecord, KrylovError, show } from '../errors.js';
import {
  fromTriplets,
  isSorted,
  mirroringOf,
  reordered,
  sortingOf,
  type Reorder,
  type Triplets,
} from './assemble.js';
import { type Csr, findEntry, type Pattern } from './csr.js';
import type { IndexArray, RealArray, VectorFor } from './fields.js';
import { type Grid, isGrid } from './grid/stencil.js';
import { isMathjs, type MathjsMatrix, mathjsTriplets } from './mathjs.js';
import { largestPart, type Numbers } from './numbers.js';
import { isArrayLike, isTyped, parseValues, toVector, type Values, type Vector } from './values.js';

/** Compressed sparse rows, 0-based, with sorted and unique columns in each row. */
export interface SparseMatrix<V extends Vector = Vector> {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** Where each row starts in `colIdx` and `values`, and at the end their length. */
  readonly rowPtr: Int32Array;
  /** The column of each entry, counted from 0. */
  readonly colIdx: Int32Array;
  /** The value of each entry. */
  readonly values: V;
}

/** One that was made here. */
export interface BuiltMatrix<V extends Vector = Vector> extends SparseMatrix<V> {
  /** Where each row starts in `colIdx` and `values`, and at the end their length. */
  readonly rowPtr: IndexArray;
  /** The column of each entry, counted from 0. */
  readonly colIdx: IndexArray;
}

export type Indices = ArrayLike<number> | ArrayLike<bigint>;

interface Entries<V extends Values> {
  /** The number of rows. */
  rows: number;
  /** The number of columns. */
  cols: number;
  /** The column of each entry, counted from 0. */
  colIdx: Indices;
  /** The value of each entry. */
  values: V;
  /** The matrix is symmetric or Hermitian, and only this triangle of it is given. */
  triangle?: 'lower' | 'upper' | undefined;
}

export interface CsrInput<V extends Values = Values> extends Entries<V> {
  /** Where each row starts in `colIdx` and `values`, and at the end their length. */
  rowPtr: Indices;
}

export interface CooInput<V extends Values = Values> extends Entries<V> {
  /** The row of each entry, counted from 0. */
  rowIdx: Indices;
}

/** A matrix in sorted form, and the way from values in the caller's order to its own. */
export interface ParsedMatrix {
  readonly matrix: Csr;
  /** Absent if the order is the same. */
  readonly reorder?: Reorder | undefined;
}

export const MAX_DIMENSION = 2 ** 28;

/** Builds a matrix from compressed rows, or assembles a grid. Columns are sorted and duplicates summed, in a copy. */
export function csr<V extends Values = ArrayLike<number>>(
  input: CsrInput<V> | MathjsMatrix | Grid,
): BuiltMatrix<VectorFor<V>>;
export function csr(input: CsrInput | MathjsMatrix | Grid): SparseMatrix {
  return toSparseMatrix(parseCsr(input));
}

/** Builds a matrix from (row, column, value) triplets in any order. Duplicates are summed. */
export function coo<V extends Values>(input: CooInput<V>): BuiltMatrix<VectorFor<V>>;
export function coo(input: CooInput): SparseMatrix {
  return toSparseMatrix(assembled(fromTriplets(parseTriplets(input)), input.triangle).matrix);
}

export function parseTriplets(input: unknown): Triplets {
  const { rows, cols, colIdx, values } = parseEntries(input, 'rowIdx');
  const rowIdx = parseIndices(isRecord(input) && input.rowIdx, 'rowIdx', rows - 1);
  requireOnePerValue(rowIdx, 'rowIdx', values);
  return { rows, cols, rowIdx, colIdx, values };
}

export function isSparseMatrix(value: unknown): value is SparseMatrix {
  return isRecord(value) && ('rowPtr' in value || isMathjs(value) || isGrid(value));
}

export function toSparseMatrix(matrix: Csr): BuiltMatrix;
export function toSparseMatrix({ rows, cols, rowPtr, colIdx, values }: Csr): SparseMatrix {
  return { rows, cols, rowPtr, colIdx, values: toVector(values) };
}

/** A checked copy. A matrix's arrays are writable, so every entry point checks them again. */
export function parseCsr(input: CsrInput | MathjsMatrix | Grid): Csr {
  return parseWithOrder(input).matrix;
}

/** The same, but perhaps with the caller's own arrays, to be read before the call returns. */
export function borrowCsr(input: CsrInput | MathjsMatrix | Grid): Csr {
  return parseWithOrder(input, true).matrix;
}

export function parseWithOrder(
  given: CsrInput | MathjsMatrix | Grid,
  borrowed: boolean = false,
): ParsedMatrix {
  // oxlint-disable-next-line typescript/no-unsafe-type-assertion -- only `grid` makes a Grid
  const input = (isGrid(given) ? toSparseMatrix(given.assembled()) : given) as
    CsrInput | MathjsMatrix;
  if (isMathjs(input)) {
    const triplets = parseTriplets(mathjsTriplets(input));
    const matrix = fromTriplets(triplets);
    const targets = triplets.rowIdx.map((row, k) => findEntry(matrix, row, triplets.colIdx[k]));
    return { matrix, reorder: { count: matrix.colIdx.length, targets } };
  }
  if (isCanonical(input)) {
    const { rows, cols, rowPtr, colIdx } = input;
    const values = parseValues(input.values, 'values', 'invalid-matrix', borrowed);
    requireOnePerValue(colIdx, 'colIdx', values);
    if (borrowed) return { matrix: { rows, cols, rowPtr, colIdx, values } };
    const pattern = { rowPtr: new Int32Array(rowPtr), colIdx: new Int32Array(colIdx) };
    return { matrix: { rows, cols, ...pattern, values } };
  }
  const { rows, cols, colIdx, values } = parseEntries(input, 'rowPtr');
  const rowPtr = parseIndices(input.rowPtr, 'rowPtr', 2 ** 31 - 1);
  if (rowPtr.length !== rows + 1) {
    throw invalid(`rowPtr has length ${rowPtr.length}, but ${rows} rows need length ${rows + 1}.`);
  }
  if (rowPtr[0] !== 0) {
    throw invalid(`rowPtr[0] is ${rowPtr[0]} but must be 0; indices are 0-based.`);
  }
  for (let row = 0; row < rows; row++) {
    if (rowPtr[row + 1] < rowPtr[row]) {
      throw invalid(
        `rowPtr decreases at row ${row}, from ${rowPtr[row]} to ${rowPtr[row + 1]}; ` +
          'row pointers must never decrease.',
      );
    }
  }
  if (rowPtr[rows] !== colIdx.length) {
    throw invalid(`rowPtr ends at ${rowPtr[rows]}, but colIdx has length ${colIdx.length}.`);
  }
  return assembled({ rows, cols, rowPtr, colIdx, values }, input.triangle);
}

/** The usual case in one pass: a pattern that is right as it stands. The slow way names any fault. */
function isCanonical(input: CsrInput): input is CsrInput & Pattern {
  if (!isRecord(input) || input.triangle !== undefined) return false;
  const { rows, cols, rowPtr, colIdx } = input;
  return (
    isTyped(rowPtr, Int32Array) &&
    isTyped(colIdx, Int32Array) &&
    [rows, cols].every((size) => Number.isInteger(size) && size >= 0 && size <= MAX_DIMENSION) &&
    rowPtr.length === rows + 1 &&
    rowPtr[0] === 0 &&
    rowPtr[rows] === colIdx.length &&
    isSorted({ rows, cols, rowPtr, colIdx })
  );
}

function assembled(given: Csr, triangle: unknown): ParsedMatrix {
  const { pattern, reorder } =
    triangle === undefined ? sortingOf(given) : mirroringOf(requireTriangle(given, triangle));
  if (!reorder) return { matrix: given };
  return {
    matrix: requireFiniteSums({ ...pattern, values: reordered(reorder, given.values) }),
    reorder,
  };
}

function requireTriangle(A: Csr, triangle: unknown): Csr {
  if (triangle !== 'lower' && triangle !== 'upper')
    throw invalid(`triangle must be 'lower' or 'upper', but it is ${show(triangle)}.`);
  const { rows, rowPtr, colIdx } = requireSquare(A);
  for (let row = 0; row < rows; row++) {
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      if (triangle === 'lower' ? colIdx[k] <= row : colIdx[k] >= row) continue;
      throw invalid(
        `Entry (${row}, ${colIdx[k]}) lies outside the ${triangle} triangle. ` +
          'Give the other triangle, or leave triangle out if both are stored.',
      );
    }
  }
  return A;
}

export function parseSquare(input: CsrInput | MathjsMatrix | Grid): Csr {
  return requireSquare(parseCsr(input));
}

export function requireSquare<Matrix extends { rows: number; cols: number }>(A: Matrix): Matrix {
  if (A.rows !== A.cols) {
    throw invalid(`The matrix must be square, but it has ${A.rows} rows and ${A.cols} columns.`);
  }
  return A;
}

function invalid(message: string): KrylovError {
  return new KrylovError('invalid-matrix', message);
}

function parseEntries(input: unknown, rowField: string): Omit<Csr, 'rowPtr'> {
  if (!isRecord(input) || !('rows' in input)) {
    throw invalid(
      `A matrix must be { rows, cols, ${rowField}, colIdx, values }, but this is ${show(input)}.`,
    );
  }
  const rows = parseDimension(input.rows, 'rows');
  const cols = parseDimension(input.cols, 'cols');
  const values = parseValues(input.values, 'values', 'invalid-matrix');
  const colIdx = parseIndices(input.colIdx, 'colIdx', cols - 1);
  requireOnePerValue(colIdx, 'colIdx', values);
  return { rows, cols, colIdx, values };
}

export function parseDimension(value: unknown, name: string): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 0) {
    if (value <= MAX_DIMENSION) return value;
    throw new KrylovError('too-large', `${name} is ${value}; the limit is ${MAX_DIMENSION}.`);
  }
  throw invalid(`${name} must be a non-negative integer, but it is ${show(value)}.`);
}

export function parseIndices(input: unknown, name: string, highest: number): Int32Array {
  if (!isArrayLike(input)) {
    throw invalid(`${name} must be an array of integers, but it is ${show(input)}.`);
  }
  if (isTyped(input, Int32Array) && allWithin(input, highest)) return new Int32Array(input);
  const indices = new Int32Array(input.length);
  for (let k = 0; k < indices.length; k++) {
    const given = input[k];
    const index = typeof given === 'bigint' ? Number(given) : given;
    if (typeof index !== 'number' || !Number.isInteger(index)) {
      throw invalid(`${name}[${k}] is ${show(index)}, which is not an integer.`);
    }
    if (index < 0 || index > highest) {
      throw invalid(
        `${name}[${k}] is ${index}, out of range 0 to ${highest}; indices are 0-based.`,
      );
    }
    indices[k] = index;
  }
  return indices;
}

function allWithin(indices: Int32Array, highest: number): boolean {
  let signs = 0;
  for (let k = 0; k < indices.length; k++) signs |= indices[k] | (highest - indices[k]);
  return signs >= 0;
}

function requireOnePerValue(indices: Int32Array, name: string, { re }: Numbers): void {
  if (indices.length !== re.length) {
    throw invalid(`${name} has length ${indices.length}, but values has length ${re.length}.`);
  }
}

export function requireFiniteSums(A: Csr): Csr {
  if (Number.isFinite(largestPart(A.values))) return A;
  throw invalid('Duplicate entries add up to Infinity; scale the matrix down.');
}

/** With arrays of its own. */
export function realMatrix({ rows, cols, rowPtr, colIdx, values }: Csr): BuiltMatrix<RealArray> {
  return { rows, cols, rowPtr: rowPtr.slice(), colIdx: colIdx.slice(), values: values.re.slice() };
}
