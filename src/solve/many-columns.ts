// Takes the right-hand sides of one call through the plans, in groups that can go together.
import { MAX_BLOCK_WIDTH } from '../backends/backend.js';
import { METHODS } from '../drivers/registry.js';
import { type Numbers, asComplex } from '../matrix/numbers.js';
import { Answer } from '../problem/answer.js';
import type { StopRule } from '../problem/options.js';
import type { StopReason } from '../problem/types.js';
import { unnamedNullSpace } from '../rank/null-space.js';
import type { PlanRunner } from './plan-runner.js';
import { Refinement } from './refinement.js';
import type { Solved } from './result.js';
import type { Attempt } from './types.js';

/** A block method is taken to need this many blocks beside its bases. */
const BLOCKS_BESIDE_BASIS = 16;
/** The host's small problem grows as the cube of this. */
const WIDEST_BASIS = 2560;

export async function solveColumns(
  runner: PlanRunner,
  rhs: readonly Numbers[],
  x0: readonly Numbers[],
  rule: StopRule,
): Promise<Solved> {
  await runner.study(rule, rhs[0]);
  const { problem, settings } = runner;
  const complex = problem.complex || [...rhs, ...x0].some(({ im }) => im);
  const inField = (values: Numbers): Numbers => (complex ? asComplex(values) : values);
  const takesBlocks = Boolean(METHODS[runner.plans[0].method].block);
  const width = groupWidth(runner, Math.max(1, rhs.length), complex);
  const [runs, panels]: [Refinement[], number[]] = [[], []];
  const done: { answer: Answer; reason: StopReason }[] = [];
  let [earlierSteps, last]: [number, Attempt | undefined] = [0, undefined];

  const refining = async <T>(
    columns: Answer[],
    work: (run: Refinement) => Promise<T>,
  ): Promise<T> => {
    const run: Refinement = new Refinement(columns, rule, (steps, residual) =>
      rule.onProgress?.({ iteration: earlierSteps + steps - before, residual }),
    );
    const before = run.steps;
    const result = await work(run);
    earlierSteps += run.steps - before;
    last = run.attempts.at(-1) ?? last;
    runs.push(run);
    return result;
  };
  const conclude = async (answer: Answer, reason: StopReason): Promise<void> => {
    const { rank } = runner;
    const plain = answer.converged && !answer.indefinite && !answer.unsettled;
    if (last && !(plain && unnamedNullSpace(rank, problem.rows).dimension === 0))
      answer.diagnosis = (await import('./diagnose.js')).diagnose(
        answer,
        problem,
        last.method,
        rank,
      );
    done.push({ answer, reason });
  };
  const finish = async (columns: Answer[]): Promise<void> => {
    const reason = await refining(columns, (run) =>
      runner.solve(run, { complex, width: takesBlocks ? width : 1 }),
    );
    for (const column of columns) await conclude(column, reason);
  };

  for (let first = 0; first === 0 || first < rhs.length; first += width) {
    const columns: Answer[] = [];
    for (let j = first; j < Math.min(rhs.length, first + width); j++)
      columns.push(await startAnswer(runner, rule, inField(rhs[j]), x0[j] && inField(x0[j])));
    panels.push(columns.length);
    if (takesBlocks || columns.length < 2) {
      await finish(columns);
      continue;
    }
    // Until its own solve has adopted a stopping rule, a column knows only the residual test.
    if (settings.stop) {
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
        const { advanceTogether } = await import('./together.js');
        await refining(open, (run) => advanceTogether(runner, run, complex, width));
      }
      if (column.finished && last) await conclude(column, 'converged');
      else await finish([column]);
    }
  }
  return { columns: done, runs, panels };
}

function startAnswer(
  { problem, rank, settings, cache }: PlanRunner,
  { rtol, atol }: StopRule,
  b: Numbers,
  x0: Numbers | undefined,
): Promise<Answer> {
  // With no tolerance, the caller is after the method's own iterates.
  const nullSpace = rtol > 0 || atol > 0 || rank.nullSpace?.given ? rank.nullSpace : undefined;
  return Answer.start(
    { A: cache.productOf(problem), nullSpace, rtol, atol, balanced: settings.balanced },
    b,
    x0,
  );
}

/** How many columns go together. Equal groups share one loaded method. */
function groupWidth(
  { plans, plan, problem }: PlanRunner,
  columns: number,
  complex: boolean,
): number {
  const { rows, hardware } = problem;
  const { block } = METHODS[plans[0].method];
  const backend = hardware.backendNamed(plan.backend);
  if (
    !block &&
    !backend.parallel &&
    plan.method !== 'direct' &&
    !plans.some(({ blockMethod }) => blockMethod)
  )
    return 1;
  let widest = backend.tileWidth(rows, complex);
  if (block) {
    const basis =
      block.independent || block.singleVector ? 0 : Math.min(rows, plans[0].restart) + 1;
    const bytes = (complex ? 16 : 8) * rows * (2 * basis + BLOCKS_BESIDE_BASIS);
    const affordable = Math.min(
      MAX_BLOCK_WIDTH,
      WIDEST_BASIS / basis,
      hardware.memoryLimit / bytes,
    );
    widest = Math.max(widest, Math.floor(affordable));
  }
  return Math.ceil(columns / Math.ceil(columns / widest));
}
