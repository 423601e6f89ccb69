// Records a form process together with the device's side of its stopping rule.
import type { Machine } from '../../backends/backend.js';
import { StepRing } from '../../drivers/step-ring.js';
import { norm, type Numbers, randomNumbers, scaled, unitScale } from '../../matrix/numbers.js';
import type { FormProcess, FormStep, FormSystem } from '../../methods/forms/form.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Iterates } from './iterates.js';

/** Leaves room in f32 for products of two residuals that have fallen or risen far. */
const START_NORM = 2 ** 12;

/** The device's part of a stopping rule. It sees the host's units, in every round. */
export interface Watch {
  /** Numbers that the host gets at each step, after the term and the mean reduction. */
  readonly extraWidth: number;
  /** Takes the start of a round. `fresh` discards what earlier steps have shown. */
  arm(machine: Machine, start: Iterates, fresh: boolean): void;
  afterStep(
    step: Step,
    term: Scalar,
    reduction: Scalar,
  ): { fires: Scalar | undefined; extra: Scalar[] };
}

export class FormPrograms {
  readonly watch: Watch;
  readonly ring: StepRing;
  /** Registers that take r and s back to the host's units. */
  private readonly weights: Scalar[];

  constructor(
    private readonly system: FormSystem,
    private readonly process: FormProcess,
    watchWith: (weights: readonly Scalar[]) => Watch,
  ) {
    const weights = (this.weights = system.space.registers(2));
    const watch = (this.watch = watchWith(weights));
    const { cycle, stepsPerAdvance } = process;
    const ring = (this.ring = new StepRing(system.space, {
      width: 2 + watch.extraWidth,
      cycle,
      stepsPerAdvance,
    }));
    ring.record(
      (step) => process.start(step),
      (step, index) => {
        const report = ({ term: own, reduction, meanReduction = reduction }: FormStep): void => {
          const term = own.mul(weights[0]).mul(weights[1]);
          const { fires, extra } = watch.afterStep(step, term, meanReduction);
          ring.endStep(step, [term, meanReduction, ...extra], reduction, fires);
        };
        report(process.advance(step, index, report));
        process.redirect?.(step, index);
      },
    );
  }

  /**
   * Starts from r and s, and gives their weights. A random vector of no weight stands in for one
   * that is missing. `factor` is the one that A was multiplied by.
   */
  begin(
    machine: Machine,
    residuals: readonly (Numbers | undefined)[],
    factor: number = 1,
  ): number[] {
    const weights = [this.system.r, this.system.s].map((block, side) => {
      const values = residuals[side] ?? randomNumbers(block.rows, false, side);
      const scale = unitScale(norm(values));
      machine.upload(block, scaled(values, scale, factor * START_NORM));
      const weight = residuals[side] ? 1 / scale / START_NORM / (side === 0 ? 1 : factor) : 0;
      machine.set(this.weights[side], weight);
      return weight;
    });
    this.process.load?.(machine);
    this.ring.begin(machine);
    return weights;
  }
}
