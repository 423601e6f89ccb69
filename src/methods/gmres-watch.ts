import type { Table } from '../backends/program.js';
import type { Scalar } from '../scheduler/scalar.js';
import type { Step } from '../scheduler/step.js';
import type { Workspace } from '../scheduler/workspace.js';
import { type Arnoldi, STOPPED } from './arnoldi.js';

/** A cycle ends once it has gained this many roundoffs; further steps would fit noise. */
export const CYCLE_FLOOR = 16;

/**
 * Stops single-vector GMRES on the device, so that queued steps past convergence cost nothing.
 * With u·H = 0 and u₀ = 1, the residual norm is ‖r₀‖/‖u‖, which takes no rotations.
 */
export class GmresWatch {
  /** The host sets this before a cycle. */
  readonly target: Scalar;
  private readonly u: Table;
  private readonly uNormSquared: Scalar;
  /** ‖r₀‖/‖u‖ is small enough when 1/‖u‖ is below this. */
  private readonly reduction: Scalar;
  private readonly sum: Scalar;

  constructor(
    private readonly space: Workspace,
    private readonly arnoldi: Arnoldi,
  ) {
    this.u = space.table('left null vector', arnoldi.shape.length + 1);
    [this.target, this.uNormSquared, this.reduction, this.sum] = Array.from({ length: 4 }, () =>
      space.register(),
    );
  }

  start(step: Step): void {
    const { table, offset } = this.arnoldi.coefficients(0);
    const norm = step.load(table, offset);
    step.store(this.u, 0, 1);
    step.assign(this.uNormSquared, 1);
    step.assign(this.reduction, this.target.divOrZero(norm).max(CYCLE_FLOOR * this.space.roundoff));
    step.stopIf(norm.above(this.target).not(), STOPPED);
  }

  afterStep(step: Step, j: number): void {
    const { table, offset } = this.arnoldi.coefficients(j + 1);
    step.assign(this.sum, 0);
    step.loop(j + 1, (i) => {
      step.assign(
        this.sum,
        this.sum.sub(step.load(this.u, i).mul(step.load(table, i.add(offset)))),
      );
    });
    // The divisor vanishes when the Krylov space closes, which stops the cycle too.
    const next = this.sum.div(step.load(table, offset + j + 1));
    step.store(this.u, j + 1, next);
    step.assign(this.uNormSquared, this.uNormSquared.add(next.mul(next.conj())));
    step.stopIf(this.uNormSquared.sqrt().mul(this.reduction).below(1).not(), STOPPED);
  }
}
