// Runs a method on some columns until their f64 residuals meet the tolerance, or cannot.
// One round is the rule. More follow only when the host does not confirm the method's claim.
import type { Numbers } from '../matrix/numbers.js';
import { type Ending, isResidual } from '../methods/round.js';
import type { Answer } from '../problem/answer.js';
import type { StopRule } from '../problem/options.js';
import type { Corrector } from './loaded-method.js';
import type { Attempt } from './types.js';

/** Steps between copies of the iterate that are kept in case the device fails. */
const CHECKPOINT_STEPS = 128;
/** Within this many roundoffs of |A|·|x|, a residual is as small as the arithmetic makes it. */
const NOISE_MARGIN = 64;

export interface Budget {
  readonly maxSteps: number;
  /** Give up after this many steps that fail to halve the residual. */
  readonly patience: number;
  /** Keep copies of the iterate on the host along the way. */
  readonly checkpoints: boolean;
}

/** Columns that are solved together, and the work spent on them. */
export class Refinement {
  /** The steps of the column that has taken most. */
  steps: number;
  products = 0;
  private reported: number;
  readonly traces: Record<string, number[]> = {};
  readonly attempts: Attempt[] = [];

  constructor(
    readonly columns: readonly Answer[],
    readonly rule: StopRule,
    private readonly onProgress: (steps: number, residual: number) => void,
  ) {
    this.reported = this.steps = Math.max(0, ...columns.map(({ iterations }) => iterations));
  }

  get open(): Answer[] {
    return this.columns.filter((column) => !column.finished);
  }

  get atFloor(): boolean {
    return this.open.every((column) => column.atFloor());
  }

  /** With no tolerance, all the steps are taken. */
  get exhaustive(): boolean {
    return this.rule.rtol === 0 && this.rule.atol === 0;
  }

  returnToBest(): void {
    for (const column of this.columns) column.returnToBest();
  }

  /** The columns whose residual is still too large. */
  get unsolved(): Answer[] {
    return this.columns.filter((column) => !column.solved);
  }

  /** 'rounding' comes only from mixed precision, and asks for extended. */
  async run(method: Corrector, budget: Budget): Promise<Ending> {
    const mixed = method.shape.place.precision === 'mixed';
    const lastStep = this.steps + budget.maxSteps;
    const { patience, checkpoints } = budget;
    const { exhaustive } = this;
    // Rounding in an earlier attempt may have faked a negative curvature.
    for (const column of this.columns) column.indefinite = false;
    for (let round = 0, retries = 1; ; round++) {
      const columns = this.unsolved;
      if (columns.length === 0) return 'converged';
      if (this.steps === lastStep) return 'max-iterations';
      const [stepsBefore, before] = [this.steps, columns.map((column) => column.current)];
      const targets = columns.map((column) =>
        exhaustive ? 0 : roundTarget(column, round, method),
      );
      const [maxSteps, margin] = [lastStep - this.steps, round > 0 ? 0.5 : 1];
      const limits = { maxSteps, margin, patience, checkpoints };
      const { ending, corrections } = await this.round(method, columns, targets, limits);
      const finite = await correctAll(columns, corrections);
      // Refinement with regular factors settles only on the solution, however large its residual is.
      if (method.plan.factors && method.factors?.nullity === 0)
        for (const column of columns) if (column.settled && !column.nullSpace) column.trust();
      this.report(columns);
      if (this.unsolved.length === 0) return 'converged';
      if (!finite) return mixed ? 'rounding' : 'diverged';
      if (this.steps === lastStep) return 'max-iterations';
      const curved = ending === 'breakdown' && columns.some(({ indefinite }) => indefinite);
      if (ending === 'stagnation' || (curved && !mixed)) return ending;

      const gained = columns.some(
        ({ solved, current }, j) =>
          solved ||
          method.halved(before[j].r, current.r) ||
          2 * current.balanced < before[j].balanced,
      );
      const claimed = ending === 'converged';
      if (exhaustive && claimed && this.steps > stepsBefore) continue;
      if (mixed && !(claimed && gained) && !atPairFloor(method, columns, corrections))
        return 'rounding';
      if (this.unsolved.every((column) => column.settled && column.isHopeless()) && !exhaustive)
        return 'stagnation';
      if (gained) continue;
      if (ending === 'breakdown' || ending === 'diverged') return ending;
      // Next to the floor of f64, meeting the tolerance is partly luck.
      if (!claimed || retries-- === 0) return 'stagnation';
    }
  }

  report(columns: readonly Answer[]): void {
    if (this.steps === this.reported) return;
    this.reported = this.steps;
    this.onProgress(
      this.steps,
      Math.max(...columns.map(({ history }) => history[history.length - 1])),
    );
  }

  /** Solves for corrections, by default from the columns' own residuals. */
  async round(
    method: Corrector,
    columns: readonly Answer[],
    targets: readonly number[],
    { maxSteps, patience, checkpoints, margin }: Budget & { margin: number },
    residuals: readonly Numbers[] = columns.map(({ current }) => current.r),
  ): ReturnType<Corrector['correct']> {
    let checkpoint: Numbers[] | undefined;
    let nextCheckpoint = this.steps + CHECKPOINT_STEPS;
    const counts = columns.map(() => this.steps);
    const rhsNorm = Math.hypot(...columns.map(({ bNorm }) => bNorm));
    try {
      return await method.correct({
        maxSteps,
        patience,
        margin,
        systems: columns.map(({ b, current: { x } }, j) => ({ b, x, r: residuals[j] })),
        targets,
        rtol: this.rule.rtol,
        exhaustive: this.exhaustive,
        signal: this.rule.signal,
        addStep: (norms) => {
          norms.forEach((size, j) => {
            if (size === undefined) return;
            columns[j].addStep(size);
            this.steps = Math.max(this.steps, ++counts[j]);
          });
        },
        trace: (name, value) =>
          (this.traces[name] ??= []).push(isResidual(name) ? value / rhsNorm : value),
        indefinite: () => columns.forEach((column) => (column.indefinite = true)),
        addProducts: (count) => (this.products += count),
        afterBatch: (fetch) => {
          if (checkpoints && this.steps >= nextCheckpoint) {
            nextCheckpoint = Math.max(this.steps + CHECKPOINT_STEPS, 1.25 * this.steps);
            fetch().then(
              (corrections) => (checkpoint = corrections),
              () => {},
            );
          }
          this.report(columns);
        },
      });
    } catch (error) {
      if (checkpoint) await correctAll(columns, checkpoint);
      throw error;
    }
  }
}

/** Tells whether every column took its correction. */
async function correctAll(
  columns: readonly Answer[],
  corrections: readonly Numbers[],
): Promise<boolean> {
  let all = true;
  for (const [j, column] of columns.entries()) all = (await column.correct(corrections[j])) && all;
  return all;
}

/** No round aims below what its arithmetic can see. Later ones aim past the tolerance. */
function roundTarget(column: Answer, round: number, method: Corrector): number {
  const { norm, noise } = column.current;
  const { target, shortfall } = column;
  const wanted = round === 0 ? target : Math.max(target / 2, Math.min(norm, noise) / 10);
  // An equilibrated residual tells little of the true one, so a miss calls for a wide margin.
  const margin = round > 0 && method.plan.equilibrate ? 1e-3 : 1;
  // If one round for the light rows was not enough, rounding in the heavy ones makes up the norm.
  const own = round > 1 ? column.lightNorm : norm;
  const forLightRows = shortfall > 1 && norm <= target ? own / shortfall / 4 : Infinity;
  return Math.max(Math.min(margin * wanted, forLightRows), method.leastShare * norm);
}

/** Extended precision has this same floor; only a new round from the host gets below it. */
function atPairFloor(
  method: Corrector,
  columns: readonly Answer[],
  corrections: readonly Numbers[],
): boolean {
  const { precise } = method.backend.roundoff;
  return columns.every(
    (column, j) =>
      column.solved ||
      column.current.norm <=
        NOISE_MARGIN * (column.noise(corrections[j], precise) + column.noise()),
  );
}
