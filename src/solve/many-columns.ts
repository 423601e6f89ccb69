// Takes the right-hand sides of one call through the plans, in groups that can go together.
import { asComplex, type Numbers } from '../matrix/numbers.js';
import { Answer } from '../problem/answer.js';
import type { StopRule } from '../problem/options.js';
import type { StopReason } from '../problem/types.js';
import type { PlanRunner } from './plan-runner.js';
import { Refinement } from './refinement.js';
import { Report } from './report.js';

export async function solveColumns(
  runner: PlanRunner,
  rhs: readonly Numbers[],
  x0: readonly Numbers[],
  rule: StopRule,
): Promise<Report> {
  await runner.study(rule, rhs[0]);
  const complex = runner.problem.complex || [...rhs, ...x0].some(({ im }) => im);
  const inField = (values: Numbers): Numbers => (complex ? asComplex(values) : values);
  const width = runner.groupWidth(Math.max(1, rhs.length), complex);
  const report = new Report(runner.plan.settings.tracing);
  let earlierSteps = 0;
  const refining = async (
    columns: Answer[],
    work: (refinement: Refinement) => Promise<void>,
  ): Promise<void> => {
    const refinement: Refinement = new Refinement(columns, rule, (steps, residual) =>
      rule.onProgress?.({ iteration: earlierSteps + steps - before, residual }),
    );
    const before = refinement.steps;
    await work(refinement);
    earlierSteps += refinement.steps - before;
  };
  const conclude = async (column: Answer, reason: StopReason): Promise<void> => {
    column.diagnosis = await runner.diagnose(column, report.last);
    report.addColumn(column, reason);
  };
  const finish = (columns: Answer[]): Promise<void> =>
    refining(columns, async (refinement) => {
      const shape = { complex, width: runner.takesBlocks ? width : 1 };
      const { reason, attempts } = await runner.solve(refinement, shape);
      report.addWork(refinement, attempts);
      for (const column of columns) await conclude(column, reason);
    });

  for (let first = 0; first === 0 || first < rhs.length; first += width) {
    const columns: Answer[] = [];
    for (let j = first; j < Math.min(rhs.length, first + width); j++) {
      const start = x0[j] && inField(x0[j]);
      columns.push(await Answer.start(runner.standard(rule), inField(rhs[j]), start));
    }
    report.panels.push(columns.length);
    if (runner.takesBlocks || columns.length < 2) {
      await finish(columns);
      continue;
    }
    // Until its own solve has adopted a stopping rule, a column knows only the residual test.
    if (runner.plan.settings.stop) {
      for (const column of columns) await finish([column]);
      continue;
    }
    // Columns go together as far as that takes them, and each that is left goes on alone. When
    // one of those finds a better configuration, the rest try that together.
    let tried: object | undefined;
    for (const [j, column] of columns.entries()) {
      const open = columns.slice(j).filter(({ finished }) => !finished);
      if (open.length > 1 && tried !== runner.start) {
        tried = runner.start;
        await refining(open, async (refinement) =>
          report.addWork(refinement, await runner.advanceTogether(refinement, complex, width)),
        );
      }
      if (column.finished && report.last) await conclude(column, 'converged');
      else await finish([column]);
    }
  }
  return report;
}
