// A few steps of a solver as a preconditioner. They are recorded into the outer step and run
// behind a gate of their own, so they need no readback. The result is not linear in its input.
import { deviceSolver } from '../drivers/device-solver.js';
import { METHODS } from '../drivers/registry.js';
import { scaledMatrix } from '../matrix/csr.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import { type SystemMatrix, entriesOf } from '../operators/system-matrix.js';
import { matrixOperator, once, type Operator } from '../scheduler/operator.js';
import { type Preconditioner, type SetUp, type SetupContext, within } from './preconditioner.js';
import type { InnerSolverOptions, Spec } from './spec.js';
import { requireOrder } from './supplied.js';

export async function innerSolver(
  outer: SystemMatrix,
  options: InnerSolverOptions<Spec>,
  context: SetupContext,
  setUp: SetUp,
): Promise<Preconditioner> {
  const {
    method = 'gmres',
    preconditioner = { type: 'none' },
    maxIterations = 10,
    rtol = 0.01,
    matrix,
    stop,
  } = options;
  if (matrix) requireOrder(matrix, outer.rows, "The inner solver's matrix");
  const A = matrix
    ? scaledMatrix(parseCsr(matrix), context.scale)
    : entriesOf(outer, "Preconditioner 'solver'");
  const definite = METHODS[method].hermitian ?? false;
  const inner = await setUp(preconditioner, A, { ...within(context, 'inner'), definite });
  return {
    attach(space) {
      const solverFor = (operator: Operator, M: Operator | undefined): Operator => {
        const [b, x] = ['inner right-hand side', 'inner solution'].map((label) =>
          space.block(label, A.rows),
        );
        const solver = deviceSolver(
          { space, A: operator, M, errorBound: stop === 'error' ? rtol : undefined },
          method,
          b,
          x,
          maxIterations,
        );
        return {
          record(step, y, input) {
            for (let j = 0; j < input.count; j++) {
              step.copy(b, input.column(j));
              step.routine(solver, () => {
                solver.begin(step, stop === 'error' ? 0 : step.norm(b).mul(rtol));
                for (let k = 0; k < (solver.cycle ?? maxIterations); k++) solver.advance(step, k);
                solver.end(step);
              });
              step.copy(y.column(j), x);
            }
          },
          adjoint: once(() => solverFor(operator.adjoint(), M?.adjoint())),
        };
      };
      return solverFor(matrixOperator(space, 'inner matrix', A), inner?.attach(space, 1));
    },
  };
}
