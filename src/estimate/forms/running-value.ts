import type { Machine } from '../../backends/backend.js';
import type { Table } from '../../backends/program.js';
import type { Complex } from '../../dense/complex.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { FormProblem } from './form-problem.js';

/** The device asks for a little more than the host will, since it rounds more. */
export const DEVICE_MARGIN = 0.999;
/** Within f32, and larger than any error. */
export const LARGEST_BOUND = 1e30;

/** The sum of the terms on the device, kept only for the relative tolerance. */
export class RunningValue {
  private readonly sum: Table;
  private readonly rtol: Scalar;
  private readonly atol: Scalar;

  constructor(
    space: Workspace,
    private readonly problem: FormProblem,
  ) {
    this.sum = space.table('value', 1);
    [this.rtol, this.atol] = space.registers(2);
  }

  arm(machine: Machine, [re, im]: Complex, share: number = 1): void {
    const { problem } = this;
    const bounded = (size: number): number => DEVICE_MARGIN * share * Math.min(size, LARGEST_BOUND);
    machine.write(this.sum, { re: Float64Array.of(re), im: Float64Array.of(im) });
    machine.set(this.rtol, bounded(Math.min(1, problem.rule.rtol)));
    machine.set(this.atol, bounded(problem.tolerance(0)));
  }

  /** Adds a term, and gives the size of the value and its tolerance. */
  add(step: Step, term: Scalar): { size: Scalar; tolerance: Scalar } {
    const sum = step.load(this.sum, 0).add(term);
    step.store(this.sum, 0, sum);
    const size = sum.abs();
    return { size, tolerance: size.mul(this.rtol).max(this.atol) };
  }
}
