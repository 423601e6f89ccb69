// Records the V-cycle. With a smoother of degree d, a level costs 2d + 2 dispatches.
import { scaledMatrix } from '../../matrix/csr.js';
import type { Block } from '../../scheduler/block.js';
import { matrixOperator, once, type Operator } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { diagonalOperator } from '../jacobi.js';
import { Relaxation } from '../relaxation.js';
import type { Level } from './hierarchy.js';

/** The cycle from the first of `levels` down. `weightsOf` gives a level's smoothing polynomial. */
export function vCycle(
  space: Workspace,
  width: number,
  levels: readonly Level[],
  weightsOf: (level: Level) => number[],
): Operator {
  const [level, ...coarser] = levels;
  if (level.inverse) return matrixOperator(space, 'coarsest inverse', level.inverse);
  const vector = (rows: number): Block => space.scratch('multigrid vector', rows, width);
  const smoother = new Relaxation(
    matrixOperator(space, 'level', level.A),
    diagonalOperator(space, level.inverseDiagonal),
    weightsOf(level),
  );
  const spare = vector(level.A.rows);
  if (!level.transfer) return smoother.operator(spare);

  const R = matrixOperator(space, 'restriction', level.transfer.R);
  // x − (−P)·e adds the correction in the product's own dispatch.
  const minusP = matrixOperator(space, 'prolongation', scaledMatrix(level.transfer.P, -1));
  const [coarseRhs, correction] = [vector(level.transfer.R.rows), vector(level.transfer.R.rows)];
  const cycle = (relax: Relaxation, coarse: Operator): Operator => ({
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
