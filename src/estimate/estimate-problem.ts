// A square problem with one method, whose preconditioner is chosen by the caller or by 'auto'.
import type { MethodName } from '../drivers/registry.js';
import type { ArnoldiRun } from '../methods/gmres/arnoldi.js';
import type { Ending } from '../methods/round.js';
import type { System } from '../methods/system.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import { factsOf } from '../planner/facts.js';
import type { SolvePlan } from '../planner/plan.js';
import { planSolve } from '../planner/solve-plans.js';
import { parsePreconditioner } from '../preconditioners/parse.js';
import type { PreconditionerOption } from '../preconditioners/spec.js';
import type { StopRule } from '../problem/options.js';
import { withPrepared } from '../problem/prepare.js';
import { PreparedProblem } from '../problem/prepared-problem.js';
import { type Extras, Problem } from '../problem/problem.js';
import type {
  DeviceOptions,
  Progress,
  Provenance,
  StopOptions,
  StopReason,
  Place,
} from '../problem/types.js';
import type { BatchRun } from '../scheduler/batches.js';
import { pauseFor } from '../yield.js';

export interface SystemOptions extends DeviceOptions, StopOptions {
  preconditioner?: PreconditionerOption | 'auto';
}

export interface Summary extends Provenance {
  /** Whether the rule was met, and rounding errors are within the tolerance too. */
  converged: boolean;
  /** Why the work ended. */
  reason: StopReason;
  /** The steps that were taken. */
  iterations: number;
  /** Products of A or Aᴴ with a vector, checks included. */
  matvecs: number;
}

export interface EstimateDriver {
  readonly steps: number;
  /** Steps in all runs, if that is more than those behind the result. */
  readonly taken?: number;
  /** 'rounding' comes only from mixed place, and asks for extended. */
  attempt(place: Place): Promise<Ending>;
}

/** Plans and prepares a problem for one method, for as long as `work` takes. */
export async function withEstimateProblem<Result>(
  A: SystemMatrix,
  options: SystemOptions,
  method: MethodName,
  extras: Extras,
  work: (problem: EstimateProblem) => Promise<Result>,
): Promise<Result> {
  const { preconditioner: choice = 'none', signal } = options;
  const preconditioner = choice === 'auto' ? undefined : parsePreconditioner(choice);
  const problem = new Problem(A, options, {
    ...extras,
    specs: [preconditioner, ...(extras.specs ?? [])],
  });
  signal?.throwIfAborted();
  await problem.hardware.acquire(A);
  const task = { rows: A.rows, method, preconditioner, solves: 1 };
  const [plan] = await planSolve(
    task,
    await factsOf(problem, pauseFor(signal)),
    problem.hardware.facts,
  );
  return withPrepared(problem, plan, (prepared) => work(new EstimateProblem(prepared, plan)));
}

export class EstimateProblem extends PreparedProblem {
  readonly rule: StopRule;

  constructor(
    prepared: PreparedProblem,
    readonly plan: SolvePlan,
  ) {
    super(prepared, prepared.system);
    this.rule = this.stopRule(this.rows);
  }

  /** A new workspace with A, times `factor`, and the preconditioner. */
  declare(place: Place, factor?: number): System {
    const { space, A } = this.workspace(place, { factor });
    return { space, A, M: this.system.preconditioner?.attach(space, 1) };
  }

  /** Takes a driver through precisions and back ends, and accounts for its work. */
  async search(driver: EstimateDriver, inPairs?: boolean): Promise<Summary> {
    const conclusion = await this.escalate<StopReason>(
      (place) => driver.attempt(place),
      () => driver.taken ?? driver.steps,
      { inPairs },
    );
    return { ...conclusion, iterations: driver.steps, matvecs: this.products };
  }

  /** A run that reports progress after each batch with new steps. */
  reporting(run: BatchRun, progress: () => Progress): ArnoldiRun {
    let reported = progress().iteration;
    return {
      ...run,
      afterBatch: () => {
        const latest = progress();
        if (latest.iteration > reported) this.rule.onProgress?.(latest);
        reported = latest.iteration;
      },
    };
  }
}
