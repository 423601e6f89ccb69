// Records the V-cycle. With a smoother of degree d, a level costs 2d + 2 dispatches.
import type { Block } from '../../scheduler/block.js';
import { once, type MatrixOperator, type Operator } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { chebyshevWeights, type Relaxable } from '../polynomial.js';
import type { Preconditioner } from '../preconditioner.js';
import { Relaxation } from '../../scheduler/relaxation.js';
import type { MultigridOptions } from '../spec.js';

/** For a nonsymmetric matrix, whose complex eigenvalues a Chebyshev polynomial would amplify. */
const JACOBI_WEIGHT = 4 / 3;

export interface CycleLevel extends Relaxable {
  /** To and from the next level, if there is one. */
  transfer?: ((space: Workspace) => { R: MatrixOperator; minusP: MatrixOperator }) | undefined;
  /** On a last level that is small enough; a generalized inverse if A is singular. */
  inverse?: ((space: Workspace) => Operator) | undefined;
}

export function multigridCycle(
  levels: readonly CycleLevel[],
  hermitian: boolean,
  // The set-up for rigid-body modes costs so much that a longer smoother pays.
  { nearNullSpace = [], degree = nearNullSpace.length > 1 ? 4 : 2 }: MultigridOptions,
): Preconditioner {
  // The higher its degree, the further down the spectrum the smoother reaches.
  const weightsOf = ({ largestEigenvalue: top }: CycleLevel): number[] =>
    hermitian
      ? chebyshevWeights(top / (1.5 * Math.max(2, degree) ** 2), top, degree)
      : Array<number>(degree).fill(JACOBI_WEIGHT / top);
  return { attach: (space, width) => vCycle(space, width, levels, weightsOf) };
}

/** The cycle from the first of `levels` down. `weightsOf` gives a level's smoothing polynomial. */
function vCycle(
  space: Workspace,
  width: number,
  levels: readonly CycleLevel[],
  weightsOf: (level: CycleLevel) => number[],
): Operator {
  const [level, ...coarser] = levels;
  if (level.inverse) return level.inverse(space);
  const vector = (rows: number): Block => space.scratch('multigrid vector', rows, width);
  const { A, inverseDiagonal } = level.attach(space);
  const smoother = new Relaxation(A, inverseDiagonal, weightsOf(level));
  const spare = vector(level.rows);
  if (!level.transfer) return smoother.operator(spare);

  // x − (−P)·e adds the correction in the product's own dispatch.
  const { R, minusP } = level.transfer(space);
  const [coarseRhs, correction] = [vector(coarser[0].rows), vector(coarser[0].rows)];
  const cycle = (relax: Relaxation, coarse: Operator): Operator => ({
    noisy: true,
    record(step, y, b) {
      relax.fromZero(step, y, b, spare);
      relax.A.residual(step, spare, y, b);
      step.routine(coarse, () => {
        step.apply(coarseRhs, R, spare);
        step.apply(correction, coarse, coarseRhs);
      });
      // Each smoothing step changes vector, and the last must end in y.
      const [x, other] = relax.weights.length % 2 === 0 ? [y, spare] : [spare, y];
      minusP.residual(step, x, correction, y);
      relax.improve(step, x, b, other);
    },
    // R is the transpose of P, so only the level's matrices change.
    adjoint: once(() => cycle(relax.adjoint(), coarse.adjoint())),
  });
  return cycle(smoother, vCycle(space, width, coarser, weightsOf));
}
