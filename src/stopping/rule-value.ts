// What rules share that bound a value by rtol.
import type { Snapshot } from '../backends/backend.js';
import type { Round } from '../methods/round.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { Assessment, CandidateIterate } from './rule.js';

/** Keeps a factor from the host, and its products on the device, within f32. */
export const LARGEST_FACTOR = 1e18;

/** The value on the device. Zero stands for one that is not known yet. */
export class RuleValue {
  readonly traces: { estimate: Scalar };
  private readonly rtol: Scalar;

  constructor(space: Workspace) {
    this.traces = { estimate: space.register() };
    this.rtol = space.register();
  }

  prepare({ machine, rtol }: Round): void {
    machine.set(this.rtol, Math.min(rtol, LARGEST_FACTOR));
  }

  /** The value is taken to fall with the residual. */
  allowed(step: Step, value: Scalar, residualNorm: Scalar): Scalar {
    step.assign(this.traces.estimate, value);
    return residualNorm.mul(this.rtol).divOrZero(value);
  }
}

export function assessmentOf(value: number, { norm, rtol }: CandidateIterate): Assessment {
  if (norm === 0) return { value: 0, allowed: 0 };
  return { value: Number.isNaN(value) ? Infinity : value, allowed: value <= rtol ? norm : 0 };
}

/** Lets an assessment see the registers of the round that gave its iterate. */
export class LatestRound<Registers> {
  private latest: { round: Round; registers: Registers } | undefined;

  begin(round: Round, registers: Registers): void {
    this.latest = { round, registers };
  }

  /** Gives nothing for an iterate that no round has just made, such as a starting guess. */
  async read({
    b,
  }: CandidateIterate): Promise<
    { round: Round; registers: Registers; snapshot: Snapshot } | undefined
  > {
    const { latest } = this;
    this.latest = undefined;
    if (latest?.round.origins[0].b !== b) return undefined;
    return { ...latest, snapshot: await latest.round.machine.read() };
  }
}
