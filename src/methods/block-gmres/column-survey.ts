import type { Machine } from '../../backends/backend.js';
import type { Table, TableMatrix } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { DIVERGED_NORM } from '../round.js';

/** Measures the columns of a residual on the device, and finds the largest that is still open. */
export class ColumnSurvey {
  /** The unit vector that picks it. */
  readonly largest: TableMatrix;
  readonly largestIndex: Scalar;
  private readonly largestNorm: Scalar;
  private readonly gram: Table;
  private readonly targets: Table;

  constructor(
    space: Workspace,
    private readonly count: number,
  ) {
    this.largest = { table: space.table('largest column', count), offset: 0, stride: count };
    this.gram = space.table('Gram matrix of the residual', count ** 2);
    this.targets = space.table('targets', count);
    [this.largestIndex, this.largestNorm] = space.registers(2);
  }

  /** Without this, every nonzero column is open. */
  setTargets(machine: Machine, targets: readonly number[]): void {
    machine.write(this.targets, {
      re: Float64Array.from(targets, (t) => Math.min(t, DIVERGED_NORM)),
    });
  }

  /** Writes the norms of R's columns into a column of a table. */
  measure(step: Step, R: Block, { table, offset }: TableMatrix): void {
    step.gram({ table: this.gram, offset: 0, stride: this.count }, R, R);
    step.loop(this.count, (j) => step.store(table, j.add(offset), this.norm(step, j)));
  }

  /** Of the columns that were measured last. */
  findLargest(step: Step): void {
    const { largestIndex, largestNorm } = this;
    for (const register of [largestIndex, largestNorm]) step.assign(register, 0);
    step.loop(this.count, (j) => {
      const norm = this.norm(step, j).mul(this.isOpen(step, j));
      step.assign(largestIndex, norm.above(largestNorm).select(j, largestIndex));
      step.assign(largestNorm, largestNorm.max(norm));
    });
    step.loop(this.count, (j) => step.store(this.largest.table, j, j.sub(largestIndex).not()));
  }

  isOpen(step: Step, j: Scalar | number): Scalar {
    return this.norm(step, j).above(step.load(this.targets, j));
  }

  private norm(step: Step, j: Scalar | number): Scalar {
    const at = typeof j === 'number' ? j * (this.count + 1) : j.mul(this.count + 1);
    return step.load(this.gram, at).sqrt();
  }
}
