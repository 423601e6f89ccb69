import { BREAKDOWN } from '../backends/program.js';
import { type Ending, RHS_NORM } from '../methods/round.js';

/** Restarts after a breakdown that may pass without a new lowest residual. */
const FRUITLESS_RESTARTS = 8;
/** A breakdown within so few steps comes from the matrix; rounding takes longer to build up. */
export const STRUCTURAL_STEPS = 5;
/** What a stretch must gain, before rounding ends it, to be worth repeating. */
const USEFUL_GAIN = 10;

interface RecurrenceTraits {
  readonly mixed: boolean;
  readonly exhaustive: boolean;
  readonly hasShadow: boolean;
  /** Of the block whose norm is watched. */
  readonly columns: number;
}

/** Decides how a recurrence goes on after a stretch of steps that ended short of the target. */
export class RestartPolicy {
  /** The residual can be an unlucky shadow, which is cheaper to change than the precision. */
  randomShadow = false;
  /** The residual norm at the start of the stretch. */
  startNorm: number;
  private readonly rhsNorm: number;
  private lowest: number;
  private fruitless = 0;
  private startedOver = false;

  constructor(private readonly circumstances: RecurrenceTraits) {
    this.startNorm = this.lowest = this.rhsNorm = RHS_NORM * Math.sqrt(circumstances.columns);
  }

  /** `norm` is that of the true residual, or Infinity. 'start over' drops the iterate. */
  after(state: number, steps: number, norm: number): Ending | 'restart' | 'start over' {
    const { mixed, exhaustive, hasShadow } = this.circumstances;
    const hasOtherShadow = hasShadow && !this.randomShadow;
    const broken = state === BREAKDOWN;
    // The same start would only repeat a breakdown that comes before the first step.
    if (broken && steps === 0 && !hasOtherShadow) return 'breakdown';
    const dueToRounding = !broken || (mixed && steps > STRUCTURAL_STEPS);
    const poor = dueToRounding && !exhaustive && !(norm * USEFUL_GAIN <= this.startNorm);
    const worseThanNothing = poor && !(norm <= this.rhsNorm);
    // Once a solve is well under way its shadow has proved itself, and more precision is the cure.
    const underWay = mixed && norm * USEFUL_GAIN <= this.rhsNorm;
    const retry = poor && hasOtherShadow && !underWay && !(worseThanNothing && this.startedOver);
    if (!retry && !Number.isFinite(norm)) return 'diverged';
    if (!retry && poor) return 'rounding';
    // From where the last stretch began, the same shadow would repeat its breakdown.
    const unmoved = Math.abs(norm / this.startNorm - 1) < 1e-3 || steps === 0;
    this.randomShadow = poor || (broken && unmoved);
    this.startNorm = worseThanNothing ? this.rhsNorm : norm;
    this.fruitless = !broken || norm < 0.9 * this.lowest ? 0 : this.fruitless + 1;
    if (this.fruitless > FRUITLESS_RESTARTS) return 'breakdown';
    this.lowest = Math.min(this.lowest, this.startNorm);
    this.startedOver ||= worseThanNothing;
    return worseThanNothing ? 'start over' : 'restart';
  }
}
