// BiCGStab(l) (Sleijpen and Fokkema 1993): l steps of BiCG, then a minimal residual polynomial of
// degree l. Preconditioned on the right. Each BiCG step counts as a step, and takes 2 products.
// Storage: x, r, shadow and 2l + 2 vectors; 2l more with a preconditioner.
import type { Block } from '../../scheduler/block.js';
import { NormalEquations } from '../../scheduler/normal-equations.js';
import type { Step } from '../../scheduler/step.js';
import type { Recurrence, RecurrenceSystem } from '../recurrence.js';
import { Shadow } from './shadow.js';

/** A vector and its images under the powers of A·M⁻¹. */
class Powers {
  /** Powers 1 to l. */
  readonly higher: Block;
  /** M⁻¹ times powers 0 to l − 1, which keeps x up to date within a cycle. */
  readonly preconditioned: Block | undefined;

  constructor(
    private readonly system: RecurrenceSystem,
    label: string,
    private readonly first: Block,
    degree: number,
  ) {
    const block = (name: string): Block =>
      system.space.block(name, first.rows, degree, { width: 1 });
    this.higher = block(`powers of ${label}`);
    this.preconditioned = system.M && block(`preconditioned powers of ${label}`);
  }

  at(power: number): Block {
    return power === 0 ? this.first : this.higher.column(power - 1);
  }

  /** The vector that A maps to the next power. */
  source(power: number): Block {
    return this.preconditioned?.column(power) ?? this.at(power);
  }

  raise(step: Step, power: number): void {
    const { A, M } = this.system;
    if (M) step.apply(this.source(power), M, this.at(power));
    step.apply(this.at(power + 1), A, this.source(power));
  }
}

export function bicgstabL(system: RecurrenceSystem, degree: number): Recurrence {
  const { space, x, r, listener, updateResidual } = system;
  const shadow = new Shadow(space, r);
  const [u, sum] = ['u', 'sum'].map((label) => space.block(label, r.rows));
  const [R, U] = [new Powers(system, 'r', r, degree), new Powers(system, 'u', u, degree)];
  const polynomial = new NormalEquations(space, degree);
  const [alpha, omega] = space.registers(2);

  const bicgStep = (step: Step, j: number): void => {
    if (j > 0) {
      const minusBeta = shadow.ratio(step, R.at(j)).mul(alpha).neg();
      listener?.ratio(step, minusBeta);
      step.xpay(u, r, minusBeta);
      step.xpay(U.higher.columns(0, j), R.higher.columns(0, j), minusBeta);
      if (U.preconditioned && R.preconditioned)
        step.xpay(U.preconditioned.columns(0, j), R.preconditioned.columns(0, j), minusBeta);
    }
    U.raise(step, j);
    step.assign(alpha, shadow.stepLength(step, U.at(j + 1)));
    listener?.stepLength(step, alpha, shadow.rho);
    const minusAlpha = alpha.neg();
    step.axpy(x, alpha, U.source(0));
    updateResidual(step, [1, r], [minusAlpha, U.at(1)]);
    if (j > 0) step.axpy(R.higher.columns(0, j), minusAlpha, U.higher.columns(1, j + 1));
    if (j > 0 && U.preconditioned && R.preconditioned)
      step.axpy(R.preconditioned.columns(0, j), minusAlpha, U.preconditioned.columns(1, j + 1));
    if (j < degree - 1) system.midpoint(step);
    R.raise(step, j);
  };

  const minimize = (step: Step): void => {
    polynomial.solve(step, R.higher, r);
    step.assign(omega, polynomial.coefficient(step, degree - 1));
    if (R.preconditioned) polynomial.combine(step, sum, R.preconditioned);
    else {
      if (degree > 1) polynomial.combine(step, sum, R.higher.columns(0, degree - 1), 1);
      else step.zero(sum);
      step.axpy(sum, polynomial.coefficient(step, 0), r);
    }
    step.axpy(x, 1, sum);
    polynomial.combine(step, sum, R.higher);
    updateResidual(step, [1, r], [-1, sum]);
  };

  return {
    productsPerStep: 2,
    stepsPerAdvance: degree,
    shadow: shadow.vector,

    start(step) {
      step.copy(u, r);
      shadow.start(step);
    },

    advance(step) {
      for (let j = 0; j < degree; j++) step.routine({}, () => bicgStep(step, j));
      minimize(step);
    },

    redirect(step) {
      const beta = shadow.ratio(step).mul(alpha.div(omega));
      listener?.ratio(step, beta);
      polynomial.combine(step, sum, U.higher);
      step.sum(u, [1, r], [beta, u], [beta.neg(), sum]);
    },
  };
}
