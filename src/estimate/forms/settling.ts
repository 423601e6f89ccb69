// The rule of bilinearForm: the sum of the next terms estimates the error (Strakoš and Tichý 2011).
// One such sum can vanish by chance, so all that start in a window of steps must be small.
import { add, type Complex, modulus, ZERO } from '../../dense/complex.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { DEFAULT_DELAY, type FormProblem } from './form-problem.js';
import type { Watch } from './form-programs.js';
import { type Iterates, meanResidual } from './iterates.js';
import { RunningValue } from './running-value.js';

/** The longer a run, the slower it converges and the longer its plateaus. */
const SHARE_OF_STEPS = 1 / 8;

export class Settling {
  private readonly least: number;
  private readonly share: number;

  /** A caller's `delay` is fixed. */
  constructor(
    private readonly problem: FormProblem,
    delay: number | undefined,
  ) {
    [this.least, this.share] = delay ? [delay, 0] : [DEFAULT_DELAY, SHARE_OF_STEPS];
  }

  /** How far the sum has been from its last value within the window; only `usable` terms may count. */
  estimate(terms: readonly Complex[], usable: number = terms.length): number {
    const window = Math.max(this.least, Math.ceil(this.share * terms.length));
    if (window > usable) return Infinity;
    let [sum, largest] = [ZERO, 0];
    for (const term of terms.slice(-window).toReversed()) {
      sum = add(sum, term);
      largest = Math.max(largest, modulus(sum));
    }
    return largest;
  }

  /**
   * On a plateau the terms are small too, but the residuals have not fallen. The error goes with
   * their product, so asking that for the root of the tolerance costs little.
   */
  isPlausible(iterates: Iterates): boolean {
    const size = modulus(iterates.value);
    return size > 0 && meanResidual(iterates) ** 4 * size <= this.problem.tolerance(size);
  }

  /** Counts the steps for which the sum has stayed within half the tolerance of one value. */
  watch(space: Workspace, taken: () => number, share: number = 1): Watch {
    const value = new RunningValue(space, this.problem);
    const [drift, calm, steps, opening] = space.registers(4);
    return {
      extraWidth: 0,
      arm(machine, start, fresh) {
        value.arm(machine, start.value, share / 2);
        machine.set(opening, meanResidual(start));
        machine.set(steps, taken());
        if (fresh) for (const register of [drift, calm]) machine.set(register, 0);
      },
      afterStep: (step, term, reduction) => {
        const { size, tolerance } = value.add(step, term);
        const moved = drift.add(term);
        // The terms are zero until the Krylov space of b has spread as far as c.
        const near = moved.abs().below(tolerance).mul(size.above(0));
        step.assign(drift, near.select(moved, 0));
        step.assign(calm, near.select(calm.add(1), 0));
        step.assign(steps, steps.add(1));
        const long = calm.below(steps.mul(this.share).max(this.least)).not();
        const fallen = reduction.mul(opening).below(tolerance.divOrZero(size).sqrt().sqrt());
        return { fires: long.mul(fallen), extra: [] };
      },
    };
  }
}
