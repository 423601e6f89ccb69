// What happens on the device after each step of a recurrence: history, counts and stop tests.
import type { Snapshot, TableRange } from '../backends/backend.js';
import type { Criterion } from '../methods/criterion.js';
import { type Recurrence, State } from '../methods/recurrence.js';
import { DIVERGED_NORM, inLane, type Round } from '../methods/round.js';
import type { Scalar } from '../scheduler/scalar.js';
import { StepLog } from '../scheduler/step-log.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';

export class StepMonitor {
  readonly state: Scalar;
  /** Steps since `reset`. */
  readonly steps: Scalar;
  /** The latest residual norm. */
  readonly norm: Scalar;
  /** The residual norm to reach. A criterion moves it. */
  readonly target: Scalar;
  /** The host sets these two before `reset`. */
  readonly limit: Scalar;
  readonly patience: Scalar;
  /** Whether a method that minimizes an energy should stop once it finds that there is none. */
  readonly needsDefinite: Scalar;
  /** Whether the round has met a direction of positive curvature, and one of negative curvature. */
  private readonly metPositive: Scalar;
  private readonly metNegative: Scalar;
  /** The descent of a step that counted as progress. */
  private readonly mark: Scalar;
  private readonly leastTarget: Scalar;
  private readonly margin: Scalar;
  /** The residual norm and the traces of each step. */
  private readonly log: StepLog;
  /** The residual norm to halve, and the steps spent on it. */
  private readonly milestone: Scalar;
  private readonly waited: Scalar;
  private readonly traces: [name: string, register: Scalar][];

  /** At most `unread` steps are ever queued and not yet read. */
  constructor(
    private readonly space: Workspace,
    unread: number,
    traces: Readonly<Record<string, Scalar>> = {},
    private readonly criterion?: Criterion,
    private readonly energy: Pick<Recurrence, 'descent' | 'curvatures'> = {},
  ) {
    [this.needsDefinite, this.metPositive, this.metNegative, this.mark] = space.registers(4);
    [this.state, this.norm, this.target, this.limit] = space.registers(4);
    [this.patience, this.milestone, this.waited] = space.registers(3);
    [this.leastTarget, this.margin] = criterion ? space.registers(2) : [this.target, this.target];
    this.traces = Object.entries(traces);
    this.log = new StepLog(space, 1 + this.traces.length, unread);
    this.steps = this.log.count;
  }

  /** What a readback must include for `drain`. */
  get range(): TableRange {
    return this.log.range;
  }

  prepare(round: Round): void {
    for (let lane = 0; lane < this.space.lanes; lane++)
      round.machine.set(this.target, round.targets[lane], lane);
    for (const flag of [this.metPositive, this.metNegative]) round.machine.set(flag, 0);
    if (!this.criterion) return;
    round.machine.set(this.leastTarget, round.targets[0]);
    round.machine.set(this.margin, round.margin);
    this.criterion.prepare(round);
  }

  /** Sets the state to running, from a residual of this norm. */
  reset(step: Step, norm: Scalar): void {
    step.assign(this.milestone, norm);
    this.log.clear(step);
    for (const register of [this.waited, this.mark]) step.assign(register, 0);
    step.assign(this.state, State.running);
  }

  /** Counts a step. When it meets the target, the state becomes `claim`. */
  report(step: Step, norm: Scalar, claim: number): void {
    step.stopIf(norm.below(DIVERGED_NORM).not(), State.diverged);
    const allowed = this.criterion?.allowed(step, norm);
    if (allowed) step.assign(this.target, this.leastTarget.max(allowed.mul(this.margin)));
    step.assign(this.norm, norm);
    this.log.append(step, [norm, ...this.traces.map(([, register]) => register)]);
    const halved = norm.add(norm).below(this.milestone);
    step.assign(this.milestone, halved.select(norm, this.milestone));
    const { descent, curvatures = [] } = this.energy;
    const descended = descent && this.followEnergy(step, descent);
    step.assign(this.waited, (descended?.max(halved) ?? halved).select(0, this.waited.add(1)));
    for (const curvature of curvatures) {
      step.assign(this.metPositive, this.metPositive.max(curvature.above(0)));
      step.assign(this.metNegative, this.metNegative.max(curvature.below(0)));
    }

    step.stopIf(this.steps.below(this.limit).not(), State.limit);
    step.stopIf(norm.above(this.target).not(), claim);
    step.stopIf(this.waited.above(this.patience), State.stalled);
    if (curvatures.length > 0)
      step.stopIf(this.metPositive.mul(this.metNegative).mul(this.needsDefinite), State.stalled);
  }

  /** Negative curvature alone proves nothing, since CG also solves negative definite systems. */
  isIndefinite(snapshot: Snapshot, round: Round): boolean {
    if (!snapshot.get(this.metNegative)) return false;
    return Boolean(snapshot.get(this.metPositive) || round.hasPositiveDiagonal?.());
  }

  /**
   * CG's residual may rise for hundreds of steps while its error falls. So a step also counts as
   * progress if it takes a quarter as much off the energy as the last one that did.
   */
  private followEnergy(step: Step, descent: Scalar): Scalar {
    const size = descent.abs();
    const progress = size.mul(4).below(this.mark);
    step.assign(this.mark, progress.select(size, this.mark.max(this.steps.below(8).mul(size))));
    return progress;
  }

  reached(snapshot: Snapshot): boolean {
    return snapshot.get(this.norm) <= snapshot.get(this.target);
  }

  /** Hands the steps after the first `seen` to the round. Gives the number of all. */
  drain(snapshot: Snapshot, round: Round, seen: number, lane: number = 0): number {
    const taken = snapshot.get(this.steps);
    for (let index = seen; index < taken; index++) {
      const { re } = this.log.row(snapshot, index);
      round.addStep(inLane(lane, re[0]));
      this.traces.forEach(([name], i) => round.trace(name, re[1 + i]));
    }
    return taken;
  }
}
