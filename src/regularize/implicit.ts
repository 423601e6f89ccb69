// The implicit iteration, or iterated Tikhonov regularization: x += (AᴴA + I/stepSize)⁻¹Aᴴr.
// Each step is a solve by damped CGLS, and costs two readbacks or more.
import type { Program } from '../backends/program.js';
import { RecurrenceRunner } from '../drivers/recurrence-runner.js';
import type { Numbers } from '../matrix/numbers.js';
import { Cgls } from '../methods/least-squares/cgls.js';
import { type BatchRun, unlessAborted } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import { GRADIENT_NOISE } from './descent-process.js';
import type { IterateListener, RegularizingProcess, Task } from './process.js';

const MOST_INNER_STEPS = 1000;
/** Finer inner solves would change no stopping decision. */
const INNER_TOLERANCE = 1e-10;

export class ImplicitProcess implements RegularizingProcess {
  readonly damp = 0;
  private readonly x: Block;
  private readonly r: Block;
  private readonly mu: Scalar;
  private readonly inner: RecurrenceRunner;
  /** Of r, x, their latest changes, and the gradient. */
  private readonly norms: Scalar[];
  private readonly fold: Program;
  private steps = -1;

  constructor(private readonly task: Task) {
    const { space, A, rows, start } = task;
    const [x, d] = ['x', 'correction'].map((label) => space.block(label, start.x.re.length));
    const r = space.block('r', rows);
    const [mu, enough] = space.registers(2);
    const cgls = new Cgls({ space, A, x: d, r }, { mu });
    [this.x, this.r, this.mu] = [x, r, mu];
    this.norms = space.registers(5);
    this.inner = new RecurrenceRunner(space, {
      fresh: cgls.fresh,
      open: (step) => cgls.open(step),
      advance: (step) => cgls.advance(step),
      finish: (step, first) => {
        cgls.redirect(step);
        const normal = cgls.rho.sqrt();
        if (first) {
          const noise = this.norms[0].mul(GRADIENT_NOISE * space.roundoff);
          const share = Math.max(INNER_TOLERANCE, 16 * space.roundoff);
          step.assign(enough, normal.mul(share).max(noise));
        }
        return { figures: [], stops: [normal.above(enough).not()] };
      },
    });
    this.fold = space.record('fold', (step) => {
      step.axpy(x, 1, d);
      step.apply(cgls.q, A, d);
      step.apply(cgls.fresh, A.adjoint(), r);
      [r, x, d, cgls.q, cgls.fresh].forEach((v, i) => step.assign(this.norms[i], step.norm(v)));
      step.zero(d);
    });
  }

  begin({ machine }: BatchRun): void {
    const { x, residual, stepSize } = this.task.start;
    machine.upload(this.x, x);
    machine.upload(this.r, residual);
    machine.set(this.mu, 1 / stepSize);
    this.steps = -1;
  }

  async extend(run: BatchRun, last: number, listener: IterateListener): Promise<boolean> {
    while (this.steps < last) {
      if (this.steps >= 0) {
        this.inner.start(run);
        await this.inner.extend(run, MOST_INNER_STEPS, () => true);
      }
      run.machine.run([this.fold]);
      const snapshot = await unlessAborted(run.machine.read(), run.signal);
      const [residual, solution, step, change, normal] = this.norms.map((one) => snapshot.get(one));
      this.steps++;
      const length = this.task.start.stepSize;
      const figures = { residual, solution, step, change, normal, rho: normal ** 2, length };
      const wanted = listener.read(figures);
      listener.afterBatch();
      if (!wanted || normal <= GRADIENT_NOISE * this.task.space.roundoff * residual) return false;
    }
    return true;
  }

  async iterate({ machine }: BatchRun, n: number): Promise<Numbers | undefined> {
    return n === this.steps ? machine.download(this.x) : undefined;
  }
}
