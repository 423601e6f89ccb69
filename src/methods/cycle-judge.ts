import type { Projection } from '../dense/projection.js';
import { DIVERGED_NORM, type Ending, type Round } from './method.js';

/** A cycle that promises a smaller relative gain would be repeated for ever. */
const LEAST_GAIN = 1e-7;
/** The share of its promised gain that a cycle must deliver on the true residual. */
const DELIVERED_SHARE = 0.25;
const BROKEN_PROMISES = 2;

/** Decides, from the true residual at each restart, whether a restarted method should go on. */
export class CycleJudge {
  private before = Infinity;
  /** The relative gains that the last cycle's space offered, and that its iterate should bring. */
  private offered: number | undefined;
  private promised = 0;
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
    if (this.offered === undefined || this.round.exhaustive) return undefined;
    if (this.offered < LEAST_GAIN) return this.metNoise ? 'rounding' : 'stagnation';
    // The residual of FOM may rise by right.
    const due = this.promised > 0 ? DELIVERED_SHARE * this.promised : 2 * this.promised - 1;
    const kept = delivered + 100 * this.roundoff >= due;
    this.broken = kept ? 0 : this.broken + 1;
    if (this.broken === BROKEN_PROMISES) return 'rounding';
    return this.waited > this.round.patience ? 'stagnation' : undefined;
  }
}
