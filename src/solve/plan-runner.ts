// Takes the columns of one matrix through its plans. The planner says which those are and what
// comes after each; this carries it out, and remembers for the next solve what has worked.
import { KrylovError } from '../errors.js';
import type { Numbers } from '../matrix/numbers.js';
import type { Ending } from '../methods/round.js';
import { type SystemMatrix, hasEntries } from '../operators/system-matrix.js';
import { pointSourceOf, factsOf } from '../planner/facts.js';
import { nextStep, isStopReason, type Standing } from '../planner/next-step.js';
import type { SolvePlan } from '../planner/plan.js';
import { type SolveTask, planSolve } from '../planner/solve-plans.js';
import { THRESHOLDS } from '../planner/table.js';
import { isDeviceFailure } from '../problem/hardware.js';
import type { Problem } from '../problem/problem.js';
import type { Outcome, StopReason, Place } from '../problem/types.js';
import { evidentCondition } from '../rank/condition.js';
import type { Rank } from '../rank/null-space.js';
import { RANK_TOLERANCES } from '../rank/tolerances.js';
import { pauseFor, paced } from '../yield.js';
import { areClose } from './couplings.js';
import type { Corrector, MethodShape, PreparedPlan } from './loaded-method.js';
import { MethodCache, type Call } from './method-cache.js';
import type { Settings } from './options.js';
import type { RankSource } from './rank-loss.js';
import type { Refinement } from './refinement.js';
import { describePlan } from './result.js';
import type { Attempt } from './types.js';

/** A plan by its index, and whether it has needed float pairs. */
interface Cursor {
  readonly index: number;
  readonly inPairs: boolean;
}

type Columns = Pick<MethodShape, 'complex' | 'width'>;

/** With rounding errors in A·x of this share of b, an iterate has lost all meaning. */
const MEANINGLESS = 0.1;

export class PlanRunner {
  readonly cache: MethodCache;
  plans: readonly SolvePlan[] = [];
  rank: Rank = {};
  /** What last converged, which the next solve starts with. */
  start: Cursor = { index: 0, inPairs: false };
  /** Where the next solve goes on, after its column has failed in the company of others. */
  resume: Cursor | undefined;
  /** The problem that the plans were made for. */
  planned: Problem | undefined;
  /** Whether the plans were made for earlier values, whose factors have taken the present ones. */
  plansAreOld = false;
  /** The earlier values whose fallback `start` still is. */
  private forcedBy: SystemMatrix | undefined;
  /** The plans whose factors from the GPU have passed their trial, with the condition number that it showed. */
  private readonly tried = new WeakMap<SolvePlan, number>();
  /** These plans have had their trial. */
  private readonly passed = new WeakSet<SolvePlan>();
  /** Failures met outside a solve, which the next result reports. */
  readonly unreported: Attempt[] = [];

  constructor(
    public problem: Problem,
    readonly task: SolveTask,
    readonly settings: Settings,
    readonly rankSource: RankSource,
  ) {
    this.cache = new MethodCache(settings);
  }

  /** The plan that the next solve starts with. */
  get plan(): SolvePlan {
    return this.plans[this.start.index];
  }

  /** Looks at the matrix, if it is new. New values may call for other plans. */
  async study(call: Call, b?: Numbers): Promise<void> {
    const { problem } = this;
    if (this.planned === problem) return;
    await this.cache.timed(async () => {
      const pause = pauseFor(call.signal, call.onSetup);
      await pause('analysis');
      const task = { ...this.task, pointSource: b && pointSourceOf(b) };
      const plans = await planSolve(task, await factsOf(problem, pause), problem.hardware.facts);
      this.rank = await this.rankSource.firstLook(problem, call.signal);
      this.start = this.startAmong(plans);
      [this.plans, this.planned, this.resume] = [plans, problem, undefined];
    });
  }

  /** A fallback is kept only while the values stay close to those that forced it. */
  private startAmong(plans: readonly SolvePlan[]): Cursor {
    const { start, planned, problem } = this;
    const forcedBy = this.forcedBy ?? planned?.A;
    const fellBack = start.index > 0 || start.inPairs;
    this.forcedBy = fellBack && forcedBy && areClose(forcedBy, problem.A) ? forcedBy : undefined;
    if (!this.forcedBy) return { index: 0, inPairs: false };
    const index = plans.findIndex(({ key }) => key === this.plan.key);
    return { ...start, index: start.index > 0 ? Math.max(0, index) : 0 };
  }

  /** Sets a plan up, or finds it set up already. Complete factors may tell of a null space. */
  async prepare(
    plan: SolvePlan,
    shape: Pick<MethodShape, 'place' | 'complex'>,
    call: Call,
  ): Promise<PreparedPlan> {
    const prepared = await this.cache.prepare(this.problem, plan, this.rank.nullSpace, shape, call);
    const { nullity = 0, leastShare = 1 } = prepared.problem.system.factors ?? {};
    if (this.rank.askedFactors || (nullity === 0 && leastShare >= RANK_TOLERANCES.suspectPivot))
      return prepared;
    const { examineFactors } = await import('./rank-loss.js');
    const again = await this.cache.timed(() => examineFactors(this, prepared.problem, call));
    return again ? this.prepare(plan, shape, call) : prepared;
  }

  /** Does the set-up for one right-hand side ahead of the first solve. */
  async warmUp(call: Call): Promise<void> {
    await this.study(call);
    const { complex, rows } = this.problem;
    if (rows === 0) return;
    for (;;) {
      const { plan, start } = this;
      const { reason, attempts } = await this.tryPlan(
        start,
        () => 0,
        async (place) => {
          await this.load(plan, { method: plan.method, place, complex, width: 1 }, call);
          return 'converged';
        },
      );
      this.unreported.push(...attempts.filter(({ outcome }) => outcome !== 'converged'));
      if (reason === 'converged') return;
      this.start = { ...start, index: start.index + 1 };
    }
  }

  async solve(work: Refinement, columns: Columns): Promise<StopReason> {
    work.attempts.push(...this.unreported.splice(0));
    let [cursor, extensions] = [this.resume ?? this.start, 0];
    // A plan that gave way to complete factors after its trial goes on if they are refused.
    let interrupted: Cursor | undefined;
    for (this.resume = undefined; ;) {
      const turn = await this.takeTurn(work, cursor, columns, extensions);
      let step = nextStep(turn.standing);
      if (step !== 'stop' && this.plansAreOld) {
        [this.planned, this.plansAreOld] = [undefined, false];
        this.cache.forget();
        await this.study(work.rule);
        cursor = this.start;
        continue;
      }
      if (step === 'examine-rank') {
        if (await (await import('./rank-loss.js')).examineRank(this, work)) {
          cursor = this.start;
          continue;
        }
        step = nextStep({ ...turn.standing, open: work.open.length > 0, mayExamine: false });
      }
      const { outcome } = turn.standing;
      if (step === 'stop' && isStopReason(outcome)) return concluded(work, outcome);
      extensions = step === 'extend' ? extensions + 1 : 0;
      if (isStopReason(outcome)) interrupted = turn.onTrial ? turn.cursor : undefined;
      cursor = step === 'extend' ? turn.cursor : { ...turn.cursor, index: cursor.index + 1 };
      if (interrupted && !this.plans[cursor.index].factors)
        [cursor, interrupted] = [interrupted, undefined];
    }
  }

  /** Lets one plan work on the columns, and says where that has left them. */
  private async takeTurn(
    work: Refinement,
    cursor: Cursor,
    { complex, width }: Columns,
    extensions: number,
  ): Promise<{ standing: Standing; cursor: Cursor; onTrial: boolean }> {
    const { index } = cursor;
    const [plan, stepsBefore] = [this.plans[index], work.steps];
    const { method, factors } = plan;
    const trialSteps = this.passed.has(plan) || work.exhaustive ? Infinity : plan.trialSteps;
    let noise = 0;
    const { reason, attempts } = await this.tryPlan(
      cursor,
      () => work.steps,
      async (place) => {
        let ending: Ending | undefined;
        try {
          const shape = { method, place, complex, width };
          return (ending = await this.attempt(work, index, shape, trialSteps));
        } finally {
          noise = Math.max(noise, ...work.open.map((column) => column.relativeNoise));
          // A named method returns its last iterate, unless that has lost all meaning.
          if (ending === 'rounding' || !this.task.method || noise > MEANINGLESS)
            work.returnToBest();
        }
      },
    );
    if (extensions > 0)
      attempts[0].why =
        'At its pace so far, the attempt before ends sooner than the next plan would, so it goes on.';
    work.attempts.push(...attempts);
    this.cache.observe(work.steps);
    const inPairs = cursor.inPairs || attempts.some(({ outcome }) => outcome === 'rounding');
    if (reason === 'converged' && (index !== this.start.index || inPairs !== this.start.inPairs))
      this.start = { index, inPairs };
    const { open } = work;
    const { isLastPlan, stepsSpent, atFloor } = this.limitsMet(work, cursor);
    const onTrial = reason === 'max-iterations' && trialSteps < Infinity && !stepsSpent;
    const standing = {
      isLastPlan,
      stepsSpent,
      atFloor,
      outcome: reason,
      factored: Boolean(factors && !factors.onDevice),
      open: open.length > 0,
      settled: open.every(({ settled }) => settled),
      noise,
      mayExamine:
        Boolean(this.rankSource.helperFor) &&
        hasEntries(this.problem.A) &&
        !work.exhaustive &&
        work.unsolved.length > 0,
      nearlyDone: open.length > 0 && (await this.endsSooner(work, cursor, stepsBefore, onTrial)),
      extensions,
    };
    return { standing, cursor: { index, inPairs }, onTrial };
  }

  /** Tells whether a plan would, at its pace since `stepsBefore`, end sooner than the next one. */
  private async endsSooner(
    work: Refinement,
    cursor: Cursor,
    stepsBefore: number,
    onTrial: boolean,
  ): Promise<boolean> {
    const [{ open }, { problem }, plans] = [work, this, this.plans.slice(cursor.index)];
    if (onTrial) this.passed.add(plans[0]);
    if (work.steps === stepsBefore || open.some(({ indefinite }) => indefinite)) return false;
    const stepsLeft = Math.max(0, ...open.map((column) => column.stepsLeft(stepsBefore)));
    if (!onTrial) return stepsLeft < plans[0].graceSteps;
    const { beatsFactors } = await import('../planner/trial.js');
    const matrix = await factsOf(problem, pauseFor(work.rule.signal, work.rule.onSetup));
    return beatsFactors(
      plans,
      { stepsLeft, solves: this.task.solves },
      matrix!,
      problem.hardware.facts,
    );
  }

  limitsMet(
    work: Refinement,
    { index }: Cursor,
  ): Pick<Standing, 'isLastPlan' | 'stepsSpent' | 'atFloor'> {
    return {
      isLastPlan: index === this.plans.length - 1,
      stepsSpent: work.steps === work.rule.maxIterations,
      atFloor: work.atFloor,
    };
  }

  /** Takes one plan through precisions and back ends. An error's code as reason asks for the next. */
  private async tryPlan(
    { index, inPairs }: Cursor,
    steps: () => number,
    attempt: (place: Place) => Promise<Ending>,
  ): Promise<{ reason: Outcome; attempts: Attempt[] }> {
    const plan = this.plans[index];
    const orNextPlan = (error: unknown): Outcome => {
      // A machine that has met an error on the device is of no further use.
      if (isDeviceFailure(error)) this.cache.release();
      if (index === this.plans.length - 1 || !(error instanceof KrylovError)) throw error;
      // If even the first iteration does not fit, the later ones, which are larger, will not.
      const spared = error.code === 'too-large' && (index > 0 || plan.factors);
      if (spared || error.code === 'unsuitable-matrix') return error.code;
      throw error;
    };
    const { reason, attempts } = await this.problem.escalate(
      (place) => attempt(place).catch(orNextPlan),
      steps,
      { backend: plan.backend, why: plan.why, inPairs },
    );
    return {
      reason,
      attempts: attempts.map((one) => Object.assign(describePlan(plan, this.cache.setup), one)),
    };
  }

  async attempt(
    work: Refinement,
    index: number,
    shape: MethodShape,
    trialSteps?: number,
  ): Promise<Ending> {
    const ending = await this.iterate(work, index, shape, trialSteps);
    // Float pairs cannot mend factors that were made in f32, but the next plan's can.
    return ending === 'rounding' && this.plans[index].factors?.onDevice ? 'stagnation' : ending;
  }

  private async iterate(
    work: Refinement,
    index: number,
    shape: MethodShape,
    trialSteps: number = Infinity,
  ): Promise<Ending> {
    const [plan, remaining] = [this.plans[index], work.rule.maxIterations - work.steps];
    if (this.settings.stop && this.problem.rows > 0) {
      const { rule } = await this.prepare(plan, shape, work.rule);
      for (const column of work.columns) await column.adopt(rule);
    }
    if (work.open.length === 0) return 'converged';
    if (remaining === 0) return 'max-iterations';
    const method = await this.load(plan, shape, work.rule);
    const { nullSpace } = this.rank;
    if (this.rankSource.helperFor && !work.exhaustive)
      for (const column of work.open)
        if (column.nullSpace !== nullSpace) await column.begin(nullSpace);
    const onTrial = index < this.plans.length - 1 && !work.exhaustive;
    const fairShare = Math.max(THRESHOLDS.fairTrial, Math.floor(remaining / 2));
    const budget = {
      maxSteps: onTrial ? Math.min(remaining, fairShare) : remaining,
      patience: work.exhaustive ? Infinity : plan.patience,
      checkpoints: this.problem.hardware.automatic && shape.place.backend === 'webgpu',
    };
    const ending = await work.run(method, {
      ...budget,
      maxSteps: Math.min(budget.maxSteps, trialSteps),
    });
    const { A } = this.problem;
    if (ending !== 'converged' || !this.task.settles || work.rule.rtol === 0 || !hasEntries(A))
      return ending;
    const { spread, looseness } = await paced(evidentCondition(A), pauseFor(work.rule.signal));
    const condition = Math.max(
      plan.equilibrate ? 1 : spread,
      // With a null space that the caller named, a part that floats is no surprise.
      nullSpace?.given ? 1 : looseness,
      1 / (method.factors?.leastShare ?? 1),
      this.tried.get(plan) ?? 1,
    );
    if (work.open.length === 0 && !plan.previews && condition <= THRESHOLDS.settling.condition)
      return ending;
    return (await import('./settling.js')).settle(work, method, budget, condition);
  }

  private async load(plan: SolvePlan, shape: MethodShape, call: Call): Promise<Corrector> {
    const prepared = await this.prepare(plan, shape, call);
    const method = await this.cache.load(prepared, shape, call);
    if (!plan.factors?.onDevice || method.factors || this.tried.has(plan)) return method;
    const { tryFactors } = await import('./factor-trial.js');
    const condition = await this.cache.timed(() =>
      tryFactors(prepared.problem, method, call.signal),
    );
    this.tried.set(plan, condition);
    return method;
  }
}

/** Meeting the target for the part of b in the range is no convergence, and an answer by QR may be. */
function concluded({ attempts, columns }: Refinement, reason: StopReason): StopReason {
  const last = attempts[attempts.length - 1];
  if (columns.every(({ converged }) => converged)) last.outcome = 'converged';
  else if (reason === 'converged') last.outcome = 'stagnation';
  return reason;
}
