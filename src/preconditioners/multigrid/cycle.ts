// Records the V-cycle. With a smoother of degree d, a level costs 2d + 2 dispatches, or 4d + 2 in clusters.
import type { StorableMatrix } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import { once, matrixOperator, type Operator } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { chebyshevWeights, relaxationOf, type Relaxable } from '../polynomial.js';
import type { Preconditioner } from '../preconditioner.js';
import type { Relaxation } from '../../scheduler/relaxation.js';
import type { MultigridOptions } from '../spec.js';

/** A nonsymmetric matrix gets Jacobi steps, as a Chebyshev polynomial amplifies complex eigenvalues. */
const JACOBI_WEIGHT = 4 / 3;

/** R leads to the next coarser level, and P = Rᵀ leads back. */
export interface Transfer {
  readonly R: StorableMatrix;
  readonly minusP: StorableMatrix;
}

export interface CycleLevel extends Relaxable {
  /** The last level has none. */
  readonly transfer?: Transfer;
  /** The last level has one if it is small enough, and is only smoothed otherwise. */
  readonly inverse?: StorableMatrix;
}

export function multigridCycle(
  levels: readonly CycleLevel[],
  hermitian: boolean,
  { nearNullSpace = [], degree = usualDegree(levels[0], nearNullSpace.length) }: MultigridOptions,
): Preconditioner {
  // The higher its degree, the further down the spectrum the smoother reaches.
  const weightsOf = ({ largestEigenvalue: top }: CycleLevel): number[] =>
    hermitian
      ? chebyshevWeights(top / (1.5 * Math.max(2, degree) ** 2), top, degree)
      : Array<number>(degree).fill(JACOBI_WEIGHT / top);
  return { attach: (space, width) => vCycle(space, width, levels, weightsOf) };
}

/** A longer smoother pays where the aggregates are large, or the set-up for several vectors is costly. */
function usualDegree({ clusterSize }: CycleLevel, vectors: number): number {
  if (clusterSize) return clusterSize > 2 ? 3 : 2;
  return vectors > 1 ? 4 : 2;
}

/** Gives the cycle from the first of `levels` down. `weightsOf` gives a level's smoothing polynomial. */
function vCycle(
  space: Workspace,
  width: number,
  levels: readonly CycleLevel[],
  weightsOf: (level: CycleLevel) => number[],
): Operator {
  const [level, ...coarser] = levels;
  if (level.inverse) return matrixOperator(space, 'coarsest inverse', level.inverse);
  const vector = (rows: number): Block => space.scratch('multigrid vector', rows, width);
  const smoother = relaxationOf(level, space, weightsOf(level), width);
  const spare = vector(level.A.rows);
  if (!level.transfer) return smoother.operator(spare);

  // x − (−P)·e adds the correction in the product's own dispatch.
  const R = matrixOperator(space, 'restriction', level.transfer.R);
  const minusP = matrixOperator(space, 'prolongation', level.transfer.minusP);
  const [coarseRhs, correction] = [vector(coarser[0].A.rows), vector(coarser[0].A.rows)];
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
