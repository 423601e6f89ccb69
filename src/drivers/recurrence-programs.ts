// Records a short recurrence together with its stop tests and residual replacement.
import type { Snapshot } from '../backends/backend.js';
import type { Program } from '../backends/program.js';
import type { Criterion } from '../methods/criterion.js';
import type { Equation } from '../methods/equation.js';
import {
  type Recurrence,
  type RecurrenceMethod,
  recurrenceSystem,
  State,
} from '../methods/recurrence.js';
import type { Round } from '../methods/round.js';
import { MAX_STEPS_IN_FLIGHT } from '../scheduler/batches.js';
import type { Block } from '../scheduler/block.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import { StepMonitor } from './step-monitor.js';

/** In mixed precision r is replaced once it has fallen by this factor, or after this many steps. */
export const REPLACE_AFTER = { drop: 0.1, steps: 100 };
/** A gap above this share of the true residual has spoilt the search directions. */
const LARGEST_GAP = 0.3;

/** A redirection of so many stages applies a preconditioner, which a replacement should not copy. */
const MANY_STAGES = 4;

export class RecurrencePrograms {
  readonly recurrence: Recurrence;
  readonly monitor: StepMonitor;
  readonly criterion: Criterion | undefined;
  readonly replacements: Scalar;
  readonly r: Block;

  /** Zero solution; r is the right-hand side. */
  readonly begin: Program;
  /** Brings the solution up to date, and makes r its true residual and the monitor's norm. */
  readonly measure: Program;
  readonly shadowFromResidual: Program;
  readonly start: Program;
  readonly iterate: Program;
  /** The end of a step, if `iterate` leaves that out. It comes after any `replace`. */
  readonly redirect: Program | undefined;
  /** In mixed precision, answers a `check` on the device; does nothing in other states. */
  readonly replace: Program | undefined;
  /** Brings the solution up to date. */
  readonly finish: Program;

  private readonly x: Block;
  private readonly replacing: boolean;
  /** The largest residual norm, and the steps taken, since r was last exact. */
  private readonly peak: Scalar;
  private readonly age: Scalar;

  /** A method with a `cycle` restarts within so many steps, and needs no replacement. */
  constructor(
    private readonly equation: Equation,
    method: RecurrenceMethod,
    cycle?: number,
  ) {
    const { space, A, rhs, solution, mixed, smooth } = equation;
    this.replacing = mixed && cycle === undefined;
    [this.replacements, this.peak, this.age] = space.registers(3);
    // In mixed precision x gathers corrections between replacements.
    const x = (this.x = mixed ? space.block('x', rhs.rows, rhs.count) : solution);
    const r = (this.r = space.block('r', rhs.rows, rhs.count));
    const correction = mixed ? [solution, x] : [solution];
    const criterion = (this.criterion = equation.criterion?.({ ...equation, correction, r }));
    const recurrence = (this.recurrence = (smooth?.(method) ?? method)({
      ...recurrenceSystem(equation, x, r),
      listener: criterion?.listener,
      // A method cannot go on from the middle of its step, so a claim there leads to a restart.
      midpoint: (step) => void this.report(step, State.drifted),
    }));
    const monitor = (this.monitor = new StepMonitor(
      space,
      cycle ?? MAX_STEPS_IN_FLIGHT * (recurrence.stepsPerAdvance ?? 1),
      equation.tracing ? { ...recurrence.traces, ...criterion?.traces } : {},
      criterion,
      recurrence,
    ));
    const { state } = monitor;

    this.begin = space.record('begin', (step) => {
      step.zero(solution);
      if (mixed) step.zero(x);
      step.copy(r, rhs);
    });
    this.finish = space.record('finish', (step) => this.fold(step));
    this.measure = space.record('measure', (step) => {
      this.fold(step);
      A.residual(step, r, solution, rhs);
      step.assign(monitor.norm, step.norm(r));
    });
    this.shadowFromResidual = space.record('shadow', (step) => {
      if (recurrence.shadow) step.copy(recurrence.shadow, r);
    });
    this.start = space.record('start', (step) => {
      const norm = step.norm(r);
      step.assign(this.peak, norm);
      for (const counter of [this.replacements, this.age]) step.assign(counter, 0);
      monitor.reset(step, norm);
      // One lane shares the routines of its preconditioner with the steps, by sharing their gate.
      const opening = space.lanes > 1 ? State.starting : State.running;
      step.assign(state, opening);
      step.when(state, opening, () => {
        criterion?.start?.(step);
        recurrence.start(step);
        if (space.lanes > 1) step.assign(state, State.running);
      });
    });
    const running = (label: string, ...parts: ((step: Step) => void)[]): Program =>
      space.record(
        label,
        (step) => step.when(state, State.running, () => parts.forEach((part) => part(step))),
        true,
      );
    const advance = (step: Step): void => {
      recurrence.advance(step);
      this.checkIfDue(step, this.report(step, State.check));
    };
    const redirect = (step: Step): void => recurrence.redirect?.(step);
    const apart =
      this.replacing &&
      Boolean(equation.M) &&
      space.stagesOf((step) => step.when(state, State.running, () => redirect(step))) >=
        MANY_STAGES;
    this.iterate = apart ? running('iterate', advance) : running('iterate', advance, redirect);
    this.redirect = apart ? running('redirect', redirect) : undefined;
    this.replace = this.replacing
      ? space.record('replace', (step) => step.when(state, State.check, () => this.check(step)))
      : undefined;
  }

  /** The residual norm at which the steps stop for the host to measure. */
  floorOf(snapshot: Snapshot): number {
    return this.replacing ? 0 : snapshot.get(this.peak) * this.drop;
  }

  /** Without replacement, the carried residual is followed until it can mean nothing. */
  private get drop(): number {
    return this.replacing ? REPLACE_AFTER.drop : this.equation.space.roundoff / 1024;
  }

  /** Queues all that comes before the first `start` of a round. */
  prepare(round: Round): void {
    round.machine.run([this.begin]);
    this.monitor.prepare(round);
    this.recurrence.prepare?.(round.machine);
  }

  private fold(step: Step): void {
    if (!this.equation.mixed) return;
    step.axpy(this.equation.solution, 1, this.x);
    step.zero(this.x);
  }

  /** Gives the norm that decides on replacement. */
  private report(step: Step, claim: number): Scalar {
    const norm = step.norm(this.r);
    const rough = (this.replacing && this.recurrence.roughNorm) || norm;
    step.assign(this.age, this.age.add(1));
    step.assign(this.peak, this.peak.max(rough));
    this.monitor.report(step, norm, claim);
    return rough;
  }

  private checkIfDue(step: Step, norm: Scalar): void {
    step.stopIf(norm.below(this.peak.mul(this.drop)), State.check);
    if (this.replacing) step.stopIf(this.age.above(REPLACE_AFTER.steps), State.check);
  }

  /** Residual replacement with group update (Sleijpen and van der Vorst 1996). */
  private check(step: Step): void {
    const { space, A, rhs, solution } = this.equation;
    const { recurrence, monitor, r } = this;
    const gap = space.block('residual gap', r.rows, r.count);
    step.axpy(solution, 1, this.x);
    A.residual(step, gap, solution, rhs);
    step.zero(this.x);
    const norm = step.norm(gap);
    step.axpy(gap, -1, r);
    const gapNorm = step.norm(gap);
    // After a stop, r is computed anew before it is used.
    if (recurrence.redirect) step.axpy(r, 1, gap);
    step.assign(this.replacements, this.replacements.add(1));
    step.assign(this.peak, recurrence.roughNorm ?? norm);
    step.assign(this.age, 0);
    step.stopIf(norm.above(monitor.target).not(), State.converged);
    step.stopIf(gapNorm.above(norm.mul(LARGEST_GAP)), State.drifted);
    if (recurrence.redirect) {
      recurrence.replaced?.(step);
      if (!this.redirect) recurrence.redirect(step);
    }
    step.assign(monitor.state, State.running);
  }
}
