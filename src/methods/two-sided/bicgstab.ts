// BiCGSTAB (van der Vorst 1992) for general A, preconditioned on the right.
// Storage: x, r, shadow, p, v, t, and two more with a preconditioner. s overwrites r.
// Per step: 2 products, 15 more vector transfers, 8 dispatches.
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';
import { Shadow } from './shadow.js';

/** Where the cosine between s and As is below `safeguard`, ω is enlarged as if it were that. */
export function bicgstab(system: RecurrenceSystem, safeguard: number = 0): Recurrence {
  const { space, A, x, r, halfSteps, listener, updateResidual } = system;
  const shadow = new Shadow(space, r);
  const [p, v, t] = blocksLike(space, r, 'p', 'v', 't');
  const [alpha, omega] = space.registers(2);
  const preconditionP = preconditioned(system, r);
  const preconditionS = preconditioned(system, r);

  const stabilizer = (step: Step): Scalar => {
    const [ts, tt] = [step.dot(t, r), step.dot(t, t)];
    // t vanishes when the first half of the step has solved the system.
    if (safeguard === 0) return ts.divOrZero(tt);
    const least = step.norm(r).mul(safeguard).mul(tt.sqrt());
    const size = ts.abs();
    return size.select(ts.divOrZero(size), 1).mul(size.max(least)).divOrZero(tt);
  };

  return {
    productsPerStep: halfSteps ? 1 : 2,
    stepsPerAdvance: halfSteps ? 2 : 1,
    shadow: shadow.vector,

    start(step) {
      step.copy(p, r);
      shadow.start(step);
    },

    advance(step) {
      const pHat = preconditionP(step, p);
      step.apply(v, A, pHat);
      step.assign(alpha, shadow.stepLength(step, v));
      listener?.stepLength(step, alpha, shadow.rho);
      updateResidual(step, [1, r], [alpha.neg(), v]);
      if (halfSteps) {
        step.axpy(x, alpha, pHat);
        system.midpoint(step);
      }

      const sHat = preconditionS(step, r);
      step.apply(t, A, sHat);
      step.assign(omega, stabilizer(step));
      if (halfSteps) step.axpy(x, omega, sHat);
      else step.sum(x, [1, x], [alpha, pHat], [omega, sHat]);
      updateResidual(step, [1, r], [omega.neg(), t]);
    },

    redirect(step) {
      const beta = shadow.ratio(step).mul(alpha.div(omega));
      listener?.ratio(step, beta);
      step.sum(p, [1, r], [beta, p], [beta.mul(omega).neg(), v]);
    },
  };
}
