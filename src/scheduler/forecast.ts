// How many steps are worth queueing. One that comes after the end still launches its dispatches.

/** A strong preconditioner may be done after so few, and there is no rate to go by yet. */
const FIRST_STEPS = 6;
/** Complete factors in f32 need fewer still, and each of their steps has many dispatches. */
export const FIRST_FACTORED_STEPS = 4;
/** Convergence can set in at any time, so no more than this share of the steps so far is risked. */
const RISKED_SHARE = 0.4;
/** After a breakdown, so many steps may still be queued, which take about as long as a readback. */
const AFTER_BREAKDOWN = 32;

export class Forecast {
  private taken = 0;
  private readonly first: number;
  private mostRisked = Infinity;

  /** A run that takes all its steps needs no caution. */
  constructor(
    private readonly exhaustive: boolean,
    factored: boolean = false,
  ) {
    this.first = factored ? FIRST_FACTORED_STEPS : FIRST_STEPS;
  }

  count(steps: number): void {
    this.taken += steps;
  }

  /** A method that broke down after `steps` may well do so again, even in an exhaustive run. */
  noteBreakdown(steps: number): void {
    this.mostRisked = Math.max(AFTER_BREAKDOWN, RISKED_SHARE * steps);
  }

  /** For a residual that fell from `start` to `norm` in `steps`. */
  stepsTo(target: number, start: number, norm: number, steps: number): number {
    const rate = Math.log(start / norm) / steps;
    const toGo = Math.log(norm / target);
    const risked = this.exhaustive ? Infinity : Math.max(this.first, RISKED_SHARE * this.taken);
    const expected = rate > 0 && toGo >= 0 ? toGo / rate : Infinity;
    // Krylov methods speed up, so a distant end is approached by thirds.
    const third = Math.max(this.first, expected / 3);
    return Math.min(risked, this.mostRisked, 1.1 * expected + 1.25, third);
  }
}
