// What a solver knows of its matrix's rank: from a look before the first solve, and from a closer
// one after a solve has failed.
import type { NullSpace } from '../problem/null-space.js';
import type { Problem } from '../problem/problem.js';
import { pauseFor } from '../yield.js';
import type { HelperFor, NamedNullSpace } from './null-vectors.js';
import { findNullSpace } from './null-spaces.js';
import type { Refinement } from './refinement.js';
import type { Singularity } from './singularity.js';

/** A helper solver neither looks for null spaces nor has helpers of its own. */
export type RankKnowledge =
  | { readonly fixed: NullSpace | undefined }
  | {
      readonly named: NamedNullSpace | undefined;
      /** A stopping rule has its own idea of a solution. */
      readonly searches: boolean;
      helperFor(signal: AbortSignal | undefined): HelperFor;
    };

export class RankKeeper {
  private looked = false;
  private examined: { found: Singularity | undefined } | undefined;

  constructor(
    private readonly problem: Problem,
    private readonly knowledge: RankKnowledge,
  ) {}

  /** The dimension of a null space that the caller did not name. */
  get nullity(): number {
    const { nullSpace, rows } = this.problem;
    const inverse = this.examined?.found?.inverse;
    if (inverse) return rows - inverse.rank;
    if (!nullSpace || nullSpace.given) return 0;
    return Math.max(nullSpace.left.dimension, nullSpace.right.dimension);
  }

  forget(): void {
    [this.looked, this.examined] = [false, undefined];
  }

  async findNullSpace(signal: AbortSignal | undefined): Promise<void> {
    const { problem, knowledge } = this;
    if (this.looked) return;
    if ('fixed' in knowledge) problem.nullSpace = knowledge.fixed;
    else if (knowledge.named || knowledge.searches)
      problem.nullSpace = await findNullSpace(
        problem,
        knowledge.named,
        knowledge.helperFor(signal),
      );
    this.looked = true;
  }

  /**
   * Gives the open columns of a singular system their least-squares solutions, or else tells that
   * they start again with a null space. A `named` method is left to solve what can be solved.
   */
  async reconsider(work: Refinement, named: boolean): Promise<boolean> {
    const { problem, knowledge } = this;
    const { signal, maxIterations } = work.rule;
    if ('fixed' in knowledge || !knowledge.searches || problem.A.free) return false;
    const fresh = !this.examined;
    const helperFor =
      work.steps < maxIterations && !named ? knowledge.helperFor(signal) : undefined;
    const { examine } = await import('./singularity.js');
    this.examined ??= { found: await examine(problem.A, helperFor, pauseFor(signal)) };
    const { inverse, nullSpace } = this.examined.found ?? {};
    if (
      nullSpace &&
      fresh &&
      nullSpace.right.dimension > (problem.nullSpace?.right.dimension ?? 0)
    ) {
      problem.nullSpace = nullSpace;
      for (const column of work.open) await column.begin(nullSpace);
      return true;
    }
    for (const column of inverse ? work.open : []) {
      const own = column.current;
      await column.moveTo(inverse!.solve(column.b));
      column.minimal = !column.converged && !column.atFloor();
      if (named && !column.minimal && own.noise <= column.target) column.current = own;
    }
    return false;
  }
}
