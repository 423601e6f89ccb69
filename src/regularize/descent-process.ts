// Runs CGLS, CGME or Landweber, and measures each iterate for the stopping rules.
import type { Operand } from '../backends/program.js';
import { RecurrenceRunner } from '../drivers/recurrence-runner.js';
import { norm, type Numbers } from '../matrix/numbers.js';
import { Cgls, type Descent, type Fit } from '../methods/least-squares/cgls.js';
import type { SplitRecurrence } from '../methods/least-squares/split-recurrence.js';
import type { BatchRun } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import { Cgme, Landweber } from './descents.js';
import { Enrichment } from './enrichment.js';
import type { IterateListener, RegularizingProcess, Task } from './process.js';
import type { Figures } from './trace.js';

/** In roundoffs of ‖A‖·‖r‖: a smaller gradient is rounding error, and the Krylov space has closed. */
export const GRADIENT_NOISE = 2;

export function figuresFrom(values: ArrayLike<number>): Figures {
  const [residual, solution, step, change, normal, rho, length] = Array.from(values);
  return { residual, solution, step, change, normal, rho, length };
}

export class DescentProcess implements RegularizingProcess {
  damp: number;
  protected readonly fit: Fit;
  protected readonly mu: Scalar | undefined;
  protected readonly runner: RecurrenceRunner;
  /** The iterate that the caller sees, and its residual. */
  protected readonly shown: Pick<Fit, 'x' | 'r'>;
  private readonly target: Scalar;
  private readonly descent: Descent;
  private readonly enrichment: Enrichment | undefined;
  /** Present if the normal residual is wanted and is not the method's own gradient. */
  private readonly gradient: Block | undefined;

  constructor(protected readonly task: Task) {
    const { space, A, rows, settings, start, factor } = task;
    const cols = start.x.re.length;
    const fit = (this.fit = { space, A, x: space.block('x', cols), r: space.block('r', rows) });
    this.damp = start.damp;
    this.mu = settings.damp === 0 ? undefined : space.register();
    this.target = space.register();
    if (settings.method === 'cgls') {
      const cgls = (this.descent = new Cgls(fit, { mu: this.mu, factor }));
      if (start.prior.length > 0)
        this.enrichment = new Enrichment(cgls, task.hold('prior', start.prior), this.mu);
    } else {
      this.descent =
        settings.method === 'cgme' ? new Cgme(fit) : new Landweber(fit, start.stepSize);
    }
    this.shown = this.enrichment ?? fit;
    if (this.mu && (this.enrichment ?? factor)) this.gradient = space.block('gradient', cols);
    const { descent } = this;
    const recurrence: SplitRecurrence = {
      fresh: descent.fresh,
      open: (step) => descent.open(step),
      advance: (step) => descent.advance(step),
      finish: (step, first) => this.finish(step, first),
    };
    const dimension = this.mu ? cols : Math.min(rows, cols);
    const basisSteps = Math.min(settings.maxIterations, dimension);
    this.runner = new RecurrenceRunner(
      space,
      recurrence,
      settings.reorthogonalize ? basisSteps : undefined,
    );
  }

  begin(run: BatchRun, target: number): void {
    const { machine } = run;
    const { x, residual, damp } = this.task.start;
    machine.upload(this.fit.x, x);
    machine.upload(this.fit.r, residual);
    // The device must not stop where the host, which rounds differently, would go on.
    machine.set(this.target, (1 - 2 ** -22) * Math.min(target, 2 ** 100));
    this.restart(run, damp);
  }

  extend(run: BatchRun, last: number, listener: IterateListener): Promise<boolean> {
    return this.runner.extend(
      run,
      last,
      (values) => listener.read(figuresFrom(values)),
      () => listener.afterBatch(),
    );
  }

  async iterate({ machine }: BatchRun, n: number): Promise<Numbers | undefined> {
    const taken = await this.runner.stepsTaken(machine);
    return taken === n ? machine.download(this.shown.x) : undefined;
  }

  /** Begins a Krylov space at the present iterate. */
  protected restart(run: BatchRun, damp: number): void {
    this.damp = damp;
    if (this.mu) run.machine.set(this.mu, damp ** 2);
    this.runner.start(run);
  }

  private finish(step: Step, first: boolean): ReturnType<SplitRecurrence['finish']> {
    const { descent, shown, gradient, mu } = this;
    const { space, A, settings, start } = this.task;
    if (first) this.enrichment?.open(step);
    const differences = first ? [0, 0] : this.differences(step);
    const [residual, solution] = [step.norm(shown.r), step.norm(shown.x)];
    descent.redirect(step);
    const own = descent.rho.sqrt();
    if (gradient && mu) {
      step.apply(gradient, A.adjoint(), shown.r);
      step.axpy(gradient, mu.neg(), shown.x);
    }
    const normal = gradient ? step.norm(gradient) : own;
    const stops = [
      residual.above(this.target.max(space.roundoff * norm(start.residual))).not(),
      own.above(residual.mul(GRADIENT_NOISE * space.roundoff)).not(),
    ];
    if (mu && settings.damp === 'search') {
      // The residual of the exact minimizer for this μ is at least this large.
      const lowest = residual.sub(normal.divOrZero(mu.sqrt().mul(2)));
      stops.push(lowest.above(this.target));
    }
    const figures = [residual, solution, ...differences, normal, descent.rho, descent.length];
    return { figures, stops };
  }

  /** The norms of the latest changes to x and r. */
  private differences(step: Step): Operand[] {
    const { p, q, length } = this.descent;
    if (!this.enrichment) return [p, q].map((vector) => step.norm(vector).mul(length));
    const { vector, image } = this.enrichment.update(step);
    return [step.norm(vector), step.norm(image)];
  }
}
