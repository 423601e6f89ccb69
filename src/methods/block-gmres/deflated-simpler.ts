// Residual-based simpler block GMRES with deflation (Wu, Bao and Lin 2018): each step multiplies
// only the directions in which the residual is still too large. An image that adds nothing to the
// basis is left out by the least-squares problem, which is the paper's second threshold.
import type { Dense } from '../../dense/matrix.js';
import type { Cycles } from '../cycles.js';
import type { Equation } from '../equation.js';
import { ImageProjection, OutsideResidual } from '../gmres/image-basis.js';
import { type Course, NarrowingCycles, type Steering } from './narrowing.js';
import { BlockTolerances } from './tolerances.js';

export function deflatedSimpler(equation: Equation): Cycles {
  const { count } = equation.rhs;
  const steering: Steering = {
    detached: true,
    extraRows: 2 * count,
    attach(arnoldi) {
      const outside = new OutsideResidual(equation, arnoldi, true);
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
      const tolerances = new BlockTolerances(round, equation.space.roundoff, false);
      return (maxRows, start, noise) => new ResidualDirections(maxRows, start, noise, tolerances);
    },
  };
  return new NarrowingCycles(equation, steering, equation.restart * count);
}

class ResidualDirections extends ImageProjection implements Course {
  constructor(
    maxRows: number,
    /** The R factor of the residual. */
    private factor: Dense,
    noise: number,
    private readonly tolerances: BlockTolerances,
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
