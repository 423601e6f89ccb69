// BiCG×MR2 (Tichý 2002), which minimizes the residual over two directions in every step, and
// BiCGStab2 (Gutknecht 1993), which does so in every second one. Preconditioned on the right.
// Storage: x, r, shadow, eight vectors, and two more with a preconditioner. Per step: 2 products.
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { blocksLike, preconditioned } from '../system.js';
import { Shadow } from './shadow.js';

/** In roundoffs of its squared length: with less than this left, a direction is dependent. */
const DEPENDENT = 64;

export function bicgMr2(system: RecurrenceSystem, alternate: boolean): Recurrence {
  const { space, A, x, r, listener, updateResidual } = system;
  const shadow = new Shadow(space, r);
  const [p, v, t, u] = blocksLike(space, r, 'p', 'v', 't', 'u');
  // y = A·g and w = A·d. Kept apart from r, they allow r to be replaced.
  const [g, y, d, w] = blocksLike(space, r, 'g', 'y', 'd', 'w');
  const [alpha, beta, zeta, twoDirections] = space.registers(4);
  const preconditionP = preconditioned(system, r);
  const preconditionS = preconditioned(system, r);

  /** Sets ζ and gives η, which minimize ‖r − ζt − ηy‖. */
  const minimize = (step: Step): Scalar => {
    const [tt, ty, yy] = [step.dot(t, t), step.dot(t, y), step.dot(y, y)];
    const [tr, yr] = [step.dot(t, r), step.dot(y, r)];
    const [alone, overlap] = [tr.divOrZero(tt), ty.divOrZero(tt)];
    const rest = yy.sub(ty.conj().mul(overlap));
    const usable = twoDirections.mul(rest.above(yy.mul(DEPENDENT * space.roundoff)));
    const eta = usable.select(yr.sub(ty.conj().mul(alone)).divOrZero(rest), 0);
    step.assign(zeta, alone.sub(overlap.mul(eta)));
    step.assign(twoDirections, alternate ? twoDirections.not() : 1);
    return eta;
  };

  let pHat = p;
  return {
    productsPerStep: 2,
    shadow: shadow.vector,

    start(step) {
      step.copy(p, r);
      for (const unused of [u, g, y, d, w]) step.zero(unused);
      for (const register of [beta, twoDirections]) step.assign(register, 0);
      shadow.start(step);
    },

    advance(step) {
      pHat = preconditionP(step, p);
      step.apply(v, A, pHat);
      step.assign(alpha, shadow.stepLength(step, v));
      listener?.stepLength(step, alpha, shadow.rho);
      const minusAlpha = alpha.neg();
      step.xpay(u, y, beta);
      step.sum(y, [1, y], [alpha, v], [minusAlpha, w]);
      updateResidual(step, [1, r], [minusAlpha, v]);
      step.sum(g, [1, g], [alpha, pHat], [minusAlpha, d]);

      const sHat = preconditionS(step, r);
      step.apply(t, A, sHat);
      const eta = minimize(step);
      step.sum(g, [zeta, sHat], [eta, g]);
      step.sum(x, [1, x], [alpha, pHat], [1, g]);
      step.copy(d, sHat);
      step.sum(u, [zeta, v], [eta, u]);
      step.sum(y, [zeta, t], [eta, y]);
      updateResidual(step, [1, r], [-1, y]);
    },

    redirect(step) {
      step.assign(beta, shadow.ratio(step).mul(alpha.div(zeta)));
      listener?.ratio(step, beta);
      step.axpy(d, beta, pHat);
      step.sum(w, [1, t], [beta, v]);
      step.sum(p, [1, r], [beta, p], [beta.neg(), u]);
    },
  };
}
