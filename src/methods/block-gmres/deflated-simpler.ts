// Residual-based simpler block GMRES with deflation (Wu, Bao and Lin 2018): each step multiplies
// only the directions in which the residual is still too large. An image that adds nothing to the
// basis is left out by the least-squares problem, which is the paper's second threshold.
import type { Dense } from '../../dense/matrix.js';
import { ImageProjection, OutsideResidual } from '../arnoldi-family/image-basis.js';
import { iterateCycles } from '../cycles.js';
import type { Iteration, Problem } from '../method.js';
import { type Course, NarrowingCycles, type Steering } from './narrowing.js';
import { Tolerances } from './tolerances.js';

export function deflatedSimpler(problem: Problem): Iteration {
  const { count } = problem.rhs;
  const steering: Steering = {
    detached: true,
    extraRows: 2 * count,
    attach(arnoldi) {
      const outside = new OutsideResidual(problem, arnoldi, true);
      return {
        candidates: outside.directions,
        open(step, orthonormalize) {
          outside.start(step, arnoldi.blocks(0));
          orthonormalize();
          step.copy(outside.directions, arnoldi.blocks(0));
        },
        afterStep: (step, index) => outside.remove(step, index),
      };
    },
    plan(round) {
      const tolerances = new Tolerances(round, problem.space.roundoff, false);
      return (maxRows, start, noise) => new ResidualDirections(maxRows, start, noise, tolerances);
    },
  };
  return iterateCycles(problem, new NarrowingCycles(problem, steering, problem.restart * count));
}

class ResidualDirections extends ImageProjection implements Course {
  constructor(
    maxRows: number,
    /** The R factor of the residual. */
    private factor: Dense,
    noise: number,
    private readonly tolerances: Tolerances,
  ) {
    super(maxRows, factor.cols, noise, { lag: 0, factored: true });
    tolerances.beginCycle(factor);
  }

  next(): Dense {
    return this.tolerances.directions(this.factor);
  }

  override grow(H: Dense, extra: Dense): void {
    super.grow(H, extra);
    this.factor = extra.rowsOf(extra.cols, extra.rows);
  }
}
