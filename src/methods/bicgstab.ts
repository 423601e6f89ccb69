// BiCGSTAB (van der Vorst 1992) for general A, preconditioned on the right.
// Storage: x, r, shadow, p, v, t, and two more with a preconditioner. s overwrites r.
// Per step: 2 products, 15 more vector transfers, 8 dispatches.
import { BREAKDOWN } from '../backends/program.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import { preconditioned } from './method.js';
import type { Recurrence, RecurrenceSystem } from './recurrence.js';

export function bicgstab(system: RecurrenceSystem): Recurrence {
  const { space, A, x, r } = system;
  const [shadow, p, v, t] = ['shadow', 'p', 'v', 't'].map((name) => space.block(name, r.rows));
  const [rho, alpha, omega, shadowNorm] = Array.from({ length: 4 }, () => space.register());
  const preconditionP = preconditioned(system, r);
  const preconditionS = preconditioned(system, r);

  // An angle, not a size, tells a breakdown, so the test has no units.
  const stopIfOrthogonal = (step: Step, product: Scalar, vector: Block): void => {
    const noise = step.norm(vector).mul(shadowNorm).mul(space.roundoff);
    step.stopIf(product.abs().below(noise), BREAKDOWN);
  };

  return {
    productsPerStep: 2,
    shadow,

    start(step) {
      step.copy(p, r);
      step.assign(rho, step.dot(shadow, r));
      step.assign(shadowNorm, step.norm(shadow));
    },

    advance(step) {
      const pHat = preconditionP(step, p);
      step.apply(v, A, pHat);
      const sigma = step.dot(shadow, v);
      stopIfOrthogonal(step, sigma, v);
      step.assign(alpha, rho.div(sigma));
      const s = r;
      step.axpy(s, alpha.neg(), v);

      const sHat = preconditionS(step, s);
      step.apply(t, A, sHat);
      // t vanishes when the first half of the step has solved the system.
      step.assign(omega, step.dot(t, s).divOrZero(step.dot(t, t)));
      step.sum(x, [1, x], [alpha, pHat], [omega, sHat]);
      step.axpy(r, omega.neg(), t);
    },

    redirect(step) {
      const next = step.dot(shadow, r);
      stopIfOrthogonal(step, next, r);
      const beta = next.div(rho).mul(alpha.div(omega));
      step.assign(rho, next);
      step.sum(p, [1, r], [beta, p], [beta.mul(omega).neg(), v]);
    },
  };
}
