// Takes a piece of work through precisions and back ends.
import type { Placement } from './placement.js';
import type { Arithmetic, Diagnosis, Outcome, Provenance } from './types.js';

/** 'rounding' is stagnation that more precision may cure. */
export type Attempter<Reason> = (precision: Arithmetic) => Promise<Reason | 'rounding'>;

export interface Conclusion<Reason> extends Provenance {
  converged: boolean;
  reason: Reason | 'stagnation';
}

/**
 * Repeats `attempt` in float pairs when rounding ends it in mixed precision, and elsewhere when a
 * device that was left to 'auto' fails. `steps` counts the steps of all attempts so far.
 */
export async function escalate<Reason extends Outcome>(
  placement: Placement,
  first: Arithmetic,
  attempt: Attempter<Reason>,
  steps: () => number,
): Promise<Conclusion<Reason>> {
  const attempts: Provenance['attempts'] = [];
  for (let wanted = first; ;) {
    const [backend, before] = [placement.backend.name, steps()];
    const precision = backend === 'cpu' ? 'f64' : wanted;
    const record = (outcome: Outcome): number =>
      attempts.push({ precision, backend, iterations: steps() - before, outcome });
    try {
      const outcome = await attempt(precision);
      const raise = outcome === 'rounding' && precision === 'mixed';
      const reason = outcome === 'rounding' ? 'stagnation' : outcome;
      record(raise ? outcome : reason);
      const diagnosis = outcome === 'rounding' && { diagnosis: precisionLimit(precision) };
      const converged = reason === 'converged';
      if (!raise) return { converged, reason, precision, backend, attempts, ...diagnosis };
      wanted = 'extended';
    } catch (error) {
      record(await placement.recoverFrom(error));
    }
  }
}

export function precisionLimit(precision: Arithmetic): Diagnosis {
  const [name, cure] =
    precision === 'f64'
      ? ['f64', '']
      : precision === 'f32'
        ? ['f32', ", or use precision 'mixed' with an assembled matrix"]
        : ['float pairs', ", or use backend 'cpu'"];
  return {
    code: 'precision-limit',
    message: `The result is as accurate as ${name} allows for this problem. Raise rtol${cure}.`,
  };
}
