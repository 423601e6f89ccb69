// Matrices from their parts, and parts of matrices.
import { isRecord, show } from '../errors.js';
import { blockMatrix } from '../matrix/blocks.js';
import * as host from '../matrix/csr.js';
import type { RealArray, VectorFor } from '../matrix/fields.js';
import { matrixProduct } from '../matrix/products.js';
import { diagonalMatrix, indexRange, pick, positionsIn, selection } from '../matrix/rearrange.js';
import {
  type BuiltMatrix,
  type Indices,
  parseCsr,
  parseDimension,
  parseIndices,
  type SparseMatrix,
} from '../matrix/sparse-matrix.js';
import { isArrayLike, parseValues, toVector, type Values, type Vector } from '../matrix/values.js';
import { mismatch, result, shapeOf, type Stored } from './operands.js';

export function identity(n: number): BuiltMatrix<RealArray> {
  return diagonal(new Float64Array(parseDimension(n, 'n')).fill(1));
}

export function diagonal<V extends Values>(values: V): BuiltMatrix<VectorFor<V>>;
export function diagonal(values: Values): SparseMatrix {
  return result(diagonalMatrix(parseValues(values, 'values', 'invalid-vector')));
}

export function diagonalOf<A extends Stored>(A: A): VectorFor<A>;
export function diagonalOf(input: Stored): Vector {
  const A = parseCsr(input);
  return toVector(host.diagonal({ ...A, rows: Math.min(A.rows, A.cols) }));
}

/** Gives the place of entry (i, j) in `A.values`, or −1 if it is not stored. It reads only row i. */
export function entryIndex(A: SparseMatrix, i: number, j: number): number {
  if (
    !isRecord(A) ||
    ![A.rowPtr, A.colIdx].every((list) => isArrayLike(list) && typeof list[0] !== 'bigint')
  )
    throw mismatch(`entryIndex takes a matrix from csr or coo, but this is ${show(A)}.`);
  const { rows, cols, rowPtr, colIdx } = A;
  if (!(Number.isInteger(i) && Number.isInteger(j) && i >= 0 && i < rows && j >= 0 && j < cols))
    throw mismatch(
      `A ${rows} × ${cols} matrix has no entry (${show(i)}, ${show(j)}); indices are 0-based.`,
    );
  const end = rowPtr[i + 1];
  if (!(end <= colIdx.length))
    throw mismatch(`rowPtr[${i + 1}] is ${end}, but colIdx has length ${colIdx.length}.`);
  for (let k = rowPtr[i]; k < end; k++) if (colIdx[k] === j) return k;
  return -1;
}

/** Entry (i, j) is A(rows[i], cols[j]). Leaving a list out takes all. */
export function submatrix<A extends Stored>(
  A: A,
  rows?: Indices | null,
  cols?: Indices | null,
): BuiltMatrix<VectorFor<A>>;
export function submatrix(
  input: Stored,
  rowList?: Indices | null,
  colList?: Indices | null,
): SparseMatrix {
  const A = parseCsr(input);
  const listed = (list: Indices | null | undefined, name: 'rows' | 'cols'): Int32Array =>
    list === undefined || list === null
      ? indexRange(0, A[name])
      : parseIndices(list, name, A[name] - 1);
  const [rows, cols] = [listed(rowList, 'rows'), listed(colList, 'cols')];
  const positions = positionsIn(cols, A.cols);
  if (cols.every((col, j) => positions[col] === j)) return result(pick(A, rows, cols));
  return result(
    matrixProduct(pick(A, rows, indexRange(0, A.cols)), host.transpose(selection(cols, A.cols))),
  );
}

/** One matrix from rows of blocks, where null is a block of zeros. */
export function blocks<Grid extends readonly (readonly (Stored | null | undefined)[])[]>(
  grid: Grid,
): BuiltMatrix<VectorFor<NonNullable<Grid[number][number]>>>;
export function blocks(input: readonly (readonly (Stored | null | undefined)[])[]): SparseMatrix {
  const isGrid: boolean =
    Array.isArray(input) &&
    input.every((line) => Array.isArray(line) && line.length === input[0].length);
  if (!isGrid)
    throw mismatch(`blocks takes rows of equally many blocks, but this is ${show(input)}.`);
  const grid = input.map((line) =>
    Array.from(line, (block) =>
      block === null || block === undefined ? undefined : parseCsr(block),
    ),
  );
  const sizeOf = (line: (host.Csr | undefined)[], side: 'rows' | 'cols', where: string): number => {
    const given = line.filter((block) => block !== undefined);
    if (given.length === 0) throw mismatch(`${where} holds only null, so its size is unknown.`);
    if (given.every((block) => block[side] === given[0][side])) return given[0][side];
    throw mismatch(
      `${where} has blocks that do not fit together: ${given.map(shapeOf).join(', ')}.`,
    );
  };
  const heights = grid.map((line, i) => sizeOf(line, 'rows', `Block row ${i}`));
  const widths = (grid[0] ?? []).map((_, j) =>
    sizeOf(
      grid.map((line) => line[j]),
      'cols',
      `Block column ${j}`,
    ),
  );
  return result(blockMatrix(grid, heights, widths));
}
