// Products, sums and transposes. Each checks its operands, and gives a new matrix or vector.
import { isRecord, KrylovError } from '../errors.js';
import * as host from '../matrix/csr.js';
import type { VectorFor } from '../matrix/fields.js';
import { entrywise } from '../matrix/numbers.js';
import { matrixSum, multiplying, productCost } from '../matrix/products.js';
import {
  borrowCsr,
  type BuiltMatrix,
  isSparseMatrix,
  parseCsr,
  type SparseMatrix,
} from '../matrix/sparse-matrix.js';
import { parseVector, toVector, type Values, type Vector } from '../matrix/values.js';
import { checkArgument, FINITE_SCALAR } from '../option-checks.js';
import { atOnce } from '../yield.js';
import { mismatch, requireFinite, result, shapeOf, type Stored } from './operands.js';

export type Factor = number | { re: number; im: number };

/** A·x for a vector, or A·B for a matrix. */
export function multiply<A extends Stored, B extends Stored | Values>(
  A: A,
  B: B,
): B extends Stored ? BuiltMatrix<VectorFor<A, B>> : VectorFor<A, B>;
export function multiply(first: Stored, second: Stored | Values): SparseMatrix | Vector {
  const A = borrowCsr(first);
  if (!isSparseMatrix(second))
    return toVector(requireFinite(host.multiply(A, parseVector(second, 'x', A.cols))));
  const B = borrowCsr(second);
  if (A.cols === B.rows) return result(productWithin(A, B));
  throw mismatch(`A ${shapeOf(A)} matrix cannot multiply a ${shapeOf(B)} one.`);
}

/** With their values, so many take 3 GB. */
const MOST_ENTRIES = 2 ** 28;

/** A row of the product is at least as long as each row of B that it takes. */
function productWithin(A: host.Csr, B: host.Csr): host.Csr {
  const cost = productCost(A, B);
  let least = 0;
  for (let row = 0; cost > MOST_ENTRIES && row < A.rows; row++)
    least += A.colIdx
      .subarray(A.rowPtr[row], A.rowPtr[row + 1])
      .reduce((most, k) => Math.max(most, B.rowPtr[k + 1] - B.rowPtr[k]), 0);
  if (least <= MOST_ENTRIES) return atOnce(multiplying(A, B, true, cost));
  throw new KrylovError(
    'too-large',
    `The product would have ${least} entries or more, since a long column of the first matrix meets a long row of the second. Multiply a vector by one after the other instead.`,
  );
}

/** A + factor·B. It keeps every entry of both patterns, also where they cancel. */
export function add<A extends Stored, B extends Stored, F extends Factor = number>(
  A: A,
  B: B,
  factor?: F,
): BuiltMatrix<VectorFor<A, B, F>>;
export function add(first: Stored, second: Stored, factor: Factor = 1): SparseMatrix {
  const [A, B] = [borrowCsr(first), borrowCsr(second)];
  if (A.rows !== B.rows || A.cols !== B.cols)
    throw mismatch(`A ${shapeOf(A)} matrix and a ${shapeOf(B)} one cannot be added.`);
  checkArgument(factor, FINITE_SCALAR, 'factor');
  return result(
    typeof factor === 'number' ? matrixSum(A, factor, B) : matrixSum(A, 1, times(B, factor)),
  );
}

export function scale<A extends Stored, F extends Factor>(
  A: A,
  factor: F,
): BuiltMatrix<VectorFor<A, F>>;
export function scale(A: Stored, factor: Factor): SparseMatrix {
  checkArgument(factor, FINITE_SCALAR, 'factor');
  return result(times(parseCsr(A), factor));
}

function times(A: host.Csr, factor: Factor): host.Csr {
  if (!isRecord(factor)) return host.scaledMatrix(A, factor);
  const [re, im] = [factor.re, factor.im].map((part) =>
    new Float64Array(A.colIdx.length).fill(part),
  );
  return { ...A, values: entrywise(A.values, { re, im }) };
}

export function transpose<A extends Stored>(A: A): BuiltMatrix<VectorFor<A>>;
export function transpose(A: Stored): SparseMatrix {
  return result(host.transpose(borrowCsr(A)));
}

/** The conjugate transpose. */
export function adjoint<A extends Stored>(A: A): BuiltMatrix<VectorFor<A>>;
export function adjoint(A: Stored): SparseMatrix {
  return result(host.adjoint(borrowCsr(A)));
}
