// Preconditioned conjugate gradients (Hestenes and Stiefel 1952), for Hermitian definite A and M.
// Storage: x, r, p, q, and z with a preconditioner.
// Per step: 1 product, 9 more vector transfers, 5 dispatches.
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';

export function cg(system: RecurrenceSystem): Recurrence {
  const { space, A, x, r, listener, updateResidual } = system;
  const [p, q] = blocksLike(space, r, 'p', 'q');
  const [rho, descent, curvature] = space.registers(3);
  // With a preconditioner that varies, each direction is made conjugate to the last explicitly (Notay 2000).
  const flexible = system.M?.noisy && !listener && space.roundoff > 1e-10;
  const precondition = preconditioned(system, r);

  return {
    productsPerStep: 1,
    descent,
    curvatures: [descent],

    start(step) {
      const z = precondition(step, r);
      step.copy(p, z);
      step.assign(rho, step.dot(r, z).real());
    },

    advance(step) {
      step.apply(q, A, p);
      const energy = step.dot(p, q).real();
      if (flexible) step.assign(curvature, energy);
      const alpha = rho.div(energy);
      listener?.stepLength(step, alpha, rho);
      step.assign(descent, alpha.mul(rho));
      step.axpy(x, alpha, p);
      updateResidual(step, [1, r], [alpha.neg(), q]);
    },

    redirect(step) {
      const z = precondition(step, r);
      const overlap = flexible ? step.dot(q, z) : undefined;
      const next = step.dot(r, z).real();
      const usual = next.div(rho);
      // After a step that takes nearly all of the residual, the overlap is only noise.
      const beta = overlap?.real().div(curvature).max(usual.mul(-2)).neg().max(0) ?? usual;
      listener?.ratio(step, beta);
      step.assign(rho, next);
      step.xpay(p, z, beta);
    },
  };
}
