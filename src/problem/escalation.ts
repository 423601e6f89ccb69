// Takes a piece of work through precisions and back ends.
import { precisionLimit } from './diagnoses.js';
import type { Hardware } from './hardware.js';
import type { Outcome, Provenance, Place } from './types.js';

/** The outcome 'rounding' is stagnation that more precision may cure. */
export type Attempter<Reason> = (place: Place) => Promise<Reason | 'rounding'>;

export const ON_THE_CPU: Place = { precision: 'f64', backend: 'cpu' };

export interface Conclusion<Reason> extends Provenance {
  converged: boolean;
  reason: Reason | 'stagnation';
}

/**
 * Repeats `attempt` in float pairs when rounding ends it in mixed precision, and elsewhere when a
 * device that was left to 'auto' fails. `steps` counts the steps of all attempts so far.
 */
export async function escalate<Reason extends Outcome>(
  hardware: Hardware,
  first: Place,
  firstWhy: string,
  attempt: Attempter<Reason>,
  steps: () => number,
): Promise<Conclusion<Reason>> {
  const attempts = hardware.unreported.splice(0);
  for (let [place, why] = [first, firstWhy]; ;) {
    const before = steps();
    const record = (outcome: Outcome): number =>
      attempts.push({
        precision: place.precision,
        backend: place.backend,
        iterations: steps() - before,
        outcome,
        why,
      });
    try {
      const outcome = await attempt(place);
      const raise = outcome === 'rounding' && place.precision === 'mixed';
      const reason = outcome === 'rounding' ? 'stagnation' : outcome;
      record(raise ? outcome : reason);
      if (!raise) {
        const { precision, backend } = place;
        const conclusion = {
          converged: reason === 'converged',
          reason,
          precision,
          backend,
          attempts,
        } as const;
        return outcome === 'rounding'
          ? { ...conclusion, diagnosis: precisionLimit(precision) }
          : conclusion;
      }
      place = { ...place, precision: 'extended' };
      why =
        'Rounding in f32 stopped the attempt before, so the same method goes on in float pairs.';
    } catch (error) {
      const code = await hardware.recoverFrom(error, place);
      record(code);
      if (!hardware.gpu) place = ON_THE_CPU;
      why = `The GPU failed with '${code}', so the same method goes on ${hardware.gpu ? 'on a new device' : 'on the CPU'}.`;
    }
  }
}
