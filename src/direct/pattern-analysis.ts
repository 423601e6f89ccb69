// What complete factorizations have learnt of one pattern. Whoever factors that pattern again, with
// new values or another shift, holds this object and passes it in.
import { type Pattern, samePattern } from '../matrix/csr.js';
import type { Pause } from '../yield.js';
import type { Analysis } from './analysis.js';

export class PatternAnalysis {
  /** For LU on a weak diagonal, this holds the row to put opposite each column, and the analysis after that. */
  matched: { readonly rows: Int32Array; readonly analysis: PatternAnalysis } | undefined;
  private readonly pattern: Pattern;
  private found: Analysis | undefined;

  constructor({ rows, cols, rowPtr, colIdx }: Pattern) {
    this.pattern = { rows, cols, rowPtr, colIdx };
  }

  /** Gives this object if A has its pattern, and a new one otherwise. */
  for(A: Pattern): PatternAnalysis {
    return samePattern(A, this.pattern) ? this : new PatternAnalysis(A);
  }

  /** Gives undefined if the work would exceed `maxWork`, or the memory is sure to exceed its limit. */
  async within(maxWork: number, pause: Pause, memoryLimit?: number): Promise<Analysis | undefined> {
    this.found ??= await (
      await import('./analysis.js')
    ).analyse(this.pattern, pause, maxWork, memoryLimit);
    return this.found && this.found.work <= maxWork ? this.found : undefined;
  }
}
