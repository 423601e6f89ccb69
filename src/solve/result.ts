// Puts the result of a solve together.
import { toVector } from '../matrix/values.js';
import { type SolvePlan, inverseOf } from '../planner/plan.js';
import type { Answer } from '../problem/answer.js';
import type { Place, StopReason } from '../problem/types.js';
import type { Refinement } from './refinement.js';
import type { Attempt, SolveManyResult } from './types.js';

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

/** `columns` are the answers with the reasons that they ended for, and `runs` the work on them. */
export function resultOf(
  columns: readonly { answer: Answer; reason: StopReason }[],
  runs: readonly Refinement[],
  tracing: boolean,
): Omit<SolveManyResult, 'timings' | 'panels'> {
  const verdicts = columns.map(({ answer, reason }) => answer.verdict(reason));
  const attempts = runs.flatMap((run) => run.attempts);
  const iterations = worst(verdicts.map((verdict) => verdict.iterations));
  const failed = verdicts.find((verdict) => !verdict.converged);
  const { diagnosis } = failed ?? verdicts[0] ?? {};
  const rules = verdicts.flatMap(({ rule }) => rule ?? []);
  const { method, preconditioner, precision, backend } = attempts[attempts.length - 1];
  const traces: Record<string, number[]> = {};
  for (const [name, values] of runs.flatMap((run) => Object.entries(run.traces)))
    traces[name] = (traces[name] ?? []).concat(values);
  return {
    x: columns.map(({ answer }) => toVector(answer.current.x)),
    converged: !failed,
    reason: failed?.reason ?? 'converged',
    iterations,
    matvecs: [...runs, ...columns.map(({ answer }) => answer)].reduce(
      (sum, { products }) => sum + products,
      0,
    ),
    relativeResidual: worst(verdicts.map((verdict) => verdict.relativeResidual)),
    history: Array.from({ length: iterations + 1 }, (_, step) =>
      worst(columns.map(({ answer: { history } }) => history[Math.min(step, history.length - 1)])),
    ),
    ...(rules.length > 0 && {
      rule: { ...rules[0], value: worst(rules.map(({ value }) => value)) },
    }),
    ...(diagnosis && { diagnosis }),
    ...(tracing && { traces }),
    method,
    preconditioner,
    precision,
    backend,
    attempts,
    columns: verdicts,
  };
}

function worst(values: readonly number[]): number {
  return values.reduce((a, b) => Math.max(a, b), 0);
}
