// How many steps to record, from what recent frames needed.

const REMEMBERED_FRAMES = 8;

export class StepBudget {
  private readonly recent: number[] = [];
  private asking = false;

  /** `ask` reads the outcome of the latest solve that has been submitted. Nothing waits for it. */
  next(most: number, ask: () => Promise<{ steps: number; converged: boolean }>): number {
    if (!this.asking) {
      this.asking = true;
      ask().then(
        ({ steps, converged }) => {
          this.asking = false;
          if (!converged && steps === 0) return;
          this.recent.unshift(converged ? steps : 2 * steps);
          this.recent.splice(REMEMBERED_FRAMES);
        },
        () => {},
      );
    }
    if (this.recent.length === 0) return most;
    return Math.min(most, Math.ceil(1.25 * Math.max(...this.recent)) + 1);
  }
}
