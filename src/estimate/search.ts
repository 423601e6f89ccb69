// Takes a driver through precisions and back ends, and accounts for its work.
import { escalate, type Provenance } from '../api/escalation.js';
import type { Progress, StopReason } from '../api/types.js';
import type { Machine } from '../backends/backend.js';
import type { ArnoldiRun } from '../methods/arnoldi.js';
import type { Ending } from '../methods/method.js';
import { Pacer } from '../scheduler/batches.js';
import type { Arithmetic, ScaledSystem } from './scaled-system.js';

export interface Summary extends Provenance {
  /** Whether the rule was met, and rounding errors are within the tolerance too. */
  converged: boolean;
  reason: StopReason;
  iterations: number;
  /** Products of A or Aᴴ with a vector, checks included. */
  matvecs: number;
}

export interface Driver {
  readonly steps: number;
  /** Steps in all runs, if that is more than those behind the result. */
  readonly taken?: number;
  readonly products: number;
  /** 'rounding' comes only from mixed precision, and asks for extended. */
  attempt(precision: Arithmetic): Promise<Ending>;
}

export async function search(
  system: ScaledSystem,
  driver: Driver,
  first: Arithmetic = system.precision,
): Promise<Summary> {
  const attempt = (precision: Arithmetic): Promise<Ending> => driver.attempt(precision);
  const verdict = await escalate(
    system.placement,
    first,
    attempt,
    () => driver.taken ?? driver.steps,
  );
  return { ...verdict, iterations: driver.steps, matvecs: driver.products };
}

/** A run that reports progress after each batch with new steps. */
export function reportingRun(
  system: ScaledSystem,
  machine: Machine,
  progress: () => Progress,
): ArnoldiRun {
  const { signal, onProgress } = system.rule;
  let reported = progress().iteration;
  return {
    machine,
    pacer: new Pacer(system.placement.overrides.batchSteps),
    signal,
    afterBatch() {
      const latest = progress();
      if (latest.iteration > reported) onProgress?.(latest);
      reported = latest.iteration;
    },
  };
}
