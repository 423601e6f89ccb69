// The set-up for frames that bring their own values: one that the device renews, whatever they are.
import { KrylovError } from '../../errors.js';
import { blockSizeOf } from '../../matrix/block-size.js';
import type { Csr } from '../../matrix/csr.js';
import { unitScale } from '../../matrix/numbers.js';
import { rowSurvey } from '../../matrix/survey.js';
import { hasEntries } from '../../operators/system-matrix.js';
import { factsOf } from '../../planner/facts.js';
import { planForAnyValues } from '../../planner/frame-plans.js';
import type { SolvePlan } from '../../planner/plan.js';
import type { ScaledSystem } from '../../problem/prepared-problem.js';
import { Problem } from '../../problem/problem.js';
import { unchanged } from '../../problem/scaling.js';
import { paced, pauseFor } from '../../yield.js';
import { type Call, MethodCache } from '../method-cache.js';
import type { PlanRunner } from '../plan-runner.js';
import { anticipated } from './anticipated.js';

export const IN_F32 = { precision: 'f32', backend: 'webgpu' } as const;

const OBSTACLES: readonly string[] = ['too-large', 'out-of-memory', 'unsuitable-matrix'];
/** Of the memory that is left. The rest is for the vectors. */
const MEMORY_SHARE = 0.75;

export interface PlanInUse {
  readonly plan: SolvePlan;
  readonly prepared: ScaledSystem;
}

export class FollowingSetup {
  private readonly cache: MethodCache;
  private problem: Problem | undefined;

  constructor(private readonly runner: PlanRunner) {
    this.cache = new MethodCache(runner.settings);
  }

  /** Gives `own`, the set-up for the host's values, if that will do or if the device has no other. */
  async prepare(own: PlanInUse, call: Call): Promise<PlanInUse> {
    const { cache, runner } = this;
    const { A, options, extras, complex, hardware } = runner.problem;
    if (!hasEntries(A)) return own;
    const pause = pauseFor(call.signal, call.onSetup);
    const expected = complex ? A : await paced(anticipated(A, blockSizeOf(A)), pause);
    const problem = new Problem(expected, options, extras, runner.problem);
    if (this.problem) cache.forget({ from: this.problem.A, to: expected });
    this.problem = problem;
    const facts = await factsOf(problem, pause);
    const plans = planForAnyValues(runner.task, facts!, hardware.facts);
    const room = MEMORY_SHARE * (hardware.memoryLimit - runner.cache.bytes);
    let chosen = own;
    for (const plan of plans) {
      const ownIsAlike = plan.key === own.plan.key && own.prepared.resident?.preconditioner;
      // Complete factors take their structure from the pattern alone.
      const model = plan.factors ? runner.problem : problem;
      if (ownIsAlike && (model.A === A || runner.cache.bytes > room)) break;
      const prepared = complex ? undefined : await this.onDevice(model, plan, A, call);
      if (prepared && cache.bytes <= room) return { plan, prepared };
      // Jacobi can do without a set-up, since each frame finds the diagonal anyway.
      if (plan.preconditioner.type === 'jacobi')
        chosen = {
          plan,
          prepared: { ...unchanged(A), scale: 1, scaledMatrix: A, setup: 'device' },
        };
    }
    cache.release();
    return chosen;
  }

  release(): void {
    this.cache.release();
  }

  /** Sets a plan up for the `expected` problem, and then renews it for the values of A. */
  private async onDevice(
    expected: Problem,
    plan: SolvePlan,
    A: Csr,
    call: Call,
  ): Promise<ScaledSystem | undefined> {
    try {
      const shape = { place: IN_F32, complex: false };
      const { system } = (await this.cache.prepare(expected, plan, undefined, shape, call)).problem;
      if (!system.resident?.preconditioner) return undefined;
      if (expected.A === A) return system;
      // These count if the application drops the encoder that was to bring the first values.
      const scale = unitScale(rowSurvey(A).largest);
      await system.resident.renew(A, scale, pauseFor(call.signal, call.onSetup));
      return system;
    } catch (error) {
      if (error instanceof KrylovError && OBSTACLES.includes(error.code)) return undefined;
      throw error;
    }
  }
}
