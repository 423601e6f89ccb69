// Takes the right-hand sides of one call through a strategy, a panel at a time.
import { asComplex, type Numbers } from '../matrix/numbers.js';
import { Column } from './column.js';
import type { StopRule } from './options.js';
import { Panel } from './refinement.js';
import { Report } from './report.js';
import type { Strategy } from './strategy.js';

export async function solveInPanels(
  strategy: Strategy,
  rhs: readonly Numbers[],
  x0: readonly Numbers[],
  rule: StopRule,
): Promise<Report> {
  const complex = strategy.complex || [...rhs, ...x0].some(({ im }) => im);
  const inField = (values: Numbers): Numbers => (complex ? asComplex(values) : values);
  const width = strategy.panelWidth(Math.max(1, rhs.length), complex);
  const report = new Report(strategy.plan.settings.tracing);
  let earlierSteps = 0;
  const withPanel = async (
    columns: Column[],
    work: (panel: Panel) => Promise<void>,
  ): Promise<void> => {
    const panel: Panel = new Panel(columns, rule, (steps, residual) =>
      rule.onProgress?.({ iteration: earlierSteps + steps - before, residual }),
    );
    const before = panel.steps;
    await work(panel);
    earlierSteps += panel.steps - before;
  };
  const finish = (columns: Column[]): Promise<void> =>
    withPanel(columns, async (panel) => {
      const shape = { complex, width: strategy.takesBlocks ? width : 1 };
      const { reason, attempts } = await strategy.solve(panel, shape);
      report.addWork(panel, attempts);
      for (const column of columns) report.addColumn(column, reason);
    });

  for (let first = 0; first === 0 || first < rhs.length; first += width) {
    const columns: Column[] = [];
    for (let j = first; j < Math.min(rhs.length, first + width); j++) {
      const start = x0[j] && inField(x0[j]);
      columns.push(await Column.start(strategy.pool.product, inField(rhs[j]), start, rule));
    }
    if (strategy.takesBlocks || columns.length < 2) {
      await finish(columns);
      continue;
    }
    // Until its own solve has adopted a stopping rule, a column knows only the residual test.
    if (strategy.plan.settings.stop) {
      for (const column of columns) await finish([column]);
      continue;
    }
    // Columns go together as far as that takes them, and each that is left goes on alone. When
    // one of those finds a better configuration, the rest try that together.
    let tried: object | undefined;
    for (const [j, column] of columns.entries()) {
      const open = columns.slice(j).filter(({ converged }) => !converged);
      if (open.length > 1 && tried !== strategy.start) {
        tried = strategy.start;
        await withPanel(open, async (panel) =>
          report.addWork(panel, await strategy.advanceTogether(panel, complex, width)),
        );
      }
      if (column.converged && report.hasAttempts) report.addColumn(column, 'converged');
      else await finish([column]);
    }
  }
  return report;
}
