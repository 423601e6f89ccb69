// What complete factorizations have learnt of one pattern. Whoever factors that pattern again, with
// new values or another shift, holds this object and passes it in.
import { type Pattern, samePattern } from '../matrix/csr.js';
import { importing, type Job, paced, type Pause } from '../yield.js';
import type * as Symbolic from './analysis.js';
import type { Analysis } from './analysis.js';

export const loadAnalysis = (): Promise<typeof Symbolic> => import('./analysis.js');

export class PatternAnalysis {
  /** For LU on a weak diagonal, this holds the row to put opposite each column, and the analysis after that. */
  matched: { readonly rows: Int32Array; readonly analysis: PatternAnalysis } | undefined;
  private readonly pattern: Pattern;
  private found: Analysis | undefined;
  private foundForGpu: Analysis | undefined;

  constructor({ rows, cols, rowPtr, colIdx }: Pattern) {
    this.pattern = { rows, cols, rowPtr, colIdx };
  }

  /** Gives this object if A has its pattern, and a new one otherwise. */
  for(A: Pattern): PatternAnalysis {
    return samePattern(A, this.pattern) ? this : new PatternAnalysis(A);
  }

  /**
   * Gives undefined if the work would exceed `maxWork`, or the memory is sure to exceed its limit.
   * A `parallel` solve needs a low tree, which may take another order.
   */
  *analysing(
    maxWork: number,
    memoryLimit?: number,
    parallel: boolean = false,
  ): Job<Analysis | undefined> {
    const { analyse, withLowTree } = yield* importing(loadAnalysis);
    this.found ??= yield* analyse(this.pattern, maxWork, memoryLimit);
    if (!this.found || this.found.work > maxWork) return undefined;
    if (!parallel) return this.found;
    this.foundForGpu ??= yield* withLowTree(this.pattern, this.found);
    return this.foundForGpu.work <= maxWork ? this.foundForGpu : undefined;
  }

  within(
    maxWork: number,
    pause: Pause,
    memoryLimit?: number,
    parallel?: boolean,
  ): Promise<Analysis | undefined> {
    return paced(this.analysing(maxWork, memoryLimit, parallel), pause);
  }
}
