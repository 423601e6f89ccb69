// The three values of a goal at every step, and the measures that go with them
// (Dolejší and Tichý 2020). They cost seven inner products a step, and no readback of their own.
import type { Machine } from '../../backends/backend.js';
import { add, type Complex, modulus } from '../../dense/complex.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { FormProblem } from '../forms/form-problem.js';
import type { Iterates } from '../forms/iterates.js';
import type { PrimalDualSystem } from '../forms/primal-dual-rule.js';

export interface GoalEntry extends Pick<Iterates, 'primalValue' | 'dualValue' | 'eta' | 'dualEta'> {
  /** Relative. */
  readonly residuals: readonly number[];
  readonly orthogonality: number;
}

/** The device's side. */
export interface GoalMeasures {
  upload(machine: Machine): void;
  /** yᴴr and sᴴx, and all the numbers that `addStep` takes. */
  record(step: Step): { etas: Scalar[]; row: Scalar[] };
}

export const GOAL_WIDTH = 7;

export const largestEta = ({ eta, dualEta }: Pick<Iterates, 'eta' | 'dualEta'>): number =>
  Math.max(modulus(eta), modulus(dualEta));

export class GoalLog {
  /** At the start and after each step. */
  readonly entries: GoalEntry[] = [];
  private start!: Iterates;

  constructor(
    private readonly problem: FormProblem,
    /** Of b and c. */
    private readonly sizes: readonly number[],
  ) {}

  get latestEta(): number {
    return largestEta(this.entries[this.entries.length - 1]);
  }

  /** What the host has recomputed replaces what the device said of the same step. */
  restartFrom(iterates: Iterates): void {
    const { primalValue, dualValue, eta, dualEta, primal, dual } = (this.start = iterates);
    const { orthogonality = 0 } = this.entries.pop() ?? {};
    const residuals = [primal.relative, dual.relative];
    this.entries.push({ primalValue, dualValue, eta, dualEta, residuals, orthogonality });
  }

  addStep([
    eta,
    dualEta,
    primalChange,
    dualChange,
    [orthogonality],
    ...norms
  ]: readonly Complex[]): void {
    this.entries.push({
      primalValue: add(this.start.primalValue, primalChange),
      dualValue: add(this.start.dualValue, dualChange),
      eta,
      dualEta,
      residuals: norms.map(([size], side) => size / (this.sizes[side] || 1)),
      orthogonality,
    });
  }

  measures(system: PrimalDualSystem, [rWeight, sWeight]: readonly Scalar[]): GoalMeasures {
    const { space, r, s, x, y, norms } = system;
    const [b, c, x0, y0] = ['b', 'c', 'x0', 'y0'].map((name) => space.block(name, r.rows));
    return {
      upload: (machine) => {
        machine.upload(b, this.problem.meter.sides.b);
        machine.upload(c, this.problem.meter.sides.c);
        machine.upload(x0, this.start.primal.solution);
        machine.upload(y0, this.start.dual.solution);
      },
      record(step) {
        const [y0r, yr, yb, yy] = [step.dot(y0, r), step.dot(y, r), step.dot(y, b), step.dot(y, y)];
        const [sx0, sx, cx] = [step.dot(s, x0), step.dot(s, x), step.dot(c, x)];
        const etas = [y0r.add(yr.mul(sWeight)).mul(rWeight), sx0.add(sx.mul(rWeight)).mul(sWeight)];
        const orthogonality = yr.abs().divOrZero(yy.sqrt().mul(norms.r));
        const sizes = [norms.r.mul(rWeight), norms.s.mul(sWeight)];
        return { etas, row: [...etas, cx.mul(rWeight), yb.mul(sWeight), orthogonality, ...sizes] };
      },
    };
  }
}
