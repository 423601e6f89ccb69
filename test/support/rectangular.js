// Rectangular test matrices, and dense answers for them.
import { conj, dot, generator, pairs, plus, solveRows, split, toRows } from './algebra.js';
import { csr } from '../../src/index.ts';

/** From rows of [re, im] pairs. */
export function fromRows(rows, complex) {
  const cols = rows[0].length;
  return csr({
    rows: rows.length,
    cols,
    rowPtr: Array.from({ length: rows.length + 1 }, (_, i) => i * cols),
    colIdx: rows.flatMap((row) => row.map((_, j) => j)),
    values: split(rows.flat(), complex),
  });
}

export function randomMatrix(rows, cols, complex = false) {
  const next = generator(rows + cols);
  const line = () => Array.from({ length: cols }, () => [next(), complex ? next() : 0]);
  return fromRows(Array.from({ length: rows }, line), complex);
}

export const columnsOf = (A) => {
  const rows = toRows(A);
  return rows[0].map((_, j) => rows.map((row) => row[j]));
};

export const adjointOf = (A) =>
  fromRows(
    columnsOf(A).map((column) => column.map(conj)),
    Boolean(A.values.im),
  );

/** The y that minimizes ‖b − Σ yⱼ·columns[j]‖² + damp²·‖y‖², from the normal equations. */
export function fitColumns(columns, b, damp = 0) {
  const gram = columns.map((x, i) =>
    columns.map((y, j) => plus(dot(x, y), [i === j ? damp ** 2 : 0, 0])),
  );
  return solveRows(
    gram,
    columns.map((column) => dot(column, b)),
  );
}

export const denseLeastSquares = (A, b, damp) => split(fitColumns(columnsOf(A), pairs(b), damp));
