// Runs one contender, and shows its progress in the chart and in its row of the table.
import type { ConvergenceChart } from './shared/chart.js';
import { messageOf } from './shared/errors.js';
import { element } from './shared/page.js';
import type { AddRow } from './shared/table.js';
import { callWith, type Contender, type Options, type Result } from './workbench-contenders.js';
import { inPageTerms } from './workbench-questions.js';
import type { System } from './workbench-system.js';
import { median, type Timed } from './workbench-verdict.js';

export const COLUMNS = ['Solver', 'Outcome', 'Steps', 'True residual', 'Time', 'First call'];

/** A contender is timed up to this often, until it has taken this many milliseconds. */
const [MOST_RUNS, ENOUGH_MILLISECONDS] = [5, 2000];

export interface Race {
  system: System;
  options: Options & { signal: AbortSignal };
  chart: ConvergenceChart;
  addRow: AddRow;
}

export interface Finisher extends Timed {
  contender: Contender;
  result: Result;
}

export async function runContender(
  contender: Contender,
  curve: number,
  { system, options, chart, addRow }: Race,
): Promise<Finisher | undefined> {
  const { signal } = options;
  const [name, ...cells] = addRow(contender.label, 'running');
  name.style.color = contender.colour;
  const show = (...texts: (string | number)[]): void =>
    texts.forEach((text, i) => (cells[i].textContent = String(text)));
  const timed = async (more?: Options): Promise<[Result, number]> => {
    const started = performance.now();
    const result = await callWith(contender, system, { ...options, ...more });
    signal.throwIfAborted();
    return [result, performance.now() - started];
  };
  try {
    // The first call also loads code and compiles shaders. The later ones show what the method costs.
    const [result, firstTime] = await timed({
      onSetup: ({ stage, fraction }) => show(`${stage} ${Math.round(100 * fraction)}%`),
      onProgress({ iteration, residual }) {
        if (!signal.aborted) chart.add(curve, [[iteration, residual]]);
        show('running', iteration);
      },
    });
    chart.add(curve, result.history.entries());
    const times: number[] = [];
    const spent = (): number => times.reduce((sum, time) => sum + time, 0);
    while (result.converged && times.length < MOST_RUNS && spent() < ENOUGH_MILLISECONDS)
      times.push((await timed())[1]);

    if (!contender.choices.method) name.append(` (${result.method} + ${result.preconditioner})`);
    show(
      result.reason,
      result.iterations,
      result.relativeResidual.toExponential(1),
      result.converged ? `${Math.round(median(times))} ms` : '–',
      `${Math.round(firstTime)} ms`,
    );
    if (result.diagnosis) explain(cells[0], result.diagnosis.message);
    return { label: contender.label, times, contender, result };
  } catch (error) {
    show(signal.aborted ? 'cancelled' : 'failed');
    if (!signal.aborted) explain(cells[0], messageOf(error));
    return undefined;
  }
}

function explain(cell: Element, message: string): void {
  cell.append(element('p', { className: 'diagnosis' }, inPageTerms(message)));
}
