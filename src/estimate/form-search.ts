// What the drivers of a form share: the choice of precision and back end, and the account of work.
import type { Attempt, Configuration, StopReason } from '../api/types.js';
import type { Machine } from '../backends/backend.js';
import type { Complex } from '../dense/complex.js';
import { type Numbers, zeros } from '../matrix/numbers.js';
import { toVector, type Vector } from '../matrix/values.js';
import { Pacer } from '../scheduler/batches.js';
import type { Arithmetic, FormProblem } from './form-problem.js';
import type { FormRun } from './form-programs.js';

/** A complex number if any input was complex. */
export type FormValue = number | { re: number; im: number };

export interface FormSummary extends Omit<Configuration, 'method'> {
  /** Whether the rule was met, and rounding errors are within the tolerance too. */
  converged: boolean;
  reason: StopReason;
  iterations: number;
  /** Products of A or Aᴴ with a vector, checks included. */
  matvecs: number;
  attempts: Pick<Attempt, 'precision' | 'backend' | 'iterations' | 'outcome'>[];
}

export interface FormDriver {
  readonly steps: number;
  readonly products: number;
  /** 'rounding' comes only from mixed precision, and asks for extended. */
  attempt(precision: Arithmetic): Promise<StopReason | 'rounding'>;
}

const REASONS = ['converged', 'max-iterations', 'breakdown', 'stagnation', 'diverged'] as const;

export async function search(
  problem: FormProblem,
  driver: FormDriver,
  first: Arithmetic = problem.precision,
): Promise<FormSummary> {
  const { placement } = problem;
  const attempts: FormSummary['attempts'] = [];
  for (let wanted = first; ;) {
    const backend = placement.backend.name;
    const precision = backend === 'cpu' ? 'f64' : wanted;
    const before = driver.steps;
    const outcome = await driver
      .attempt(precision)
      .catch((error: unknown) => placement.recoverFrom(error));
    attempts.push({ precision, backend, iterations: driver.steps - before, outcome });
    if (outcome === 'rounding') wanted = 'extended';
    const reason = REASONS.find((one) => one === outcome);
    if (!reason) continue;
    return {
      converged: reason === 'converged',
      reason,
      iterations: driver.steps,
      matvecs: driver.products + problem.meter.products,
      preconditioner: problem.plan.preconditioner.type,
      precision,
      backend,
      attempts,
    };
  }
}

/** A run that reports progress after each batch with new steps. */
export function formRun(
  problem: FormProblem,
  machine: Machine,
  progress: () => { iteration: number; residual: number },
): FormRun {
  const { signal, onProgress } = problem.rule;
  let reported = progress().iteration;
  return {
    machine,
    pacer: new Pacer(problem.placement.overrides.batchSteps),
    signal,
    afterBatch() {
      const latest = progress();
      if (latest.iteration > reported) onProgress?.(latest);
      reported = latest.iteration;
    },
  };
}

export function callerValues(problem: FormProblem, values: readonly Complex[]): Vector {
  const planes: Numbers = zeros(values.length, problem.complex);
  values.forEach(([re, im], i) => {
    planes.re[i] = re;
    if (planes.im) planes.im[i] = im;
  });
  return toVector(problem.toCaller(planes, 'value'));
}

export function callerValue(problem: FormProblem, value: Complex): FormValue {
  const one = callerValues(problem, [value]);
  return 're' in one ? { re: one.re[0], im: one.im[0] } : one[0];
}
