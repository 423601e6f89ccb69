// The set-up for frames that bring their own values: one that the device renews, whatever they are.
import { KrylovError } from '../../errors.js';
import { blockSizeOf } from '../../matrix/block-size.js';
import { unitScale } from '../../matrix/numbers.js';
import { hasEntries } from '../../operators/system-matrix.js';
import { factsOf } from '../../planner/facts.js';
import type { SolvePlan } from '../../planner/plan.js';
import { planForAnyValues } from '../../planner/solve-plans.js';
import type { ScaledSystem } from '../../problem/prepared-problem.js';
import { Problem } from '../../problem/problem.js';
import { pauseFor } from '../../yield.js';
import { type Call, MethodCache } from '../method-cache.js';
import type { PlanRunner } from '../plan-runner.js';
import { anticipated } from './anticipated.js';

export const IN_F32 = { precision: 'f32', backend: 'webgpu' } as const;

const OBSTACLES: readonly string[] = ['too-large', 'unsuitable-matrix'];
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
    const { A, options, extras, complex, hardware, product } = runner.problem;
    if (!hasEntries(A) || complex) return own;
    const expected = anticipated(A, blockSizeOf(A));
    const problem = new Problem(expected, options, extras, runner.problem);
    if (this.problem) cache.forget({ from: this.problem.A, to: expected });
    this.problem = problem;
    const pause = pauseFor(call.signal, call.onSetup);
    const facts = await factsOf(problem, pause);
    const room = MEMORY_SHARE * (hardware.memoryLimit - runner.cache.bytes);
    for (const plan of planForAnyValues(runner.task, facts!, hardware.facts)) {
      const ownIsAlike = plan.key === own.plan.key && own.prepared.resident?.preconditioner;
      if (ownIsAlike && (expected === A || runner.cache.bytes > room)) break;
      try {
        const ready = await cache.prepare(problem, plan, undefined, { place: IN_F32, complex }, call);
        const { system: prepared } = ready.problem;
        const { resident } = prepared;
        if (!resident?.preconditioner || resident.bytes > room) continue;
        // The application may drop the encoder that was to bring the first values.
        await resident.renew(A, unitScale(await product.size()), pause);
        return { plan, prepared };
      } catch (error) {
        if (!(error instanceof KrylovError) || !OBSTACLES.includes(error.code)) throw error;
      }
    }
    cache.release();
    return own;
  }

  release(): void {
    this.cache.release();
  }
}
