// Fixes unknowns at given values, as a Dirichlet boundary condition does.
import { isRecord, KrylovError, show } from '../errors.js';
import { type Csr, diagonalPositions, residual } from '../matrix/csr.js';
import type { VectorFor } from '../matrix/fields.js';
import { asComplex, entrywise, planes, zeros } from '../matrix/numbers.js';
import { matrixSum } from '../matrix/products.js';
import { diagonalMatrix, filterEntries } from '../matrix/rearrange.js';
import {
  type BuiltMatrix,
  type Indices,
  parseCsr,
  parseIndices,
  requireSquare,
  type SparseMatrix,
} from '../matrix/sparse-matrix.js';
import { rowSurvey } from '../matrix/survey.js';
import { parseVector, toVector, type Values, type Vector } from '../matrix/values.js';
import { requireFinite, result, type Stored } from './operands.js';

export interface Constraints<V> {
  /** The unknowns to fix. */
  indices: Indices;
  /** One for each index, or one for all. Default 0. */
  values?: V | number;
}

/**
 * A system of the same size and symmetry, whose solution has the given values. The fixed rows keep
 * their diagonal, so they weigh as much as the others; their other entries stay as stored zeros.
 */
export function constrain<A extends Stored, B extends Values, V extends Values = never>(
  A: A,
  b: B,
  constraints: Constraints<V>,
): {
  /** The matrix with the fixed unknowns uncoupled. */
  A: BuiltMatrix<VectorFor<A>>;
  /** The right-hand side that goes with it. */
  b: VectorFor<A, B, V>;
};
export function constrain(
  matrix: Stored,
  rhs: Values,
  constraints: Constraints<Values>,
): { A: SparseMatrix; b: Vector } {
  const given = requireSquare(parseCsr(matrix));
  const load = parseVector(rhs, 'b', given.rows);
  if (!isRecord(constraints))
    throw new KrylovError(
      'invalid-option',
      `The constraints must be { indices, values }, but they are ${show(constraints)}.`,
    );
  const indices = parseIndices(constraints.indices, 'indices', given.rows - 1);
  const { values: wanted = 0 } = constraints;
  const values = parseVector(
    typeof wanted === 'number' ? new Float64Array(indices.length).fill(wanted) : wanted,
    'values',
    indices.length,
  );
  const complex = Boolean(given.values.im ?? load.im ?? values.im);
  const [x, fixed] = [zeros(given.rows, complex), new Uint8Array(given.rows)];
  indices.forEach((index, k) => {
    planes(values).forEach((plane, part) => {
      if (fixed[index] && planes(x)[part][index] !== plane[k])
        throw new KrylovError(
          'invalid-vector',
          `Unknown ${index} is fixed at two different values.`,
        );
      planes(x)[part][index] = plane[k];
    });
    fixed[index] = 1;
  });

  const b = residual(given, x, complex ? asComplex(load) : load);
  const weights = weightsOf(given);
  const held = entrywise(x, { re: weights });
  planes(b).forEach((plane, part) =>
    indices.forEach((index) => (plane[index] = planes(held)[part][index])),
  );
  const positions = diagonalPositions(given);
  const springs = (): Csr =>
    filterEntries(diagonalMatrix({ re: weights }), (row) => fixed[row] === 1);
  const A = indices.some((index) => positions[index] < 0) ? matrixSum(given, 0, springs()) : given;
  for (let row = 0; row < A.rows; row++) {
    for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) {
      if (!fixed[row] && !fixed[A.colIdx[k]]) continue;
      A.values.re[k] = A.colIdx[k] === row ? weights[row] : 0;
      if (A.values.im) A.values.im[k] = 0;
    }
  }
  return { A: result(A), b: toVector(requireFinite(b)) };
}

/** The diagonal, or where that is zero a number of the size of the row. */
function weightsOf(A: Csr): Float64Array {
  const { diagonal, maxima, largest } = rowSurvey(A);
  return diagonal.map((entry, row) => entry || maxima[row] || largest || 1);
}
