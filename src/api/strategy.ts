// Takes a panel through configurations until one ends the solve: a rise in precision when
// rounding stalls it, another back end when a device fails, the next plan when one gives up.
import { KrylovError } from '../errors.js';
import { METHODS } from '../methods/registry.js';
import { partsOf } from '../preconditioners/parse.js';
import { choosePlans, type Wishes } from './auto.js';
import type { EngineShape } from './engine.js';
import { EnginePool } from './engine-pool.js';
import { isPlain } from './method-choice.js';
import { isDeviceFailure, type Placement } from './placement.js';
import { isComplex, type Plan } from './plan.js';
import type { Panel } from './refinement.js';
import type { SystemMatrix } from './system-matrix.js';
import type { Attempt, Precision, StopReason } from './types.js';

/** A plan and a precision. */
interface Position {
  readonly rung: number;
  readonly precision: Precision;
}

type Outcome = Attempt['outcome'];
type Shape = Pick<EngineShape, 'complex' | 'width'>;

/** A plan with others after it may use half the steps left, or this many. */
const FAIR_TRIAL = 300;
/** Fewer columns save too few steps to pay for the work of a block method. */
const FEWEST_IN_BLOCK = 4;
const LANE_OBSTACLES: readonly Outcome[] = ['too-large', 'out-of-memory', 'unsuitable-matrix'];

export class Strategy {
  readonly pool: EnginePool;
  private plans: Plan[];
  /** What last converged, which the next solve starts with. */
  start: Position;
  /** Where the next solve goes on, after its column has failed in the company of others. */
  private resume: Position | undefined;
  /** Failures met outside a solve, which the next result reports. */
  private readonly unreported: Attempt[] = [];

  constructor(
    private readonly placement: Placement,
    A: SystemMatrix,
    private readonly wishes: Wishes,
    precision: Precision,
  ) {
    this.pool = new EnginePool(placement, A);
    this.plans = choosePlans(A, wishes);
    // A caller's shader has no float pairs to offer.
    this.start = { rung: 0, precision: A.free ? 'f32' : precision };
  }

  /** The plan that the next solve starts with. */
  get plan(): Plan {
    return this.plans[this.start.rung];
  }

  get complex(): boolean {
    return Boolean(this.pool.matrix.values.im) || isComplex(this.plans[0]);
  }

  get takesBlocks(): boolean {
    return Boolean(METHODS[this.plans[0].method].block);
  }

  /** How many columns go into each panel. Equal panels share one engine. */
  panelWidth(columns: number, complex: boolean): number {
    const { block } = METHODS[this.plans[0].method];
    const { backend } = this.placement;
    if (!block && !backend.parallel && !this.plans.some((plan) => plan.blockMethod)) return 1;
    const widest = block?.widest ?? backend.maxBlockWidth(this.pool.matrix.rows, complex);
    return Math.ceil(columns / Math.ceil(columns / widest));
  }

  /** Takes new values for the same pattern. They may call for other plans. */
  replaceMatrix(A: SystemMatrix): void {
    const { key } = this.plan;
    const unchanged = key === this.plans[0].key;
    this.plans = choosePlans(A, this.wishes);
    const rung = unchanged ? 0 : this.plans.findIndex((plan) => plan.key === key);
    this.start = { ...this.start, rung: Math.max(0, rung) };
    this.resume = undefined;
    this.pool.replaceMatrix(A);
  }

  /** Does the set-up for one right-hand side ahead of the first solve. */
  async warmUp(signal: AbortSignal): Promise<void> {
    while (this.pool.matrix.rows > 0) {
      const attempt = this.describe(this.start);
      try {
        await this.pool.get(this.plan, { ...attempt, complex: this.complex, width: 1 }, signal);
        return;
      } catch (error) {
        const { outcome, next } = await this.recover(error, this.start);
        this.unreported.push({ ...attempt, iterations: 0, outcome });
        this.start = next;
      }
    }
  }

  async solve(panel: Panel, shape: Shape): Promise<{ reason: StopReason; attempts: Attempt[] }> {
    const attempts = this.unreported.splice(0);
    let position = this.resume ?? this.start;
    for (this.resume = undefined; ;) {
      const attempt = this.describe(position);
      const before = panel.steps;
      const { outcome, next } = await this.attempt(panel, position, { ...shape, ...attempt }).then(
        (ending) => ({ outcome: ending, next: this.after(ending, position, panel) }),
        (error: unknown) => this.recover(error, position),
      );
      attempts.push({ ...attempt, iterations: panel.steps - before, outcome });
      // A named method returns its last iterate.
      if (outcome === 'rounding' || !this.wishes.method)
        for (const column of panel.columns) column.returnToBest();
      if (outcome === 'converged') this.start = position;
      if (next) position = next;
      else return { reason: isStopReason(outcome) ? outcome : 'stagnation', attempts };
    }
  }

  /**
   * Advances columns together, in lanes or as a block, in the configuration that the next solve
   * starts with. Whatever stops that, the columns can go on one by one from where they are.
   */
  async advanceTogether(panel: Panel, complex: boolean, count: number): Promise<Attempt[]> {
    const { method, settings } = this.plan;
    const block = count >= FEWEST_IN_BLOCK && this.plan.blockMethod;
    if (!isPlain(settings) || settings.tracing || !(block || this.suitsLanes())) return [];
    const [attempt, before] = [
      { ...this.describe(this.start), method: block || method },
      panel.steps,
    ];
    const shape = {
      ...attempt,
      complex,
      ...(block ? { width: count } : { width: 1, lanes: count }),
    };
    const outcome = await this.attempt(panel, this.start, shape).catch((error: unknown) => {
      if (isDeviceFailure(error)) this.pool.release();
      // One column needs less memory, and its own solve knows what to do about the matrix.
      if (error instanceof KrylovError && LANE_OBSTACLES.includes(error.code)) return error.code;
      return this.placement.recoverFrom(error);
    });
    if (outcome !== 'max-iterations' || !this.wishes.method)
      for (const column of panel.columns) column.returnToBest();
    // That a block method fails says little about the plan.
    const gaveUp = !block && (outcome === 'rounding' || isStopReason(outcome));
    this.resume = gaveUp ? this.after(outcome, this.start, panel) : undefined;
    return [
      ...this.unreported.splice(0),
      { ...attempt, iterations: panel.steps - before, outcome },
    ];
  }

  /** A caller's own code takes one vector at a time, and an inner solver has gates of its own. */
  private suitsLanes(): boolean {
    const { method, preconditioner } = this.plan;
    const ownParts = partsOf(preconditioner).every(
      ({ type }) => type !== 'operator' && type !== 'solver',
    );
    const { backend } = this.placement;
    return Boolean(METHODS[method].lanes) && backend.parallel && !this.pool.matrix.free && ownParts;
  }

  private async attempt(panel: Panel, { rung }: Position, shape: EngineShape): Promise<Outcome> {
    const remaining = panel.rule.maxIterations - panel.steps;
    const plan = this.plans[rung];
    if (plan.settings.stop && this.pool.matrix.rows > 0) {
      const { rule } = await this.pool.preparedFor(plan, panel.rule.signal);
      for (const column of panel.columns) await column.adopt(rule);
    }
    if (panel.open.length === 0) return 'converged';
    if (remaining === 0) return 'max-iterations';
    const engine = await this.pool.get(plan, shape, panel.rule.signal);
    const onTrial = rung < this.plans.length - 1 && !panel.exhaustive;
    return panel.refine(engine, {
      maxSteps: onTrial
        ? Math.min(remaining, Math.max(FAIR_TRIAL, Math.floor(remaining / 2)))
        : remaining,
      patience: onTrial ? plan.patience : Infinity,
      checkpoints: this.placement.automatic && engine.backend.name === 'webgpu',
    });
  }

  /** Where to go on after a plan has run, if anywhere. */
  private after(outcome: Outcome, position: Position, panel: Panel): Position | undefined {
    if (outcome === 'rounding') return { ...position, precision: 'extended' };
    const spent = panel.steps === panel.rule.maxIterations;
    if (outcome === 'converged' || spent || position.rung === this.plans.length - 1)
      return undefined;
    if (panel.open.every((column) => column.atFloor())) return undefined;
    return { ...position, rung: position.rung + 1 };
  }

  /** Where to go on after an error. Rethrows what nothing can cure. */
  private async recover(
    error: unknown,
    position: Position,
  ): Promise<{ outcome: Outcome; next: Position }> {
    // A machine that has met an error on the device is of no further use.
    if (isDeviceFailure(error)) this.pool.release();
    const hasNext = position.rung < this.plans.length - 1;
    if (hasNext && error instanceof KrylovError) {
      // If even the first plan does not fit, the later ones, which are larger, will not.
      const tooLarge = error.code === 'too-large' && position.rung > 0;
      if (tooLarge || error.code === 'unsuitable-matrix') {
        return { outcome: error.code, next: { ...position, rung: position.rung + 1 } };
      }
    }
    return { outcome: await this.placement.recoverFrom(error), next: position };
  }

  private describe({ rung, precision }: Position): Omit<Attempt, 'iterations' | 'outcome'> {
    const { method, preconditioner, equilibrate = false, order } = this.plans[rung];
    const backend = this.placement.backend.name;
    return {
      method,
      preconditioner: preconditioner.type,
      precision: backend === 'cpu' ? 'f64' : precision,
      backend,
      equilibrated: equilibrate,
      reordered: order !== undefined,
    };
  }
}

function isStopReason(outcome: Outcome): outcome is StopReason {
  return ['converged', 'max-iterations', 'breakdown', 'stagnation', 'diverged'].includes(outcome);
}
