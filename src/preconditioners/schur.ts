// Block preconditioners for K = [A Bᵀ; C D] from the Schur complement S = D − C·A⁻¹·Bᵀ
// (Murphy, Golub and Wathen 2000; Ipsen 2001). With exact blocks, GMRES needs 2 steps with the
// triangular form. With the diagonal form it needs 3 if D = 0, else at most 2m + 1 for D of
// order m (Mascorro 2022).
import type { CompleteFactors } from '../direct/factors.js';
import { inverseBy } from '../direct/inverse.js';
import { KrylovError } from '../errors.js';
import { RowBuilder } from '../matrix/builder.js';
import { type Csr, multiply, scaledMatrix, transpose } from '../matrix/csr.js';
import { magnitude, zeros } from '../matrix/numbers.js';
import { matrixProduct, matrixSum } from '../matrix/products.js';
import { diagonalMatrix, indexRange, pick, selection } from '../matrix/rearrange.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import type { Block } from '../scheduler/block.js';
import {
  IDENTITY,
  type MatrixOperator,
  matrixOperator,
  once,
  type Operator,
} from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import { completeFactors } from './factors/complete.js';
import { inverseDiagonal } from './jacobi.js';
import { type Preconditioner, type SetUp, type SetupContext, within } from './preconditioner.js';
import type { SchurOptions, Spec } from './spec.js';
import { requireOrder } from './supplied.js';

/** The exact complement is dense and takes one solve with A per column. */
const LARGEST_EXACT_COMPLEMENT = 4096;
const EXACT: Spec = { type: 'lu' };

export async function schur(
  K: Csr,
  options: SchurOptions<Spec>,
  context: SetupContext,
  setUp: SetUp,
): Promise<Preconditioner> {
  const {
    split,
    form = 'triangular',
    sign = 1,
    complement = 'exact',
    first = EXACT,
    second = EXACT,
  } = options;
  if (split >= K.rows) {
    throw new KrylovError(
      'invalid-option',
      `Option split is ${split}, but must be below the ${K.rows} rows.`,
    );
  }
  const [top, bottom] = [indexRange(0, split), indexRange(split, K.rows)];
  const [A, Bt, C, D] = [top, bottom].flatMap((rows) =>
    [top, bottom].map((cols) => pick(K, rows, cols)),
  );
  const lu = once(() => completeFactors(A, 'lu', within(context, 'A')));

  let S: Csr;
  if (complement === 'exact') {
    if (D.rows > LARGEST_EXACT_COMPLEMENT) {
      throw new KrylovError(
        'too-large',
        `An exact Schur complement of order ${D.rows} needs ${8 * D.rows ** 2} bytes; the largest order is ` +
          `${LARGEST_EXACT_COMPLEMENT}. Set complement to 'diagonal', or give a matrix.`,
      );
    }
    S = matrixSum(D, -1, await throughInverse(C, await lu(), Bt, context));
  } else if (complement === 'diagonal') {
    S = matrixSum(
      D,
      -1,
      matrixProduct(C, matrixProduct(diagonalMatrix(inverseDiagonal(A, 'schur')), Bt)),
    );
  } else {
    requireOrder(complement, D.rows, 'The complement');
    S = scaledMatrix(parseCsr(complement), context.scale);
  }

  // The caller's `second` is for S, and the block here is S times this.
  const factor = form === 'diagonal' ? -1 : sign;
  const forA =
    first.type === 'lu' ? inverseBy(await lu()) : await setUp(first, A, within(context, 'first'));
  const forS = await setUp(second, scaledMatrix(S, factor), {
    ...within(context, 'second'),
    scale: factor * context.scale,
  });
  return {
    attach(space, width) {
      const part = (indices: Int32Array, preconditioner: Preconditioner | undefined): Part =>
        partOf(
          space,
          width,
          selection(indices, K.rows),
          preconditioner?.attach(space, width) ?? IDENTITY,
        );
      const coupling =
        form === 'triangular' ? matrixOperator(space, 'coupling block', Bt) : undefined;
      return blockSubstitution(part(bottom, forS), part(top, forA), coupling);
    },
  };
}

/** C·A⁻¹·Bᵀ, a column at a time. */
async function throughInverse(
  C: Csr,
  factors: CompleteFactors,
  Bt: Csr,
  context: SetupContext,
): Promise<Csr> {
  const B = transpose(Bt);
  const complex = Boolean(B.values.im);
  const columns = new RowBuilder(B.rows, complex);
  for (let j = 0; j < B.rows; j++) {
    const b = zeros(B.cols, complex);
    for (let k = B.rowPtr[j]; k < B.rowPtr[j + 1]; k++) {
      b.re[B.colIdx[k]] = B.values.re[k];
      if (b.im && B.values.im) b.im[B.colIdx[k]] = B.values.im[k];
    }
    const column = multiply(C, factors.solve(b));
    for (let i = 0; i < C.rows; i++) if (magnitude(column, i) > 0) columns.copy(i, column, i);
    columns.endRow();
    await context.pause();
  }
  return transpose(columns.finish(C.rows));
}

/** One diagonal block, with the maps between its unknowns and all of them. */
interface Part {
  readonly take: MatrixOperator;
  readonly minusPut: MatrixOperator;
  readonly solve: Operator;
  readonly rhs: Block;
  readonly z: Block;
}

function partOf(space: Workspace, width: number, take: Csr, solve: Operator): Part {
  return {
    take: matrixOperator(space, 'block selection', take),
    minusPut: matrixOperator(space, 'block insertion', scaledMatrix(transpose(take), -1)),
    solve,
    rhs: space.scratch('block right-hand side', take.rows, width),
    z: space.scratch('block solution', take.rows, width),
  };
}

/** Solves with the early block, and then with the late one after subtracting the coupling. */
function blockSubstitution(
  early: Part,
  late: Part,
  coupling: MatrixOperator | undefined,
): Operator {
  const transposed = (part: Part): Part => ({ ...part, solve: part.solve.adjoint() });
  const operator: Operator = {
    record(step, y, x) {
      for (const { take, rhs } of [early, late]) step.apply(rhs, take, x);
      step.routine(operator, () => {
        step.apply(early.z, early.solve, early.rhs);
        coupling?.residual(step, late.rhs, early.z, late.rhs);
        step.apply(late.z, late.solve, late.rhs);
      });
      step.zero(y);
      for (const { minusPut, z } of [early, late]) minusPut.residual(step, y, z, y);
    },
    adjoint: once(() =>
      blockSubstitution(transposed(late), transposed(early), coupling?.adjoint()),
    ),
  };
  return operator;
}
