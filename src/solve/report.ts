import { toVector, type Vector } from '../matrix/values.js';
import type { Answer } from '../problem/answer.js';
import type { StopReason, Verdict } from '../problem/types.js';
import type { Refinement } from './refinement.js';
import type { Attempt, SolveManyResult } from './types.js';

/** Gathers the columns of a solve into its result. */
export class Report {
  readonly panels: number[] = [];
  private readonly x: Vector[] = [];
  private readonly columns: Verdict[] = [];
  private readonly histories: number[][] = [];
  private readonly attempts: Attempt[] = [];
  private readonly traces: Record<string, number[]> = {};
  private matvecs = 0;

  constructor(private readonly tracing: boolean) {}

  get last(): Attempt | undefined {
    return this.attempts.at(-1);
  }

  addWork(refinement: Refinement, attempts: readonly Attempt[]): void {
    this.attempts.push(...attempts);
    this.matvecs += refinement.products;
    for (const [name, values] of Object.entries(refinement.traces))
      this.traces[name] = (this.traces[name] ?? []).concat(values);
  }

  addColumn(column: Answer, reason: StopReason): void {
    this.x.push(toVector(column.current.x));
    this.columns.push(column.verdict(reason));
    this.histories.push(column.history);
    this.matvecs += column.products;
  }

  result(timings: SolveManyResult['timings']): SolveManyResult {
    const { x, columns, matvecs, attempts } = this;
    const worst = (values: number[]): number => values.reduce((a, b) => Math.max(a, b), 0);
    const iterations = worst(columns.map((column) => column.iterations));
    const failed = columns.find((column) => !column.converged);
    const { diagnosis } = failed ?? columns[0] ?? {};
    const rules = columns.flatMap(({ rule }) => rule ?? []);
    const { method, preconditioner, precision, backend } = attempts[attempts.length - 1];
    return {
      x,
      converged: !failed,
      reason: failed?.reason ?? 'converged',
      iterations,
      matvecs,
      relativeResidual: worst(columns.map((column) => column.relativeResidual)),
      history: Array.from({ length: iterations + 1 }, (_, step) =>
        worst(this.histories.map((history) => history[Math.min(step, history.length - 1)])),
      ),
      ...(rules.length > 0 && {
        rule: { ...rules[0], value: worst(rules.map(({ value }) => value)) },
      }),
      ...(diagnosis && { diagnosis }),
      ...(this.tracing && { traces: this.traces }),
      method,
      preconditioner,
      precision,
      backend,
      attempts,
      timings,
      columns,
      panels: this.panels,
    };
  }
}
