// Takes several columns through one plan at once.
import { METHODS } from '../drivers/registry.js';
import { KrylovError } from '../errors.js';
import { callersOperator, type SystemMatrix } from '../operators/system-matrix.js';
import { isStopReason, isFinal } from '../planner/next-step.js';
import type { SolvePlan } from '../planner/plan.js';
import { THRESHOLDS } from '../planner/table.js';
import { anyPartIs } from '../preconditioners/registry.js';
import { isDeviceFailure } from '../problem/hardware.js';
import type { Outcome, Place } from '../problem/types.js';
import { isPlain } from './options.js';
import type { PlanRunner } from './plan-runner.js';
import type { Refinement } from './refinement.js';
import { describePlan } from './result.js';

/** One column needs less memory, and its own solve knows what to do about the matrix. */
const LANE_OBSTACLES: readonly Outcome[] = ['too-large', 'out-of-memory', 'unsuitable-matrix'];

/**
 * Advances columns together, in lanes or as a block, in the configuration that the next solve
 * starts with. Whatever stops that, the columns can go on one by one from where they are.
 */
export async function advanceTogether(
  runner: PlanRunner,
  work: Refinement,
  complex: boolean,
  count: number,
): Promise<void> {
  const { plan, problem, start, settings } = runner;
  const place = problem.startingPlace(plan.backend, start.inPairs);
  const block = count >= THRESHOLDS.blockColumns && plan.blockMethod;
  if (!isPlain(settings) || settings.tracing || !(block || suitsLanes(runner, place))) return;
  const method = block || plan.method;
  const shape = {
    method,
    place,
    complex,
    ...(block ? { width: count } : { width: 1, lanes: count }),
  };
  const before = work.steps;
  const outcome = await runner.attempt(work, start.index, shape).catch((error: unknown) => {
    if (isDeviceFailure(error)) runner.cache.release();
    if (error instanceof KrylovError && LANE_OBSTACLES.includes(error.code)) return error.code;
    return problem.hardware.recoverFrom(error, place);
  });
  if (outcome !== 'max-iterations' || !runner.task.method) work.returnToBest();
  runner.resume = undefined;
  // That a block method fails says little about the plan.
  if (!block && outcome === 'rounding') runner.resume = { ...start, inPairs: true };
  if (!block && isStopReason(outcome) && !isFinal({ outcome, ...runner.limitsMet(work, start) }))
    runner.resume = { ...start, index: start.index + 1 };
  const described = describePlan(plan, runner.cache.setup);
  const why = block ? 'These columns need fewer steps as one block than one by one.' : plan.why;
  const attempt = {
    ...described,
    method,
    ...place,
    iterations: work.steps - before,
    outcome,
    why,
  };
  work.attempts.push(...runner.unreported.splice(0), attempt);
}

function suitsLanes(runner: PlanRunner, place: Place): boolean {
  const { plan, problem } = runner;
  if (place.backend === 'cpu') return plan.method === 'direct';
  return Boolean(METHODS[plan.method].lanes) && takesLanes(problem.A, plan);
}

/** A caller's own code takes one vector at a time. */
export function takesLanes(A: SystemMatrix, { preconditioner }: SolvePlan): boolean {
  return !callersOperator(A) && !anyPartIs(preconditioner, 'oneVector');
}
