// The search for Tikhonov's parameter of Calvetti, Reichel and Shuibi (2003):
// μ = damp² is halved as soon as it is certain that its minimizer has too large a residual.
import type { Numbers } from '../matrix/numbers.js';
import type { BatchRun } from '../scheduler/batches.js';
import { DescentProcess, figuresFrom } from './descent-process.js';
import type { IterateListener } from './process.js';

/** In f32 an iteration can stall with neither test decided. */
const STEPS_PER_DAMP = 100;

export class DampSearch extends DescentProcess {
  private readonly adopt = this.task.space.record('adopt', (step) => {
    step.copy(this.fit.x, this.shown.x);
    step.copy(this.fit.r, this.shown.r);
  });
  /** Steps in all, and those that were taken with larger values. */
  private steps = -1;
  private earlier = 0;
  /** Whether the present value has been given up. */
  private spent = false;

  override begin(run: BatchRun, target: number): void {
    [this.steps, this.earlier, this.spent] = [-1, 0, false];
    super.begin(run, target);
  }

  override async extend(run: BatchRun, last: number, listener: IterateListener): Promise<boolean> {
    let wanted = true;
    const read = (values: Float64Array, index: number): boolean => {
      // The start for one value is the end for the one before.
      if (this.earlier + index <= this.steps) return true;
      this.steps++;
      return (wanted = listener.read(figuresFrom(values)));
    };
    while (this.steps < last) {
      if (this.spent) {
        if (this.damp <= this.task.space.roundoff) return false;
        run.machine.run([this.adopt]);
        this.earlier = this.steps;
        this.restart(run, this.damp * Math.SQRT1_2);
      }
      const end = Math.min(last - this.earlier, STEPS_PER_DAMP);
      const open = await this.runner.extend(run, end, read, () => listener.afterBatch());
      if (!wanted) return false;
      this.spent = !open || end === STEPS_PER_DAMP;
    }
    return true;
  }

  override iterate(run: BatchRun, n: number): Promise<Numbers | undefined> {
    return super.iterate(run, n - this.earlier);
  }
}
