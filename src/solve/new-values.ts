// How a kept solver takes new values.
import { KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import {
  type StoredSystem,
  entryCount,
  type SystemMatrix,
  hasEntries,
  isGridMatrix,
} from '../operators/system-matrix.js';
import { PreparedProblem } from '../problem/prepared-problem.js';
import { Problem } from '../problem/problem.js';
import { RANK_TOLERANCES } from '../rank/tolerances.js';
import { paced, pauseFor } from '../yield.js';
import type { Call } from './method-cache.js';
import type { PlanRunner } from './plan-runner.js';

/** How many values the caller gave. */
export function valueCount({ matrix, reorder }: StoredSystem): number {
  return reorder?.targets.length ?? entryCount(matrix);
}

export function requireValues(A: SystemMatrix): Csr {
  if (hasEntries(A)) return A;
  throw new KrylovError(
    'invalid-matrix',
    isGridMatrix(A)
      ? 'A grid has no values to replace. Make a new grid, or give solver.encode its cells, weights or diagonal.'
      : 'An operator has no values to replace.',
  );
}

/** Tells whether the set-up has followed the new values already. */
export async function replaceMatrix(
  runner: PlanRunner,
  A: SystemMatrix,
  call: Call,
): Promise<boolean> {
  const { problem: earlier, planned, start, rank } = runner;
  earlier.release();
  const extras = earlier.extras.updated ? earlier.extras : { ...earlier.extras, updated: true };
  runner.problem = new Problem(A, earlier.options, extras, earlier);
  const wasUntroubled = planned === earlier && start.index === 0 && !rank.nullSpace;
  runner.plansAreOld = false;
  try {
    runner.plansAreOld = wasUntroubled && (await refactor(runner, call));
  } finally {
    if (!runner.plansAreOld) runner.cache.forget({ from: earlier.A, to: A });
  }
  // Sound pivots show that there is no null space, and no other plan is needed while the factors work.
  if (runner.plansAreOld)
    [runner.planned, runner.rank, runner.resume] = [runner.problem, {}, undefined];
  return runner.plansAreOld;
}

/** Lets the host's factors take the runner's new values in place. Tells whether all their pivots are then sound. */
async function refactor({ cache, plan, problem }: PlanRunner, call: Call): Promise<boolean> {
  const [{ prepared }, { A }] = [cache, problem];
  if (prepared?.plan !== plan || prepared.rule || !hasEntries(A)) return false;
  const { system, analysis } = prepared.problem;
  const { factors, scale } = system;
  const alike =
    scale === 1 && analysis === problem.analysis && factors?.complex === Boolean(A.values.im);
  if (!alike || !factors.refactors) return false;
  const started = performance.now();
  call.onSetup?.({ stage: 'factorization', fraction: 0 });
  const done = await paced(factors.refactoring(A.values), pauseFor(call.signal));
  const renewed = new PreparedProblem(
    problem,
    Object.assign({}, system, { matrix: A, scaledMatrix: A }),
  );
  const { rule, backend, takesDeviceBuilt } = prepared;
  cache.prepared = { problem: renewed, plan, rule, backend, takesDeviceBuilt };
  cache.setupMilliseconds += performance.now() - started;
  return done && factors.nullity === 0 && factors.leastShare >= RANK_TOLERANCES.suspectPivot;
}
