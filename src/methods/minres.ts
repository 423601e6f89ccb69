// MINRES (Paige and Saunders 1975) for Hermitian A, which may be indefinite, and positive
// definite M. The residual is carried too, since the method's own estimate is in the M⁻¹-norm.
// Storage: x, r, v, vOld, q, w, wOld, and two more with a preconditioner.
// Per step: 1 product, 16 more vector transfers, 6 dispatches.
import { BREAKDOWN } from '../backends/program.js';
import { preconditioned } from './method.js';
import type { Recurrence, RecurrenceSystem } from './recurrence.js';

export function minres(system: RecurrenceSystem): Recurrence {
  const { space, A, M, x, r } = system;
  const vector = (name: string): typeof r => space.block(name, r.rows);
  const [v, vOld, q, w, wOld] = ['v', 'previous v', 'q', 'w', 'previous w'].map(vector);
  /** M⁻¹v */
  const z = M ? vector('z') : v;
  // Kept negated, so that no scalar work comes between the product and its update.
  const [minusBeta, eta, c, s, cOld, sOld] = Array.from({ length: 6 }, () => space.register());
  const precondition = preconditioned(system, r);

  return {
    productsPerStep: 1,

    start(step) {
      const u = precondition(step, r);
      step.assign(eta, step.dot(r, u).sqrt());
      step.stopIf(eta.not(), BREAKDOWN);
      for (const register of [minusBeta, s, sOld]) step.assign(register, 0);
      for (const register of [c, cOld]) step.assign(register, 1);
      const scale = eta.inverseOrZero();
      step.sum(v, [scale, r]);
      if (M) step.sum(z, [scale, u]);
      for (const unused of [vOld, w, wOld]) step.zero(unused);
    },

    advance(step) {
      // Lanczos: A·z = beta·vOld + alpha·v + betaNext·vNext
      step.apply(q, A, z);
      step.axpy(q, minusBeta, vOld);
      const alpha = step.dot(z, q).real();
      step.axpy(q, alpha.neg(), v);
      const u = precondition(step, q);
      const betaNext = step.dot(q, u).sqrt();

      // The two earlier rotations act on the new column, and a third clears betaNext.
      const beta = minusBeta.neg();
      const epsilon = sOld.mul(beta);
      const delta = s.mul(alpha).add(cOld.mul(c).mul(beta));
      const gammaBar = c.mul(alpha).sub(cOld.mul(s).mul(beta));
      const gamma = gammaBar.mul(gammaBar).add(betaNext.mul(betaNext)).sqrt();
      // What is left of the column is rounding noise if A is singular on the Krylov space.
      const column = epsilon.abs().add(delta.abs());
      step.stopIf(gamma.below(column.mul(8 * space.roundoff)), BREAKDOWN);
      step.assign(cOld, c);
      step.assign(sOld, s);
      step.assign(c, gammaBar.div(gamma));
      step.assign(s, betaNext.div(gamma));
      const tau = c.mul(eta);
      step.assign(eta, s.mul(eta).neg());
      step.assign(minusBeta, betaNext.neg());

      const [overGamma, overBeta] = [gamma.inverseOrZero(), betaNext.inverseOrZero()];
      const wNext = vOld;
      step.sum(
        wNext,
        [overGamma, z],
        [delta.mul(overGamma).neg(), w],
        [epsilon.mul(overGamma).neg(), wOld],
      );
      step.axpy(x, tau, wNext);
      step.copy(wOld, w);
      step.copy(w, wNext);
      step.copy(vOld, v);
      step.sum(v, [overBeta, q]);
      if (M) step.sum(z, [overBeta, u]);
      step.sum(r, [s.mul(s), r], [tau.mul(overGamma).neg(), q]);
    },
  };
}
