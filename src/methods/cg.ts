// Preconditioned conjugate gradients (Hestenes and Stiefel 1952), for Hermitian definite A and M.
// Storage: x, r, p, q, and z with a preconditioner.
// Per step: 1 product, 9 more vector transfers, 5 dispatches.
import { preconditioned } from './method.js';
import type { Recurrence, RecurrenceSystem } from './recurrence.js';

export function cg(system: RecurrenceSystem): Recurrence {
  const { space, A, x, r } = system;
  const p = space.block('p', r.rows);
  const q = space.block('q', r.rows);
  const rho = space.register();
  const precondition = preconditioned(system, r);

  return {
    productsPerStep: 1,

    start(step) {
      const z = precondition(step, r);
      step.copy(p, z);
      step.assign(rho, step.dot(r, z).real());
    },

    advance(step) {
      step.apply(q, A, p);
      const alpha = rho.div(step.dot(p, q).real());
      step.axpy(x, alpha, p);
      step.axpy(r, alpha.neg(), q);
    },

    redirect(step) {
      const z = precondition(step, r);
      const next = step.dot(r, z).real();
      const beta = next.div(rho);
      step.assign(rho, next);
      step.xpay(p, z, beta);
    },
  };
}
