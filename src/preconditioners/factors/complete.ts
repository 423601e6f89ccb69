// Complete factors as a preconditioner: solved with where they are on the CPU, and as two triangular
// matrices on a GPU.
import { factorize, type FactorOptions, type Kept } from '../../direct/factorize.js';
import type { CompleteFactors } from '../../direct/factors.js';
import { transpose, type Csr } from '../../matrix/csr.js';
import type { LinearOperator } from '../../matrix/linear-operator.js';
import { entrywise, reciprocals, scaled, type Numbers } from '../../matrix/numbers.js';
import { matrixProduct } from '../../matrix/products.js';
import { diagonalMatrix, selection } from '../../matrix/rearrange.js';
import { requireHermitian, signedSizes } from '../../matrix/survey.js';
import { once, type Operator } from '../../scheduler/operator.js';
import { negated, unsuitable, type Preconditioner, type SetupContext } from '../preconditioner.js';
import { factorPreconditioner, type Factorization } from './factorization.js';

export async function completeFactors(
  A: Csr,
  only: FactorOptions['only'],
  context: SetupContext,
): Promise<CompleteFactors | undefined> {
  const { pause, memoryLimit = Infinity, maxWork } = context;
  return factorize(A, {
    pause,
    maxWork,
    memoryLimit,
    only,
    kept: context.reuse<Kept>('analysis', () => ({})),
  });
}

/** For any square matrix and either back end. */
export async function exactLu(A: Csr, context: SetupContext): Promise<CompleteFactors> {
  return (await completeFactors(A, context.serial ? undefined : 'single', context))!;
}

export async function complete(
  A: Csr,
  type: 'lu' | 'cholesky',
  context: SetupContext,
): Promise<Preconditioner> {
  if (type === 'cholesky') requireHermitian(A, "Preconditioner 'cholesky'", "Use 'lu'.");
  const factors = await (type === 'lu' ? exactLu(A, context) : completeFactors(A, type, context));
  if (!factors)
    throw unsuitable(
      type,
      'needs a definite matrix, but meets pivots of both signs',
      "Use 'lu', or method 'direct'",
    );
  const inverse = inverseBy(factors);
  return {
    ...(context.definite && factors.sign < 0 ? negated(inverse) : inverse),
    bytes: factors.bytes,
  };
}

export function inverseBy(factors: CompleteFactors): Preconditioner {
  const { rows } = factors;
  const onGpu = once(() => factorPreconditioner(asTriangles(factors), { sweeps: 'exact' }));
  const solver =
    (adjoint: boolean) =>
    (x: Numbers, y: Numbers): void =>
      factors.solveInto(y, x, adjoint);
  const onPlane =
    (adjoint: boolean) =>
    (x: Float64Array, y: Float64Array): void =>
      factors.solveInto({ re: y }, { re: x }, adjoint);
  const operator: LinearOperator = factors.complex
    ? { rows, cols: rows, complex: true, apply: solver(false), applyAdjoint: solver(true) }
    : { rows, cols: rows, apply: onPlane(false), applyAdjoint: onPlane(true) };
  return {
    attach: (space, width) =>
      space.parallel ? onGpu().attach(space, width) : hostOperator(operator),
  };
}

/** Our own code can be trusted with the method's vectors, so nothing is copied. */
function hostOperator(operator: LinearOperator, adjoint: boolean = false): Operator {
  return {
    record(step, y, x) {
      for (let j = 0; j < x.count; j++)
        step.stage({
          kind: 'external',
          operator,
          adjoint,
          source: x.column(j),
          target: y.column(j),
        });
    },
    adjoint: () => hostOperator(operator, !adjoint),
  };
}

/** Each triangle gets the root of the pivots' sizes, so that those of Cholesky are adjoints. */
export function asTriangles(factors: CompleteFactors): Factorization {
  const { inverse, transposedL, transposedV } = factors.triangles();
  const roots = { re: signedSizes(inverse).map((size) => 1 / Math.sqrt(Math.abs(size))) };
  const rest = scaled(reciprocals(entrywise(inverse, roots)), factors.sign);
  const [before, after] = factors.sides.map(({ unknowns, scales }) =>
    selection(unknowns, factors.rows, scales && { re: scales }),
  );
  return {
    L: transpose(matrixProduct(diagonalMatrix(roots), transposedL)),
    U: matrixProduct(diagonalMatrix(rest), transposedV),
    maps: { before, after: transpose(after) },
  };
}
