// Takes columns through the plans in turn, until one of them ends the solve.
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import type { BlockTraits } from '../drivers/method-entry.js';
import { METHODS } from '../drivers/registry.js';
import { KrylovError } from '../errors.js';
import type { Numbers } from '../matrix/numbers.js';
import type { Ending } from '../methods/round.js';
import { partsOf } from '../preconditioners/parse.js';
import type { Answer } from '../problem/answer.js';
import { type Standard } from '../problem/answer.js';
import type { StopRule } from '../problem/options.js';
import { isDeviceFailure } from '../problem/placement.js';
import type { Problem } from '../problem/problem.js';
import type { SystemMatrix } from '../problem/system-matrix.js';
import type { Arithmetic, Diagnosis, Outcome, StopReason } from '../problem/types.js';
import { pauseFor } from '../yield.js';
import { choosePlans, type Wishes } from './auto/plans.js';
import { pointSourceOf } from './auto/ranking.js';
import type { MethodShape } from './loaded-method.js';
import { MethodCache, type Call } from './method-cache.js';
import { isPlain } from './options.js';
import { describePlan, type Plan } from './plan.js';
import type { RankKeeper } from './rank-keeper.js';
import type { Refinement } from './refinement.js';
import type { Attempt } from './types.js';

type Shape = Pick<MethodShape, 'complex' | 'width'>;

/** The index of a plan, and whether it has needed float pairs. */
interface Stage {
  readonly index: number;
  readonly raised: boolean;
}

/** A plan with others after it may use half the steps left, or this many. */
const FAIR_TRIAL = 300;
/** Fewer columns save too few steps to pay for the work of a block method. */
const FEWEST_IN_BLOCK = 4;
/** Rounding errors in A·x of these shares of b: a sign of a singular A, and the end of all use. */
const [SUSPECT, MEANINGLESS] = [1e-9, 0.1];
const MOST_EXTENSIONS = 2;
const LANE_OBSTACLES: readonly Outcome[] = ['too-large', 'out-of-memory', 'unsuitable-matrix'];

const BLOCKS_BESIDE_BASIS = 16;
/** The host's small problem grows as the cube of this. */
const WIDEST_BASIS = 2560;

export class PlanRunner {
  readonly cache: MethodCache;
  private plans: Plan[] = [];
  /** The matrix that the plans were chosen for. */
  private planned: SystemMatrix | undefined;
  /** What last converged, which the next solve starts with. */
  start: Stage = { index: 0, raised: false };
  /** Where the next solve goes on, after its column has failed in the company of others. */
  private resume: Stage | undefined;
  /** Failures met outside a solve, which the next result reports. */
  private readonly unreported: Attempt[] = [];

  constructor(
    readonly problem: Problem,
    private readonly wishes: Wishes,
    private readonly rank: RankKeeper,
  ) {
    this.cache = new MethodCache(problem);
  }

  /** The plan that the next solve starts with. */
  get plan(): Plan {
    return this.plans[this.start.index];
  }

  get takesBlocks(): boolean {
    return Boolean(METHODS[this.plans[0].method].block);
  }

  /** How many columns go together. Equal groups share one loaded method. */
  groupWidth(columns: number, complex: boolean): number {
    const { block } = METHODS[this.plans[0].method];
    const { backend } = this.problem.placement;
    if (!block && !backend.parallel && !this.plans.some((plan) => plan.blockMethod)) return 1;
    const tile = backend.tileWidth(this.problem.rows, complex);
    const widest = block ? Math.max(tile, this.affordableWidth(block, complex)) : tile;
    return Math.ceil(columns / Math.ceil(columns / widest));
  }

  /** By a generous count of a block method's vectors, in float pairs. */
  private affordableWidth({ independent, singleVector }: BlockTraits, complex: boolean): number {
    const { rows, placement } = this.problem;
    const basis = independent || singleVector ? 0 : Math.min(rows, this.plans[0].restart) + 1;
    const bytes = (complex ? 16 : 8) * rows * (2 * basis + BLOCKS_BESIDE_BASIS);
    return Math.floor(
      Math.min(MAX_BLOCK_WIDTH, WIDEST_BASIS / basis, placement.memoryLimit / bytes),
    );
  }

  replaceMatrix(A: SystemMatrix): void {
    this.cache.forget(A);
    this.problem.replaceMatrix(A);
    this.rank.forget();
  }

  /** Looks at the matrix, if it is new. New values may call for other plans. */
  async study(call: Call, b?: Numbers): Promise<void> {
    const { A } = this.problem;
    if (this.planned === A) return;
    await this.cache.timed(async () => {
      const pause = pauseFor(call.signal, call.onSetup);
      await pause('analysis');
      this.problem.placement.onCpu = false;
      const plans = await choosePlans(this.problem, this.wishes, b && pointSourceOf(b), pause);
      await this.rank.findNullSpace(call.signal);
      const key = this.start.index > 0 && this.plan.key;
      const index = key === this.plans[0]?.key ? 0 : plans.findIndex((plan) => plan.key === key);
      this.start = { ...this.start, index: Math.max(0, index) };
      [this.plans, this.planned, this.resume] = [plans, A, undefined];
      this.place(this.plan);
    });
  }

  standard({ rtol, atol }: StopRule): Standard {
    const { product: A, nullSpace: known } = this.problem;
    // With no tolerance, the caller is after the method's own iterates.
    const nullSpace = rtol > 0 || atol > 0 || known?.given ? known : undefined;
    return { A, nullSpace, rtol, atol, balanced: this.wishes.settings.balanced };
  }

  async diagnose(column: Answer, last: Attempt | undefined): Promise<Diagnosis | undefined> {
    const { problem, rank } = this;
    const { nullity } = rank;
    if (!last || (column.converged && nullity === 0)) return undefined;
    const { diagnose } = await import('./diagnose.js');
    return diagnose(column, { problem, method: last.method, nullity });
  }

  /** Does the set-up for one right-hand side ahead of the first solve. */
  async warmUp(call: Call): Promise<void> {
    const { complex, rows } = this.problem;
    await this.study(call);
    if (rows === 0) return;
    for (;;) {
      const { plan, start } = this;
      const { reason, attempts } = await this.tryPlan(
        start,
        () => 0,
        async (precision) => {
          await this.cache.get(plan, { method: plan.method, precision, complex, width: 1 }, call);
          return 'converged';
        },
      );
      this.unreported.push(...attempts.filter(({ outcome }) => outcome !== 'converged'));
      if (reason === 'converged') return;
      this.start = { ...start, index: start.index + 1 };
    }
  }

  async solve(
    work: Refinement,
    shape: Shape,
  ): Promise<{ reason: StopReason; attempts: Attempt[] }> {
    const all = this.unreported.splice(0);
    let [stage, extensions] = [this.resume ?? this.start, 0];
    for (this.resume = undefined; ;) {
      const { index } = stage;
      const { method } = this.plans[index];
      const stepsBefore = work.steps;
      let noise = 0;
      const { reason, attempts } = await this.tryPlan(
        stage,
        () => work.steps,
        async (precision) => {
          let ending: Ending | undefined;
          try {
            return (ending = await this.attempt(work, index, { ...shape, method, precision }));
          } finally {
            noise = Math.max(noise, ...work.open.map((column) => column.relativeNoise));
            // A named method returns its last iterate, unless that has lost all meaning.
            if (ending === 'rounding' || !this.wishes.method || noise > MEANINGLESS)
              work.returnToBest();
          }
        },
      );
      all.push(...attempts);
      stage = {
        index,
        raised: stage.raised || attempts.some(({ outcome }) => outcome === 'rounding'),
      };
      const moved = index !== this.start.index || stage.raised !== this.start.raised;
      if (reason === 'converged' && moved) this.start = stage;
      this.cache.observe(work.steps);
      const ends = isStopReason(reason) && !this.goesOn(reason, index, work);
      // Where complete factors stall, the rank is a likelier cause than the plan.
      const last = ends || (method === 'direct' && reason === 'stagnation');
      const stuck = last && reason !== 'max-iterations' && !work.atFloor;
      // Refinement with complete factors settles only if the matrix is regular.
      const regular =
        method === 'direct' && work.atFloor && work.open.every(({ settled }) => settled);
      if (work.open.length > 0 && !work.exhaustive && !regular && (stuck || noise > SUSPECT)) {
        if (await this.rank.reconsider(work, Boolean(this.wishes.method))) {
          this.cache.forget();
          stage = this.start;
          continue;
        }
      }
      if (isStopReason(reason) && (ends || work.open.length === 0)) {
        // Meeting the target for the part of b in the range is no convergence.
        if (work.columns.every(({ converged }) => converged))
          all[all.length - 1].outcome = 'converged';
        else if (reason === 'converged') all[all.length - 1].outcome = 'stagnation';
        return { reason, attempts: all };
      }
      const again =
        extensions < MOST_EXTENSIONS &&
        isStopReason(reason) &&
        this.isNearlyDone(index, work, stepsBefore);
      extensions = again ? extensions + 1 : 0;
      if (!again) stage = { ...stage, index: index + 1 };
    }
  }

  /** Whether a plan that was cut off would, at its pace so far, end before the next is set up. */
  private isNearlyDone(index: number, work: Refinement, stepsBefore: number): boolean {
    const [own, next] = [this.plans[index].cost, this.plans[index + 1].cost];
    if (!own || !next || work.steps === stepsBefore) return false;
    return work.open.every(
      (column) => !column.indefinite && column.stepsLeft(stepsBefore) * own.step < next.setup,
    );
  }

  /**
   * Advances columns together, in lanes or as a block, in the configuration that the next solve
   * starts with. Whatever stops that, the columns can go on one by one from where they are.
   */
  async advanceTogether(work: Refinement, complex: boolean, count: number): Promise<Attempt[]> {
    const { plan, problem, start } = this;
    const block = count >= FEWEST_IN_BLOCK && plan.blockMethod;
    if (!isPlain(plan.settings) || plan.settings.tracing || !(block || this.suitsLanes()))
      return [];
    this.place(plan);
    const ran = {
      method: block || plan.method,
      precision: problem.startingPrecision(start.raised),
      backend: problem.placement.backend.name,
    };
    const shape = { ...ran, complex, ...(block ? { width: count } : { width: 1, lanes: count }) };
    const before = work.steps;
    const outcome = await this.attempt(work, start.index, shape).catch((error: unknown) => {
      if (isDeviceFailure(error)) this.cache.release();
      // One column needs less memory, and its own solve knows what to do about the matrix.
      if (error instanceof KrylovError && LANE_OBSTACLES.includes(error.code)) return error.code;
      return problem.placement.recoverFrom(error);
    });
    if (outcome !== 'max-iterations' || !this.wishes.method) work.returnToBest();
    this.resume = undefined;
    // That a block method fails says little about the plan.
    if (!block && outcome === 'rounding') this.resume = { ...start, raised: true };
    if (!block && isStopReason(outcome) && this.goesOn(outcome, start.index, work))
      this.resume = { ...start, index: start.index + 1 };
    const attempt = {
      ...describePlan(plan, problem),
      ...ran,
      iterations: work.steps - before,
      outcome,
    };
    return [...this.unreported.splice(0), attempt];
  }

  private place({ onCpu = false, method }: Plan): void {
    const { placement } = this.problem;
    placement.onCpu = onCpu || (method === 'direct' && placement.automatic);
  }

  /** A caller's own code takes one vector at a time, and an inner solver has gates of its own. */
  private suitsLanes(): boolean {
    const { method, preconditioner } = this.plan;
    const ownParts = partsOf(preconditioner).every(
      ({ type }) => type !== 'operator' && type !== 'solver',
    );
    const { A, placement } = this.problem;
    return Boolean(METHODS[method].lanes) && placement.backend.parallel && !A.free && ownParts;
  }

  /** Takes one plan through precisions and back ends. An error's code as reason asks for the next. */
  private async tryPlan(
    { index, raised }: Stage,
    steps: () => number,
    attempt: (precision: Arithmetic) => Promise<Ending>,
  ): Promise<{ reason: Outcome; attempts: Attempt[] }> {
    const orNextPlan = (error: unknown): Outcome => {
      // A machine that has met an error on the device is of no further use.
      if (isDeviceFailure(error)) this.cache.release();
      if (index === this.plans.length - 1 || !(error instanceof KrylovError)) throw error;
      // If even the first plan does not fit, the later ones, which are larger, will not.
      if (
        error.code === 'unsuitable-matrix' ||
        (error.code === 'too-large' && (index > 0 || this.plans[0].method === 'direct'))
      )
        return error.code;
      throw error;
    };
    this.place(this.plans[index]);
    const { reason, attempts } = await this.problem.persist(
      (precision) => attempt(precision).catch(orNextPlan),
      steps,
      raised,
    );
    return {
      reason,
      attempts: attempts.map((one) => ({
        ...describePlan(this.plans[index], this.problem),
        ...one,
      })),
    };
  }

  private async attempt(work: Refinement, index: number, shape: MethodShape): Promise<Ending> {
    const [plan, remaining] = [this.plans[index], work.rule.maxIterations - work.steps];
    if (plan.settings.stop && this.problem.rows > 0) {
      const rule = await this.cache.prepare(plan, work.rule, shape);
      for (const column of work.columns) await column.adopt(rule);
    }
    if (work.open.length === 0) return 'converged';
    if (remaining === 0) return 'max-iterations';
    const method = await this.cache.get(plan, shape, work.rule);
    const onTrial = index < this.plans.length - 1 && !work.exhaustive;
    return work.run(method, {
      maxSteps: onTrial
        ? Math.min(remaining, Math.max(FAIR_TRIAL, Math.floor(remaining / 2)))
        : remaining,
      patience: onTrial || (plan.misfit && !work.exhaustive) ? plan.patience : Infinity,
      checkpoints: this.problem.placement.automatic && method.backend.name === 'webgpu',
    });
  }

  /** Whether the next plan is worth trying after one has ended for this reason. */
  private goesOn(reason: StopReason, index: number, work: Refinement): boolean {
    const spent = work.steps === work.rule.maxIterations;
    if (reason === 'converged' || spent || index === this.plans.length - 1) return false;
    return !work.atFloor;
  }
}

function isStopReason(outcome: Outcome): outcome is StopReason {
  return ['converged', 'max-iterations', 'breakdown', 'stagnation', 'diverged'].includes(outcome);
}
