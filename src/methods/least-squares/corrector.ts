// What lstsq asks of a method: the d that minimizes ‖r − Ad‖² + damp²·‖x + d‖², from d = 0.
//
// The first gradient, Aᴴr − damp²·x, comes from the host in f64. Near the solution it is far
// smaller than r, so that a device would compute only its own rounding error in place of it.
import type { Machine } from '../../backends/backend.js';
import { type Numbers, scaled, zeros } from '../../matrix/numbers.js';
import type { Block } from '../../scheduler/block.js';
import type { Operator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { Cgls } from './cgls.js';
import type { SplitRecurrence } from './split-recurrence.js';

export interface CorrectionProblem {
  readonly space: Workspace;
  readonly A: Operator;
  readonly rows: number;
  readonly damp: number;
  /** About the inverse of AᴴA + damp²·I. Only CGLS takes it. */
  readonly M?: Operator | undefined;
  /** Takes d. */
  readonly correction: Block;
}

/** An iterate, measured on the host. */
export interface LeastSquaresIterate {
  readonly x: Numbers;
  readonly r: Numbers;
  readonly gradient: Numbers;
  /** The norm of the gradient. */
  readonly normal: number;
  /** The norm of r with −damp·x appended. */
  readonly dampedResidual: number;
}

/** The estimates of a `LeastSquaresIterate`'s two norms. */
export interface NormEstimates {
  readonly normal: Scalar;
  readonly dampedResidual: Scalar;
  /** What the latest step took off the square of the damped residual. */
  readonly gain: Scalar;
  /** Nonzero once the method can tell that it is following rounding errors. */
  readonly astray?: Scalar;
}

export interface Corrector extends Omit<SplitRecurrence, 'finish'> {
  /** Uploads `factor` times the point. */
  load(machine: Machine, point: LeastSquaresIterate, factor: number): void;
  finish(step: Step, first: boolean): NormEstimates;
}

/** Its residual is only −Ad, so the part of r that no x explains never meets a rounded product. */
export function cglsCorrector({
  space,
  A,
  M,
  rows,
  damp,
  correction,
}: CorrectionProblem): Corrector {
  const [r, offset] = [space.block('r', rows), space.block('first gradient', correction.rows)];
  const [mu, dampedResidual] = space.registers(2);
  const cgls = new Cgls(
    { space, A, x: correction, r },
    { offset, inverse: M, mu: damp > 0 ? mu : undefined },
  );
  return {
    fresh: cgls.fresh,
    load(machine, point, factor) {
      machine.upload(r, zeros(rows, false));
      machine.upload(offset, scaled(point.gradient, factor));
      machine.set(mu, damp ** 2);
      machine.set(dampedResidual, factor * point.dampedResidual);
    },
    open: (step) => cgls.open(step),
    advance: (step) => cgls.advance(step),
    finish(step) {
      const gain = cgls.length.mul(cgls.rho);
      // This form never squares the damped residual, which may be too large for that.
      const lost = gain.divOrZero(dampedResidual).divOrZero(dampedResidual);
      step.assign(dampedResidual, dampedResidual.mul(lost.neg().add(1).sqrt()));
      // In exact arithmetic the slope along p is ρ.
      const gap = cgls.length.mul(cgls.curvature).sub(cgls.rho).abs();
      const astray = gap.add(gap).above(cgls.rho);
      cgls.redirect(step);
      return { normal: M ? step.norm(cgls.fresh) : cgls.rho.sqrt(), dampedResidual, gain, astray };
    },
  };
}
