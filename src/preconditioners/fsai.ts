import type { StorableMatrix } from '../backends/program.js';
import { divOrZero, modulus, mul, ONE, type Complex } from '../dense/complex.js';
import { invert } from '../dense/inverse.js';
import { Dense, range } from '../dense/matrix.js';
import { RowBuilder } from '../matrix/builder.js';
import { findEntry, transpose, type Csr } from '../matrix/csr.js';
import { findAsymmetry, signedSizes } from '../matrix/survey.js';
import { matrixOperator, type Operator } from '../scheduler/operator.js';
import { paced, type Job } from '../yield.js';
import { inverseDiagonal } from './jacobi.js';
import type { Preconditioner, SetupContext } from './preconditioner.js';
import type { FsaiOptions } from './spec.js';

// A factorized sparse approximate inverse (Kolotilina and Yeremin 1993): M⁻¹ = U·L, with triangular
// factors that are applied as two products. For a Hermitian definite matrix, U = Lᴴ.

export const DEFAULT_FSAI_ENTRIES = 24;
/** A smaller share of its diagonal entry is no pivot. The unknown is then left out of the row. */
const LEAST_PIVOT = 1e-12;

export async function fsai(
  A: Csr,
  options: FsaiOptions,
  context: SetupContext,
): Promise<Preconditioner> {
  const inverse = signedSizes(inverseDiagonal(A, 'fsai'));
  const hermitian = context.hermitian ?? !findAsymmetry(A);
  const job = fsaiFactors(
    A,
    inverse,
    options.entries ?? DEFAULT_FSAI_ENTRIES,
    hermitian && context.definite,
  );
  const { L, U } = await paced(job, context.pause, 'approximate inverse');
  return inverseOfFactors(L, U);
}

export function inverseOfFactors(L: StorableMatrix, U: StorableMatrix): Preconditioner {
  return {
    attach(space, width) {
      const between = space.scratch('approximate inverse', L.rows, width);
      const chain = (first: Operator, second: Operator): Operator => ({
        record(step, y, x) {
          step.apply(between, first, x);
          step.apply(y, second, between);
        },
        adjoint: () => chain(second.adjoint(), first.adjoint()),
      });
      return chain(
        matrixOperator(space, 'lower factor', L),
        matrixOperator(space, 'upper factor', U),
      );
    },
  };
}

/** Row i of L and column i of U are the last row and column of the inverse of a small submatrix. */
export function* fsaiFactors(
  A: Csr,
  inverseDiagonalSizes: Float64Array,
  entries: number,
  definite: boolean,
): Job<{ L: Csr; U: Csr }> {
  const sizes = signedSizes(A.values);
  const [L, transposedU] = [0, 1].map(
    () => new RowBuilder(A.rows, Boolean(A.values.im), A.colIdx.length),
  );
  for (let row = 0; row < A.rows; row++) {
    const strength = (k: number): number =>
      sizes[k] ** 2 * Math.abs(inverseDiagonalSizes[A.colIdx[k]]);
    const columns = range(A.rowPtr[row], findEntry(A, row, row))
      .toSorted((a, b) => strength(b) - strength(a))
      .slice(0, entries - 1)
      .map((k) => A.colIdx[k])
      .toSorted((a, b) => a - b)
      .concat(row);
    const roots = columns.map((col) => Math.sqrt(Math.abs(inverseDiagonalSizes[col])));
    const [last, block] = [columns.length - 1, new Dense(columns.length, columns.length)];
    columns.forEach((i, at) =>
      columns.forEach((j, other) => {
        const k = findEntry(A, i, j);
        if (k >= 0)
          block.set(
            at,
            other,
            mul([A.values.re[k], A.values.im?.[k] ?? 0], [roots[at] * roots[other], 0]),
          );
      }),
    );
    let { inverse } = invert(block, LEAST_PIVOT);
    if (modulus(inverse.at(last, last)) === 0) inverse = Dense.identity(columns.length);
    const corner = inverse.at(last, last);
    const share: Complex = [1 / Math.sqrt(modulus(corner)), 0];
    const rest = definite ? share : divOrZero(ONE, mul(corner, share));
    columns.forEach((col, at) => {
      L.add(col, ...mul(inverse.at(last, at), mul(share, [roots[at], 0])));
      transposedU.add(col, ...mul(inverse.at(at, last), mul(rest, [roots[at], 0])));
    });
    L.endRow();
    transposedU.endRow();
    if (row % 64 === 63) yield row / A.rows;
  }
  return { L: L.finish(A.rows), U: transpose(transposedU.finish(A.rows)) };
}
