import { fromRows } from '../dense/columns.js';
import type { Dense } from '../dense/matrix.js';
import { toDense } from '../dense/sparse.js';
import { KrylovError } from '../errors.js';
import { parseSquare, type SparseMatrix } from '../matrix/sparse-matrix.js';
import { parseColumns } from '../matrix/values.js';

const LARGEST_ORDER = 300;

export function smallDense(input: SparseMatrix): Dense {
  const A = parseSquare(input);
  if (A.rows === 0) throw new KrylovError('invalid-matrix', 'The matrix has no rows.');
  if (A.rows <= LARGEST_ORDER) return toDense(A);
  throw new KrylovError(
    'too-large',
    `The diagnostics are dense, and take at most ${LARGEST_ORDER} rows; this matrix has ${A.rows}. Use a coarser model of the problem.`,
  );
}

export function parseDenseRows(input: unknown, name: string): Dense {
  const rows = parseColumns(input, name);
  if (rows.length === 0) throw new KrylovError('invalid-matrix', `${name} has no rows.`);
  return fromRows(rows);
}
