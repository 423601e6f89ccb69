// min ‖target − V·c‖ for a few long columns, solved on the device.
import type { Table } from '../backends/program.js';
import type { Block } from './block.js';
import type { Scalar } from './scalar.js';
import type { Step } from './step.js';
import type { Workspace } from './workspace.js';

/** In roundoffs of its squared length: with less than this left, a column is dependent. */
const DEPENDENT = 16;

/** A dependent column gets a zero coefficient. */
export class NormalEquations {
  /** [VᴴV, Vᴴ·target], and then the squared lengths of the columns. c replaces Vᴴ·target. */
  private readonly table: Table;

  constructor(
    private readonly space: Workspace,
    private readonly size: number,
  ) {
    this.table = space.table('normal equations', size * (size + 2));
  }

  solve(step: Step, V: Block, target: Block): void {
    const { table, size } = this;
    step.gram({ table, offset: 0, stride: size }, V, V);
    step.gram({ table, offset: size * size, stride: size }, V, target);
    const entry = (row: Scalar, column: Scalar): Scalar => column.mul(size).add(row);
    const lengthOf = (column: Scalar): Scalar => column.add(size * (size + 1));
    step.loop(size, (k) => step.store(table, lengthOf(k), step.load(table, entry(k, k))));
    // Gauss-Jordan elimination; a Gram matrix needs no pivoting.
    step.loop(size, (k) => {
      const pivot = step.load(table, entry(k, k));
      const least = step.load(table, lengthOf(k)).mul(DEPENDENT * this.space.roundoff);
      const inverse = pivot.above(least).select(pivot.real().inverseOrZero(), 0);
      step.loop(k.neg().add(size), (offset) => {
        const column = k.add(offset).add(1);
        const factor = step.load(table, entry(k, column)).mul(inverse);
        step.loop(size, (row) => {
          const change = factor.mul(step.load(table, entry(row, k)));
          const at = entry(row, column);
          step.store(table, at, step.load(table, at).sub(change));
        });
        step.store(table, entry(k, column), factor);
      });
    });
  }

  coefficient(step: Step, index: number): Scalar {
    return step.load(this.table, this.size ** 2 + index);
  }

  /** result = columns·c, with the coefficients from `first` on. */
  combine(step: Step, result: Block, columns: Block, first: number = 0): void {
    const { table, size } = this;
    step.combine(result, columns, { table, offset: size * size + first, stride: size });
  }
}
