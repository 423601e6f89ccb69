// MINRES (Paige and Saunders 1975) for Hermitian A, which may be indefinite, and positive
// definite M. The residual is carried too, since the method's own estimate is in the M⁻¹-norm.
// Storage: x, r, v, vOld, q, w, wOld, and two more with a preconditioner.
// Per step: 1 product, 16 more vector transfers, 6 dispatches.
import { BREAKDOWN } from '../../backends/program.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { HermitianLanczos } from './lanczos.js';
import { TridiagonalMinimizer } from './tridiagonal-minimizer.js';

export function minres(system: RecurrenceSystem): Recurrence {
  const lanczos = new HermitianLanczos(system, system.r);
  const minimizer = new TridiagonalMinimizer(system);
  return {
    productsPerStep: 1,

    start(step) {
      const length = lanczos.start(step);
      step.stopIf(length.not(), BREAKDOWN);
      minimizer.start(step, length);
    },

    advance(step) {
      const column = lanczos.expand(step);
      minimizer.advance(step, column, lanczos.spare);
      lanczos.shift(step, column);
    },
  };
}
