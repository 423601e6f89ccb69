// Takes an entry point with a driver of its own through precisions and back ends.
import type { Placement } from './placement.js';
import type { Attempt, Configuration, StopReason } from './types.js';

export type Arithmetic = Configuration['precision'];

/** Where a result was computed. */
export interface Provenance extends Pick<Configuration, 'precision' | 'backend'> {
  /** Every precision and back end that ran, in order. */
  attempts: Pick<Attempt, 'precision' | 'backend' | 'iterations' | 'outcome'>[];
}

/**
 * Repeats `attempt` in float pairs when rounding ends it in mixed precision, and elsewhere when a
 * device that was left to 'auto' fails. `steps` counts the steps of all attempts so far.
 */
export async function escalate<Reason extends StopReason>(
  placement: Placement,
  first: Arithmetic,
  attempt: (precision: Arithmetic) => Promise<Reason | 'rounding'>,
  steps: () => number,
): Promise<Provenance & { converged: boolean; reason: Reason | 'stagnation' }> {
  const attempts: Provenance['attempts'] = [];
  for (let wanted = first; ;) {
    const [backend, before] = [placement.backend.name, steps()];
    const precision = backend === 'cpu' ? 'f64' : wanted;
    const record = (outcome: Attempt['outcome']): number =>
      attempts.push({ precision, backend, iterations: steps() - before, outcome });
    try {
      const outcome = await attempt(precision);
      const raise = outcome === 'rounding' && precision === 'mixed';
      const reason = outcome === 'rounding' ? 'stagnation' : outcome;
      record(raise ? outcome : reason);
      if (!raise)
        return { converged: reason === 'converged', reason, precision, backend, attempts };
      wanted = 'extended';
    } catch (error) {
      record(await placement.recoverFrom(error));
    }
  }
}
