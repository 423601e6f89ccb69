// Runs a method until a stopping rule has chosen, and fetches the chosen iterate.
import type { Numbers } from '../matrix/numbers.js';
import { type BatchRun, unlessAborted } from '../scheduler/batches.js';
import type { IterateListener, RegularizingProcess } from './process.js';
import { type Bounds, RULES, type RuleSpec } from './rules.js';
import type { RegularizeSettings } from './settings.js';
import { Trace } from './trace.js';

/** In roundoffs of the first residual. */
const EXACT_FIT = 16;
/** In roundoffs of ‖A‖·‖x‖: once that exceeds the least residual so far, later ones mean nothing. */
const SWAMPED = 4;
/** A residual that has grown this many times will not come back. */
const DIVERGED = 1e8;

export interface Choice {
  readonly trace: Trace;
  readonly step: number;
  readonly x: Numbers;
  /** 'closed' means that the Krylov space ran out before the rule chose. */
  readonly ending: 'chosen' | 'closed' | 'max-iterations' | 'diverged';
}

export interface Watcher {
  afterBatch(trace: Trace): void;
  readonly onIterate: ((iteration: number, x: Numbers) => unknown) | undefined;
}

export async function chooseIterate(
  process: RegularizingProcess,
  run: BatchRun,
  { method, rule }: RegularizeSettings,
  bounds: Bounds & { readonly roundoff: number },
  watcher: Watcher,
): Promise<Choice> {
  const trace = new Trace(method);
  const spec: RuleSpec = RULES[rule];
  const judge = spec.start(trace, bounds);
  const target = rule === 'discrepancy' ? bounds.noise : 0;
  let chosen: number | undefined;
  let diverged = false;
  let least = Infinity;
  const listener: IterateListener = {
    read(figures) {
      const { residual, solution } = figures;
      const sane =
        trace.last < 0 || (residual <= DIVERGED * trace.residual(0) && solution < Infinity);
      diverged = !sane;
      if (diverged) return false;
      trace.add(figures);
      chosen = judge.afterStep?.(trace.last);
      const swamped = SWAMPED * bounds.roundoff * solution > least;
      least = Math.min(least, residual);
      return chosen === undefined && !swamped;
    },
    afterBatch: () => watcher.afterBatch(trace),
  };
  // A short recurrence keeps only its latest iterate, but a replay gives the same bits again.
  const fetch = async (n: number): Promise<Numbers> => {
    const kept = await unlessAborted(process.iterate(run, n), run.signal);
    if (kept) return kept;
    process.begin(run, target);
    await process.extend(run, n, { read: () => true, afterBatch() {} });
    return (await unlessAborted(process.iterate(run, n), run.signal))!;
  };

  process.begin(run, target);
  for (let open = true; open && trace.last < bounds.maxSteps;) {
    const last = watcher.onIterate ? trace.last + 1 : bounds.maxSteps;
    open = await process.extend(run, last, listener);
    if (watcher.onIterate && trace.last === last && last > 0)
      await watcher.onIterate(last, await fetch(last));
  }

  const exact = EXACT_FIT * bounds.roundoff * trace.residual(0);
  chosen ??= judge.atEnd?.(trace.figures.findLastIndex(({ residual }) => residual > exact));
  const unfinished = trace.last < bounds.maxSteps ? 'closed' : 'max-iterations';
  const ending = chosen === undefined ? (diverged ? 'diverged' : unfinished) : 'chosen';
  const step = chosen ?? trace.last;
  return { trace, step, x: await fetch(step), ending };
}
