// What a solver does when its matrix turns out to be singular.
import type { Numbers } from '../matrix/numbers.js';
import { entriesOf } from '../operators/system-matrix.js';
import type { SolvePlan } from '../planner/plan.js';
import type { SolveTask } from '../planner/solve-plans.js';
import type { PreparedProblem } from '../problem/prepared-problem.js';
import type { Problem } from '../problem/problem.js';
import { examine, examineByFactors } from '../rank/closer-look.js';
import type { Rank } from '../rank/null-space.js';
import type { HelperFor } from '../rank/null-vectors.js';
import { RANK_TOLERANCES } from '../rank/tolerances.js';
import { pauseFor } from '../yield.js';
import type { Call, MethodCache } from './method-cache.js';
import type { Refinement } from './refinement.js';

/** How a solver gets to know the null spaces of its matrix. */
export interface RankSource {
  firstLook(problem: Problem, signal: AbortSignal | undefined): Promise<Rank>;
  /** Without it, a solve that fails gets no closer look, and a loss of rank is only reported. */
  helperFor?: ((signal: AbortSignal | undefined) => HelperFor) | undefined;
}

/** The parts of a PlanRunner that a loss of rank concerns. */
interface RankHolder {
  rank: Rank;
  readonly rankSource: RankSource;
  readonly problem: Problem;
  readonly task: SolveTask;
  readonly plan: SolvePlan;
  readonly cache: MethodCache;
}

/** Follows up pivots that have vanished or nearly so. Tells whether the set-up has to be done again. */
export async function examineFactors(
  runner: RankHolder,
  problem: PreparedProblem,
  call: Call,
): Promise<boolean> {
  const [known, { nullity, leastShare }] = [runner.rank, problem.system.factors!];
  const pause = pauseFor(call.signal, call.onSetup);
  const [own, adjoint] = [false, true].map((side) => ({
    solve: (b: Numbers) => pause().then(() => problem.solveByFactors(b, side)),
  }));
  const A = entriesOf(problem.A, 'A look at the rank');
  const found = (runner.rank = await examineByFactors(A, known, [own, adjoint], nullity > 0));
  if (found.nullSpace === known.nullSpace) return false;
  if (!runner.rankSource.helperFor) {
    runner.rank = { ...known, askedFactors: true, lost: found.nullSpace?.right };
    return false;
  }
  if (leastShare >= RANK_TOLERANCES.suspectPivot) return false;
  // A pivot of noise spoils the solves, and may hide more null vectors. Anchors replace it.
  runner.rank = { ...found, askedFactors: false };
  runner.cache.forget();
  return true;
}

/**
 * Gives the open columns of a small singular system their least-squares solutions. Tells whether
 * they start again instead, because a larger null space was found.
 */
export async function examineRank(runner: RankHolder, work: Refinement): Promise<boolean> {
  const { signal, maxIterations } = work.rule;
  const [known, named] = [runner.rank, Boolean(runner.task.method) && !runner.plan.factors];
  if (!known.examined) {
    // A named iteration is left to solve what can be solved.
    const helperFor =
      work.steps < maxIterations && !named ? runner.rankSource.helperFor?.(signal) : undefined;
    runner.rank = await examine(
      entriesOf(runner.problem.A, 'A look at the rank'),
      known,
      helperFor,
      pauseFor(signal),
    );
  }
  const { nullSpace, pseudoInverse } = runner.rank;
  if (nullSpace !== known.nullSpace) {
    for (const column of work.open) await column.begin(nullSpace);
    runner.cache.forget();
    return true;
  }
  if (!pseudoInverse) return false;
  for (const column of work.open) {
    const own = column.current;
    await column.moveTo(pseudoInverse.solve(column.b));
    column.minimal = !column.converged && !column.atFloor();
    if (named && !column.minimal && own.noise <= column.target) column.current = own;
  }
  return false;
}
