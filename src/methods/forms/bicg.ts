// BiCG on A·x = r and Aᴴ·y = s at once (Dolejší and Tichý 2020). The terms α·ρ add up to sᴴA⁻¹r,
// and rest on local biorthogonality alone (Strakoš and Tichý 2011).
// Storage: r, s, p, q, A·p, Aᴴ·q, and two more with a preconditioner. Per step: 2 products.
import { BREAKDOWN } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import { type FormProcess, type FormSystem, twoSidedStep } from './form.js';

/** A start that is closer to a right angle than this is better moved than used. */
const LEAST_COSINE = 1e-10;

export interface PrimalDualProcess extends FormProcess {
  /** Registers, up to date after `start` and `advance`. */
  readonly norms: Record<'r' | 's' | 'preconditionedR' | 'preconditionedS', Scalar>;
}

/** The corrections are added to `solutions`, if given. */
export function primalDualBicg(
  { space, A, M, r, s }: FormSystem,
  solutions?: { x: Block; y: Block },
): PrimalDualProcess {
  const vector = (name: string): Block => space.block(name, r.rows);
  const [p, q, v, w] = ['p', 'q', 'A·p', 'Aᴴ·q'].map(vector);
  const [z, zDual] = M ? ['M⁻¹r', 'M⁻ᴴs'].map(vector) : [r, s];
  const [rho, nextRho, firstR, firstS] = space.registers(4);
  const [rNorm, sNorm, zNorm, zDualNorm] = space.registers(4);

  const measure = (step: Step): void => {
    if (M) {
      step.apply(z, M, r);
      step.apply(zDual, M.adjoint(), s);
    }
    step.assign(nextRho, step.dot(s, z));
    step.assign(rNorm, step.norm(r));
    step.assign(sNorm, step.norm(s));
    step.assign(zNorm, M ? step.norm(z) : rNorm);
    step.assign(zDualNorm, M ? step.norm(zDual) : sNorm);
  };
  const stopIfBelow = (step: Step, product: Scalar, lengths: Scalar, cosine: number): void =>
    step.stopIf(product.abs().above(lengths.mul(cosine)).not(), BREAKDOWN);

  return {
    productsPerStep: 2,
    norms: { r: rNorm, s: sNorm, preconditionedR: zNorm, preconditionedS: zDualNorm },

    start(step) {
      measure(step);
      step.copy(p, z);
      step.copy(q, zDual);
      step.assign(rho, nextRho);
      step.assign(firstR, rNorm);
      step.assign(firstS, sNorm);
      stopIfBelow(step, rho, sNorm.mul(zNorm), Math.max(LEAST_COSINE, 4 * space.roundoff));
    },

    advance(step) {
      step.apply(w, A.adjoint(), q);
      step.apply(v, A, p);
      const pivot = step.dot(q, v);
      stopIfBelow(step, pivot, step.norm(q).mul(step.norm(v)), space.roundoff);
      const alpha = rho.div(pivot);
      const [dualAlpha, term] = [alpha.conj(), alpha.mul(rho)];
      if (solutions) {
        step.axpy(solutions.x, alpha, p);
        step.axpy(solutions.y, dualAlpha, q);
      }
      step.axpy(r, alpha.neg(), v);
      step.axpy(s, dualAlpha.neg(), w);
      measure(step);
      return twoSidedStep(term, rNorm.divOrZero(firstR), sNorm.divOrZero(firstS));
    },

    redirect(step) {
      stopIfBelow(step, nextRho, sNorm.mul(zNorm), space.roundoff);
      const beta = nextRho.div(rho);
      step.assign(rho, nextRho);
      step.xpay(p, z, beta);
      step.xpay(q, zDual, beta.conj());
    },
  };
}
