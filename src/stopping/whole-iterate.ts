import { norm, scaled } from '../matrix/numbers.js';
import type { Watched } from '../methods/criterion.js';
import { RHS_NORM, type Round } from '../methods/round.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step, Summand } from '../scheduler/step.js';

/** The caller's x on the device: where the round started, plus the method's correction. */
export class WholeIterate {
  private readonly origin: Block;
  private readonly whole: Block;
  private readonly factor: Scalar;

  constructor(private readonly watched: Watched) {
    const { space, r } = watched;
    this.origin = space.block('start of the round', r.rows);
    this.whole = space.scratch('whole iterate', r.rows);
    this.factor = space.register();
  }

  /** Gives what 1 in the recorded vector is to the caller, chosen to keep it in range. */
  prepare({ machine, origins: [{ x, solutionUnit }] }: Round): number {
    const unit = Math.max(norm(x), RHS_NORM * solutionUnit);
    machine.upload(this.origin, scaled(x, 1 / unit));
    machine.set(this.factor, solutionUnit / unit);
    return unit;
  }

  record(step: Step): Block {
    const parts = this.watched.correction.map((part): Summand => [this.factor, part]);
    step.sum(this.whole, [1, this.origin], ...parts);
    return this.whole;
  }
}
