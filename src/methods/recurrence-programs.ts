// Records a short recurrence together with its stop tests and residual replacement.
import type { Program, Table } from '../backends/program.js';
import { MAX_STEPS_IN_FLIGHT } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import { type Problem, RHS_NORM } from './method.js';
import type { Recurrence, RecurrenceMethod } from './recurrence.js';

/** Besides these, a vanishing divisor sets BREAKDOWN. Zero is not used: it is an empty buffer. */
export const State = {
  running: 1,
  /** The carried residual has to be compared with the true one. */
  check: 2,
  converged: 3,
  limit: 4,
  /** The carried residual has lost touch with the true one. */
  drifted: 5,
  stalled: 6,
  diverged: 7,
} as const;

/** In mixed precision r is replaced once it has fallen by this factor, or after this many steps. */
const REPLACE_AFTER = { drop: 0.1, steps: 100 };
/** A gap above this share of the true residual has spoilt the search directions. */
const LARGEST_GAP = 0.3;
/** Squares of residual norms up to this stay within f32. */
const DIVERGED_NORM = 1e11 * RHS_NORM;

export class RecurrencePrograms {
  readonly recurrence: Recurrence;
  readonly state: Scalar;
  /** Steps since `start`. */
  readonly steps: Scalar;
  readonly replacements: Scalar;
  /** The latest residual norm: carried after a step, true after `measure`. */
  readonly norm: Scalar;
  /** The host sets these three before `start`. */
  readonly target: Scalar;
  readonly limit: Scalar;
  readonly patience: Scalar;
  /** A ring of the residual norms of the latest steps. */
  readonly history: Table;

  /** Zero solution; r is the right-hand side. */
  readonly begin: Program;
  /** Brings the solution up to date, and makes r its true residual. */
  readonly measure: Program;
  readonly shadowFromResidual: Program;
  readonly start: Program;
  readonly iterate: Program;
  /** In mixed precision, answers a `check` on the device; does nothing in other states. */
  readonly replace: Program | undefined;
  /** Brings the solution up to date. */
  readonly finish: Program;

  private readonly x: Block;
  private readonly r: Block;
  private readonly cursor: Scalar;
  /** The largest residual norm, and the steps taken, since r was last exact. */
  private readonly peak: Scalar;
  private readonly age: Scalar;
  /** The residual norm to halve, and the steps spent on it. */
  private readonly milestone: Scalar;
  private readonly waited: Scalar;

  constructor(
    private readonly problem: Problem,
    method: RecurrenceMethod,
  ) {
    const { space, A, rhs, solution, mixed } = problem;
    const register = (): Scalar => space.register();
    [this.state, this.steps, this.replacements, this.norm] = Array.from({ length: 4 }, register);
    [this.target, this.limit, this.patience, this.cursor] = Array.from({ length: 4 }, register);
    [this.peak, this.age, this.milestone, this.waited] = Array.from({ length: 4 }, register);
    this.history = space.table('residual history', MAX_STEPS_IN_FLIGHT);
    // In mixed precision x gathers corrections between replacements.
    const x = (this.x = mixed ? space.block('x', rhs.rows) : solution);
    const r = (this.r = space.block('r', rhs.rows));
    const recurrence = (this.recurrence = method({ ...problem, x, r }));

    this.begin = space.record('begin', (step) => {
      step.zero(solution);
      if (mixed) step.zero(x);
      step.copy(r, rhs);
    });
    this.finish = space.record('finish', (step) => this.fold(step));
    this.measure = space.record('measure', (step) => {
      this.fold(step);
      A.residual(step, r, solution, rhs);
      step.assign(this.norm, step.norm(r));
    });
    this.shadowFromResidual = space.record('shadow', (step) => {
      if (recurrence.shadow) step.copy(recurrence.shadow, r);
    });
    this.start = space.record('start', (step) => {
      const norm = step.norm(r);
      for (const kept of [this.peak, this.milestone]) step.assign(kept, norm);
      for (const counter of [this.steps, this.replacements, this.cursor, this.age, this.waited]) {
        step.assign(counter, 0);
      }
      step.assign(this.state, State.running);
      step.when(this.state, State.running, () => recurrence.start(step));
    });
    this.iterate = space.record('iterate', (step) =>
      step.when(this.state, State.running, () => {
        recurrence.advance(step);
        this.report(step, step.norm(r));
        recurrence.redirect?.(step);
      }),
    );
    this.replace = mixed
      ? space.record('replace', (step) =>
          step.when(this.state, State.check, () => this.check(step)),
        )
      : undefined;
  }

  private fold(step: Step): void {
    if (!this.problem.mixed) return;
    step.axpy(this.problem.solution, 1, this.x);
    step.zero(this.x);
  }

  private report(step: Step, norm: Scalar): void {
    const { mixed, space } = this.problem;
    step.stopIf(norm.below(DIVERGED_NORM).not(), State.diverged);
    step.assign(this.norm, norm);
    step.store(this.history, this.cursor, norm);
    const following = this.cursor.add(1);
    step.assign(this.cursor, following.below(this.history.length).select(following, 0));
    for (const counter of [this.steps, this.age]) step.assign(counter, counter.add(1));
    step.assign(this.peak, this.peak.max(norm));
    const halved = norm.add(norm).below(this.milestone);
    step.assign(this.milestone, halved.select(norm, this.milestone));
    step.assign(this.waited, halved.select(0, this.waited.add(1)));

    step.stopIf(this.steps.below(this.limit).not(), State.limit);
    step.stopIf(norm.above(this.target).not(), State.check);
    step.stopIf(this.waited.above(this.patience), State.stalled);
    // Without replacement, the carried residual is followed until it can mean nothing.
    step.stopIf(
      norm.below(this.peak.mul(mixed ? REPLACE_AFTER.drop : space.roundoff / 1024)),
      State.check,
    );
    if (mixed) step.stopIf(this.age.above(REPLACE_AFTER.steps), State.check);
  }

  /** Residual replacement with group update (Sleijpen and van der Vorst 1996). */
  private check(step: Step): void {
    const { space, A, rhs, solution } = this.problem;
    const { recurrence, r } = this;
    const gap = space.block('residual gap', r.rows);
    this.fold(step);
    A.residual(step, gap, solution, rhs);
    const norm = step.norm(gap);
    step.axpy(gap, -1, r);
    const gapNorm = step.norm(gap);
    step.assign(this.replacements, this.replacements.add(1));
    step.assign(this.peak, norm);
    step.assign(this.age, 0);
    step.stopIf(norm.above(this.target).not(), State.converged);
    step.stopIf(gapNorm.above(norm.mul(LARGEST_GAP)), State.drifted);
    if (recurrence.redirect) {
      step.axpy(r, 1, gap);
      recurrence.redirect(step);
    }
    step.assign(this.state, State.running);
  }
}
