// Follows one column of an awaited solve on buffers from cycle to cycle, and says when it ends.
import type { Snapshot } from '../../backends/backend.js';
import { inconsistent } from '../../problem/diagnoses.js';
import type { StopRule } from '../../problem/options.js';
import type { StopReason } from '../../problem/types.js';
import type { SolveResult } from '../types.js';
import type { BufferPrograms } from './programs.js';

export type BufferOutcome = Pick<
  SolveResult,
  'converged' | 'reason' | 'iterations' | 'matvecs' | 'relativeResidual' | 'history' | 'diagnosis'
>;

export class ColumnProgress {
  ending: StopReason | undefined;
  iterations = 0;
  private readonly history: number[] = [];
  private shortfall = Infinity;
  private outside = 0;

  constructor(
    private readonly programs: BufferPrograms,
    private readonly rule: StopRule,
  ) {}

  /** Takes the column's registers, at the start and after each cycle. */
  take(registers: Snapshot): void {
    if (this.ending) return;
    const { verdict, solver, atFloor, settled } = this.programs;
    const [converged, reached, hidden, stuck] = [
      verdict.converged,
      verdict.reached,
      atFloor,
      settled,
    ].map((flag) => registers.get(flag) === 1);
    const shortfall = registers.get(verdict.shortfall);
    // A restarted method may gain little per cycle; any other has then run as far as f32 goes.
    const gained = shortfall < (solver.cycle ? 0.999 : 0.5) * this.shortfall;
    const first = this.history.length === 0;
    this.history.push(registers.get(verdict.relativeResidual));
    this.iterations = registers.get(verdict.iterations);
    [this.shortfall, this.outside] = [shortfall, registers.get(verdict.outside)];

    if (!Number.isFinite(shortfall)) this.ending = 'diverged';
    else if (this.iterations >= this.rule.maxIterations) this.ending = 'max-iterations';
    else if (stuck || !(gained || hidden)) this.ending = 'stagnation';
    // A small backward error does not show that a warm start suits this b, or that x has settled.
    if (reached || (converged && (this.ending || !(first || hidden)))) this.ending = 'converged';
  }

  get outcome(): BufferOutcome {
    const { iterations, history, outside, ending: reason = 'max-iterations' } = this;
    const converged = reason === 'converged';
    return {
      converged,
      reason,
      iterations,
      matvecs: iterations * this.programs.solver.productsPerStep + history.length,
      relativeResidual: history.at(-1)!,
      history,
      ...(!converged && outside > this.rule.rtol && { diagnosis: inconsistent(outside) }),
    };
  }
}

/** Gives the outcome of the worst column, with the most steps of any and the products of all. */
export function worstOutcome(columns: readonly ColumnProgress[]): BufferOutcome {
  const outcomes = columns.map(({ outcome }) => outcome);
  const failed = outcomes.filter(({ converged }) => !converged);
  const worst = (failed.length > 0 ? failed : outcomes).reduce((one, other) =>
    other.relativeResidual > one.relativeResidual ? other : one,
  );
  return {
    ...worst,
    iterations: Math.max(...outcomes.map(({ iterations }) => iterations)),
    matvecs: outcomes.reduce((sum, { matvecs }) => sum + matvecs, 0),
  };
}
