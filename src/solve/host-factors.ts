// Method 'direct' on the CPU. The factors solve where they are, so there is nothing to load.
import { cpuBackend } from '../backends/cpu/backend.js';
import type { CompleteFactors } from '../direct/factors.js';
import { F64_ROUNDOFF, norm, type Numbers, scaled, unitScale } from '../matrix/numbers.js';
import type { SolvePlan } from '../planner/plan.js';
import type { Corrector, MethodShape, PreparedPlan } from './loaded-method.js';
import type { CallersRound } from './round-units.js';

export class HostFactors implements Corrector {
  readonly backend = cpuBackend;
  readonly leastShare = F64_ROUNDOFF;
  /** The factors are counted with the set-up. */
  readonly bytes = 0;
  readonly plan: SolvePlan;
  readonly factors: CompleteFactors;
  private readonly scale: number;

  constructor(
    { plan, problem }: PreparedPlan,
    readonly shape: MethodShape,
  ) {
    [this.plan, this.factors, this.scale] = [plan, problem.system.factors!, problem.scale];
  }

  halved(before: Numbers, after: Numbers): boolean {
    return 2 * norm(after) < norm(before);
  }

  correct({ systems, signal, addStep }: CallersRound): ReturnType<Corrector['correct']> {
    signal?.throwIfAborted();
    const { factors, scale } = this;
    // A residual of extreme size is solved for in units of its own, so that nothing overflows on the way.
    const units = systems
      .map(({ r }) => unitScale(norm(r)))
      .map((unit) => (unit > 1e-30 && unit < 1e30 ? 1 : unit));
    const corrections = factors
      .solveAll(systems.map(({ r }, j) => (units[j] === 1 ? r : scaled(r, units[j]))))
      .map((d, j) => (scale === units[j] ? d : scaled(d, scale / units[j])));
    // The residual is measured afterwards anyway.
    addStep(systems.map(() => NaN));
    return Promise.resolve({ ending: 'converged', corrections });
  }

  destroy(): void {}
}
