// LSQR and LSMR, on the Golub-Kahan bidiagonalization of A with damp·I below it. Over the same
// space, LSQR minimizes the residual and LSMR the residual of the normal equations.
// Storage: u and Av, of the length of b; v, Aᴴu, w and d, of the length of x; one more of those
// for LSMR and one for damping. Per step: 2 products.
import { scaled } from '../../matrix/numbers.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { CorrectionProblem, Corrector } from './corrector.js';

/** What the QR factorization of the bidiagonal matrix gains in a step. */
interface Factors {
  /** The diagonal entry of R, and the one to its right. */
  readonly rho: Scalar;
  readonly theta: Scalar;
  /** The entry of the rotated right-hand side. */
  readonly phi: Scalar;
}

/** Moves the correction with the direction w, and gives the normal residual that is left. */
interface CorrectionUpdate {
  start(step: Step, normal: Scalar): void;
  apply(step: Step, w: Block, factors: Factors, lsqrNormal: Scalar): Scalar;
}

const hypot = (a: Scalar, b: Scalar): Scalar => a.mul(a).add(b.mul(b)).sqrt();

export function lsqr(problem: CorrectionProblem): Corrector {
  return golubKahan(problem, {
    start() {},
    apply(step, w, { rho, phi }, normal) {
      step.axpy(problem.correction, phi.divOrZero(rho), w);
      return normal;
    },
  });
}

/** Adds a second QR factorization, of Rᵀ. ζ is the last entry of its rotated right-hand side. */
export function lsmr(problem: CorrectionProblem): Corrector {
  const { space, correction } = problem;
  const h = space.block('h', correction.rows);
  const [cosine, sine, zeta, pivots] = space.registers(4);
  return golubKahan(problem, {
    start(step, normal) {
      step.zero(h);
      for (const register of [cosine, pivots]) step.assign(register, 1);
      step.assign(sine, 0);
      step.assign(zeta, normal);
    },
    apply(step, w, { rho, theta }) {
      const carry = sine.mul(rho).mul(rho).divOrZero(pivots).neg();
      const diagonal = cosine.mul(rho);
      const rhoBar = hypot(diagonal, theta);
      step.assign(cosine, diagonal.divOrZero(rhoBar));
      step.assign(sine, theta.divOrZero(rhoBar));
      step.assign(pivots, rho.mul(rhoBar));
      const length = cosine.mul(zeta).divOrZero(pivots);
      step.assign(zeta, sine.mul(zeta).neg());
      step.xpay(h, w, carry);
      step.axpy(correction, length, h);
      return zeta.abs();
    },
  });
}

/** u is kept as β·u, which saves a pass over it. */
function golubKahan(problem: CorrectionProblem, update: CorrectionUpdate): Corrector {
  const { space, A, rows, damp, correction } = problem;
  const [u, Av] = [space.block('u', rows), space.scratch('Av', rows)];
  const [v, w] = ['v', 'w'].map((label) => space.block(label, correction.rows));
  const adjointU = space.scratch('adjoint times u', correction.rows);
  const below = damp > 0 ? space.block('damped part of u', correction.rows) : undefined;
  const [alpha, beta, alphaBar, phiBar] = space.registers(4);

  return {
    fresh: v,

    load(machine, { x, r, gradient, normal, dampedResidual }, factor) {
      machine.upload(u, scaled(r, 1 / dampedResidual));
      if (below) machine.upload(below, scaled(x, -damp / dampedResidual));
      machine.upload(v, scaled(gradient, 1 / normal));
      machine.set(beta, 1);
      for (const register of [alpha, alphaBar]) machine.set(register, normal / dampedResidual);
      machine.set(phiBar, factor * dampedResidual);
    },

    open() {},

    advance(step) {
      const carry = alpha.divOrZero(beta).neg();
      step.apply(Av, A, v);
      step.xpay(u, Av, carry);
      let squares = step.dot(u, u);
      if (below) {
        step.sum(below, [damp, v], [carry, below]);
        squares = squares.add(step.dot(below, below));
      }
      step.assign(beta, squares.sqrt());
      const [inverse, back] = [beta.inverseOrZero(), beta.neg()];
      step.apply(adjointU, A.adjoint(), u);
      if (below) step.axpy(adjointU, damp, below);
      step.sum(v, [inverse, adjointU], [back, v]);
    },

    finish(step, first) {
      if (first) {
        const normal = alpha.mul(phiBar);
        step.copy(w, v);
        update.start(step, normal);
        return { normal, dampedResidual: phiBar, gain: beta.mul(0) };
      }
      step.assign(alpha, step.norm(v));
      const rho = hypot(alphaBar, beta);
      const [cosine, sine] = [alphaBar.div(rho), beta.div(rho)];
      const [theta, phi] = [sine.mul(alpha), cosine.mul(phiBar)];
      const [inverse, carry] = [alpha.inverseOrZero(), theta.div(rho).neg()];
      step.assign(alphaBar, cosine.mul(alpha));
      step.assign(phiBar, sine.mul(phiBar).neg());
      const normal = update.apply(step, w, { rho, theta, phi }, phiBar.mul(alphaBar).abs());
      step.sum(v, [inverse, v]);
      step.xpay(w, v, carry);
      return { normal, dampedResidual: phiBar.abs(), gain: phi.mul(phi) };
    },
  };
}
