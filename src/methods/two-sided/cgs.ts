// CGS (Sonneveld 1989) for general A, preconditioned on the right. It is written in two halves
// with a product each, which is the form that TFQMR smooths.
// Storage: x, r, shadow, u, v, t, and one more with a preconditioner.
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';
import { Shadow } from './shadow.js';

export function cgs(system: RecurrenceSystem): Recurrence {
  const { space, A, x, r, halfSteps, listener, updateResidual } = system;
  const shadow = new Shadow(space, r);
  // v is the image of the search direction, which itself is never needed.
  const [u, v, t] = blocksLike(space, r, 'u', 'v', 't');
  const beta = space.register();
  const precondition = preconditioned(system, r);

  return {
    productsPerStep: halfSteps ? 1 : 2,
    stepsPerAdvance: halfSteps ? 2 : 1,
    shadow: shadow.vector,

    start(step) {
      step.copy(u, r);
      step.zero(v);
      step.assign(beta, 0);
      shadow.start(step);
    },

    advance(step) {
      const first = precondition(step, u);
      step.apply(t, A, first);
      step.xpay(v, t, beta);
      const alpha = shadow.stepLength(step, v);
      listener?.stepLength(step, alpha, shadow.rho);
      const minusAlpha = alpha.neg();
      step.axpy(x, alpha, first);
      updateResidual(step, [1, r], [minusAlpha, t]);
      step.axpy(u, minusAlpha, v);
      if (halfSteps) system.midpoint(step);

      const second = precondition(step, u);
      step.apply(t, A, second);
      step.axpy(x, alpha, second);
      updateResidual(step, [1, r], [minusAlpha, t]);
    },

    redirect(step) {
      step.assign(beta, shadow.ratio(step));
      listener?.ratio(step, beta);
      step.xpay(u, r, beta);
      step.xpay(v, t, beta);
    },
  };
}
