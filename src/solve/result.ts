// Puts the result of a solve together.
import { toVector, type Vector } from '../matrix/values.js';
import { type SolvePlan, inverseOf } from '../planner/plan.js';
import type { Answer } from '../problem/answer.js';
import type { Place, StopReason } from '../problem/types.js';
import type { Refinement } from './refinement.js';
import type { Attempt, SolveResult } from './types.js';

/** What a result says of the plan behind an attempt. */
export function describePlan(
  plan: SolvePlan,
  setup: Attempt['setup'] = 'host',
): Omit<Attempt, keyof Place | 'iterations' | 'outcome'> {
  const { method, equilibrate = false, order, why } = plan;
  return {
    method,
    preconditioner: inverseOf(plan).type,
    equilibrated: equilibrate,
    reordered: order !== undefined,
    setup,
    why,
  };
}

/** What the work on the right-hand sides of one call has left. */
export interface Solved {
  /** These are the answers, with the reasons that they ended for. */
  readonly columns: readonly { answer: Answer; reason: StopReason }[];
  readonly runs: readonly Refinement[];
  /** So many columns went together in each group. */
  readonly panels: number[];
}

export function solutionsOf({ columns }: Solved): Vector[] {
  return columns.map(({ answer }) => toVector(answer.current.x));
}

/** The result is built field by field, since copying objects takes longer than a small solve. */
export function resultOf<X>(
  { columns, runs }: Solved,
  x: X,
  tracing: boolean,
  timings: SolveResult['timings'],
): SolveResult<X> {
  const verdicts = columns.map(({ answer, reason }) => answer.verdict(reason));
  const attempts: Attempt[] = [];
  const traces: Record<string, number[]> = {};
  let matvecs = columns.reduce((sum, { answer }) => sum + answer.products, 0);
  for (const run of runs) {
    attempts.push(...run.attempts);
    matvecs += run.products;
    for (const name in run.traces) traces[name] = (traces[name] ?? []).concat(run.traces[name]);
  }
  const iterations = worst(verdicts.map((verdict) => verdict.iterations));
  const history: number[] = [];
  for (let step = 0; step <= iterations; step++)
    history.push(
      worst(columns.map(({ answer }) => answer.history[Math.min(step, answer.iterations)])),
    );
  const failed = verdicts.find((verdict) => !verdict.converged);
  const { method, preconditioner, precision, backend } = attempts[attempts.length - 1];
  const result: SolveResult<X> = {
    x,
    converged: !failed,
    reason: failed?.reason ?? 'converged',
    iterations,
    matvecs,
    relativeResidual: worst(verdicts.map((verdict) => verdict.relativeResidual)),
    history,
    method,
    preconditioner,
    precision,
    backend,
    attempts,
    timings,
  };
  const { diagnosis } = failed ?? verdicts[0] ?? {};
  const rules = verdicts.filter(({ rule }) => rule).map(({ rule }) => rule!);
  if (rules.length > 0)
    result.rule = { ...rules[0], value: worst(rules.map(({ value }) => value)) };
  if (diagnosis) result.diagnosis = diagnosis;
  if (tracing) result.traces = traces;
  return result;
}

function worst(values: readonly number[]): number {
  return values.reduce((a, b) => Math.max(a, b), 0);
}
