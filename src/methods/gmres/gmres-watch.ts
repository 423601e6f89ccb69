import type { Table } from '../../backends/program.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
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
  /** Of the subdiagonal of H. */
  private readonly inverses: Table;
  private readonly uNormSquared: Scalar;
  /** ‖r₀‖/‖u‖ is small enough when 1/‖u‖ is below this. */
  private readonly reduction: Scalar;

  constructor(
    private readonly space: Workspace,
    private readonly arnoldi: Arnoldi,
  ) {
    this.u = space.table('left null vector', arnoldi.shape.length + 1);
    this.inverses = space.table('inverse subdiagonal', arnoldi.shape.length);
    [this.target, this.uNormSquared, this.reduction] = space.registers(3);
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
    const sum = step.tableSum({ table: this.u, offset: 0 }, { table, offset }, j + 1).neg();
    // When the Krylov space closes, the subdiagonal entry is rounding noise or zero.
    const below = step.load(table, offset + j + 1);
    const inverse = below.max(sum.abs().mul(this.space.roundoff)).inverseOrZero();
    const next = sum.mul(inverse);
    step.store(this.inverses, j, inverse);
    step.store(this.u, j + 1, next);
    step.assign(this.uNormSquared, this.uNormSquared.add(next.mul(next.conj())));
    step.stopIf(this.uNormSquared.sqrt().mul(this.reduction).below(1).not(), STOPPED);
    step.stopIf(below.not(), STOPPED);
  }

  /**
   * Records the solution of the least-squares problem on the device (Ayachour 2003), for solves
   * that cannot wait for the host. Its residual is ‖r₀‖·ū/‖u‖², which leaves a triangular system.
   */
  solve(step: Step, y: Table): void {
    const { table, offset } = this.arnoldi.coefficients(0);
    const steps = this.arnoldi.latest;
    const factor = step.load(table, offset).divOrZero(this.uNormSquared).neg();
    step.loop(steps, (i) => step.store(y, i, factor.mul(step.load(this.u, i.add(1)).conj())));
    step.loop(steps, (fromEnd) => {
      const block = steps.sub(fromEnd);
      const j = block.sub(1);
      const value = step.load(y, j).mul(step.load(this.inverses, j));
      step.store(y, j, value);
      const secondRow = block.mul(block.add(1)).mul(0.5).add(1);
      step.loop(j, (i) =>
        step.store(y, i, step.load(y, i).sub(value.mul(step.load(table, secondRow.add(i))))),
      );
    });
  }
}
