import type { Projection } from '../dense/projection.js';
import { DIVERGED_NORM, type Ending, type Round } from '../methods/round.js';

/** A cycle that promises a smaller relative gain would be repeated for ever. */
const LEAST_GAIN = 1e-7;
/** The share of its promised gain that a cycle must deliver on the true residual. */
const DELIVERED_SHARE = 0.25;
const BROKEN_PROMISES = 2;
/** Where promises are guesses: the cycles that may pass without a new lowest residual. */
const AIMLESS_CYCLES = 25;

/** Decides, from the true residual at each restart, whether a restarted method should go on. */
export class CycleJudge {
  private before = Infinity;
  /** The relative gains that the last cycle's space offered, and that its iterate should bring. */
  private offered: number | undefined;
  private promised = 0;
  private guessed = false;
  private lowest = Infinity;
  private aimless = 0;
  /** Whether the last cycle met directions that A maps to rounding noise. */
  private metNoise = false;
  private operatorNorm = 0;
  private broken = 0;
  private milestone = Infinity;
  private waited = 0;

  constructor(
    private readonly round: Round,
    private readonly roundoff: number,
  ) {}

  meetsTargets(norms: readonly number[]): boolean {
    return norms.every((norm, column) => norm <= this.round.targets[column]);
  }

  endCycle(cycle: Projection, { steps, norms }: { steps: number; norms: readonly number[] }): void {
    const gain = (sizes: readonly number[]): number => 1 - Math.hypot(...sizes) / this.before;
    this.promised = gain(norms);
    this.guessed = Boolean(cycle.approximate);
    this.offered = gain(cycle.leastNorms?.() ?? cycle.residualNorms());
    this.operatorNorm = Math.max(this.operatorNorm, cycle.largestColumn);
    this.metNoise =
      cycle.truncated || cycle.largestColumn <= 100 * this.roundoff * this.operatorNorm;
    this.waited += steps;
  }

  /** Gives the reason not to begin a cycle from these true residual norms, if there is one. */
  beginCycle(norms: readonly number[]): Ending | undefined {
    const norm = Math.hypot(...norms);
    const delivered = 1 - norm / this.before;
    this.before = norm;
    if (!(norm < DIVERGED_NORM)) return 'diverged';
    if (this.meetsTargets(norms)) return 'converged';
    if (2 * norm < this.milestone) [this.milestone, this.waited] = [norm, 0];
    [this.lowest, this.aimless] = norm < this.lowest ? [norm, 0] : [this.lowest, this.aimless + 1];
    if (this.offered === undefined || this.round.exhaustive) return undefined;
    if (this.offered < LEAST_GAIN) return this.metNoise ? 'rounding' : 'stagnation';
    if (this.guessed && this.aimless > AIMLESS_CYCLES) return 'rounding';
    const kept = delivered + 100 * this.roundoff >= this.due;
    this.broken = kept ? 0 : this.broken + 1;
    if (this.broken === BROKEN_PROMISES) return 'rounding';
    return this.waited > this.round.patience ? 'stagnation' : undefined;
  }

  /** The least gain that keeps the promise. A guess binds only if it is very large. */
  private get due(): number {
    const { promised } = this;
    if (this.guessed && promised < 0.99) return -Infinity;
    // The residual of FOM may rise by right.
    return promised > 0 ? DELIVERED_SHARE * promised : 2 * promised - 1;
  }
}
