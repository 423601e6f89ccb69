// BiCG (Fletcher 1976) for general A, in its coupled two-term and its three-term form.
// Per step: a product with A and one with Aᴴ, and M⁻¹ and M⁻ᴴ once each.
import { BREAKDOWN } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';
import { adjointSystem, DualBasis } from './dual-basis.js';
import { pivotDot } from './shadow.js';

/** Storage: x, r, p, their two shadows, v, and two more with a preconditioner. */
export function bicg(system: RecurrenceSystem): Recurrence {
  const { space, A, x, r, listener, updateResidual } = system;
  const [shadow, p, q, v] = blocksLike(space, r, 'shadow', 'p', 'shadow p', 'v');
  const rho = space.register();
  const precondition = preconditioned(system, r);
  const preconditionShadow = preconditioned(adjointSystem(system), r);

  const residuals = (step: Step): [z: Block, shadowZ: Block, rho: Scalar] => {
    const [z, shadowZ] = [precondition(step, r), preconditionShadow(step, shadow)];
    return [z, shadowZ, pivotDot(step, space, shadow, z)];
  };

  return {
    productsPerStep: 2,
    shadow,

    start(step) {
      const [z, shadowZ, first] = residuals(step);
      step.assign(rho, first);
      step.copy(p, z);
      step.copy(q, shadowZ);
    },

    advance(step) {
      step.apply(v, A, p);
      const alpha = rho.div(pivotDot(step, space, q, v));
      listener?.stepLength(step, alpha, rho);
      step.axpy(x, alpha, p);
      updateResidual(step, [1, r], [alpha.neg(), v]);
      step.apply(v, A.adjoint(), q);
      step.axpy(shadow, alpha.conj().neg(), v);
    },

    redirect(step) {
      const [z, shadowZ, next] = residuals(step);
      const beta = next.div(rho);
      listener?.ratio(step, beta);
      step.assign(rho, next);
      step.xpay(p, z, beta);
      step.xpay(q, shadowZ, beta.conj());
    },
  };
}

/**
 * The Lanczos process with the residuals themselves as its basis (Tichý 2002).
 * Storage: x, r, the last step and residual, three dual vectors, and t.
 */
export function threeTermBicg(system: RecurrenceSystem): Recurrence {
  const { space, A, x, r, updateResidual } = system;
  const [d, rOld, t] = blocksLike(space, r, 'last step', 'previous r', 't');
  const dual = new DualBasis(system, r);
  const precondition = preconditioned(system, r);

  return {
    productsPerStep: 2,
    shadow: dual.shadow,

    start(step) {
      dual.start(step, r);
      for (const unused of [d, rOld]) step.zero(unused);
    },

    advance(step) {
      step.stopIf(dual.broken, BREAKDOWN);
      const z = precondition(step, r);
      step.apply(t, A, z);
      const [alpha, beta] = [step.dot(dual.w, t), dual.above];
      const gamma = alpha.add(beta).neg();
      const noise = step.norm(t).mul(step.norm(dual.w)).add(beta.abs()).mul(space.roundoff);
      step.stopIf(gamma.abs().above(noise).not(), BREAKDOWN);
      const over = gamma.inverseOrZero();
      step.sum(d, [over.neg(), z], [beta.mul(over), d]);
      step.axpy(x, 1, d);
      step.sum(t, [over, t], [beta.mul(over).neg(), rOld]);
      step.copy(rOld, r);
      updateResidual(step, [alpha.mul(over).neg(), r], [1, t]);
      dual.shift(step, dual.expand(step, alpha, r), gamma);
    },
  };
}
