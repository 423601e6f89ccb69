// Takes a driver through precisions and back ends, and accounts for its work.
import type { Attempt, Configuration, Progress, StopReason } from '../api/types.js';
import type { Machine } from '../backends/backend.js';
import type { ArnoldiRun } from '../methods/arnoldi.js';
import type { Ending } from '../methods/method.js';
import { Pacer } from '../scheduler/batches.js';
import type { Arithmetic, ScaledSystem } from './scaled-system.js';

export interface Summary extends Pick<Configuration, 'precision' | 'backend'> {
  /** Whether the rule was met, and rounding errors are within the tolerance too. */
  converged: boolean;
  reason: StopReason;
  iterations: number;
  /** Products of A or Aᴴ with a vector, checks included. */
  matvecs: number;
  attempts: Pick<Attempt, 'precision' | 'backend' | 'iterations' | 'outcome'>[];
}

export interface Driver {
  readonly steps: number;
  /** Steps in all runs, if that is more than those behind the result. */
  readonly taken?: number;
  readonly products: number;
  /** 'rounding' comes only from mixed precision, and asks for extended. */
  attempt(precision: Arithmetic): Promise<Ending>;
}

const REASONS = ['converged', 'max-iterations', 'breakdown', 'stagnation', 'diverged'] as const;

export async function search(
  system: ScaledSystem,
  driver: Driver,
  first: Arithmetic = system.precision,
): Promise<Summary> {
  const { placement } = system;
  const attempts: Summary['attempts'] = [];
  for (let wanted = first; ;) {
    const backend = placement.backend.name;
    const precision = backend === 'cpu' ? 'f64' : wanted;
    const before = driver.taken ?? driver.steps;
    const outcome = await driver
      .attempt(precision)
      .catch((error: unknown) => placement.recoverFrom(error));
    const { steps: iterations, taken = iterations, products: matvecs } = driver;
    attempts.push({ precision, backend, iterations: taken - before, outcome });
    if (outcome === 'rounding') wanted = 'extended';
    const reason = REASONS.find((one) => one === outcome);
    if (reason)
      return {
        converged: reason === 'converged',
        reason,
        iterations,
        matvecs,
        precision,
        backend,
        attempts,
      };
  }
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
