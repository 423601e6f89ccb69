import type { Table, TableMatrix } from '../backends/program.js';
import type { Block } from './block.js';
import type { Operator } from './operator.js';
import type { Scalar } from './scalar.js';
import type { Step } from './step.js';
import type { Workspace } from './workspace.js';

const BLOCK_PASSES = 4;

/** The inner product xᴴMy, and room for M times a block. */
export interface Metric {
  readonly M: Operator;
  readonly image: Block;
}

/**
 * Block Gram-Schmidt and block QR in one, without a readback.
 *
 * A pass forms [V W]ᴴW in one batched reduction. With C = VᴴW, the projected block has the Gram
 * matrix WᴴW − CᴴC, whose Cholesky factor R gives W ← (W − VC)R⁻¹. Two passes always run.
 *
 * Plain Cholesky QR fails on dependent columns. Here a column whose pivot drowns in rounding is
 * only projected and rescaled, and the next pass sees what is left of it at full precision.
 * Passes three and four run only when the one before asks for it. A column that is still
 * dependent in the last pass becomes zero.
 */
export class Orthonormalizer {
  private readonly work: Table;
  private readonly again: Scalar[];

  constructor(
    space: Workspace,
    maxColumns: number,
    private readonly width: number,
    /** How far from orthogonal a column may stay, if that saves the last update. */
    private readonly slack: number = 0,
    private readonly metric?: Metric,
  ) {
    this.work = space.table('Gram matrix', maxColumns * width);
    this.again = space.registers(BLOCK_PASSES);
  }

  /**
   * `basis` is [V W], where each column of V is orthonormal or zero. Replaces W by Q and writes
   * H, so that W = [V Q]·H.
   */
  record(step: Step, basis: Block, H: TableMatrix): void {
    const known = basis.count - this.width;
    const [V, W] = [basis.columns(0, known), basis.columns(known, basis.count)];
    const coefficients = { table: this.work, offset: 0, stride: basis.count };
    const passes = this.width === 1 ? 2 : BLOCK_PASSES;
    const pass = (index: number, again: Scalar): void => {
      const [first, last] = [index === 0, index === passes - 1];
      const factorization = { total: H, first, last, again, negligible: first ? 0 : this.slack };
      if (this.metric) step.apply(this.metric.image, this.metric.M, W);
      const right = this.metric?.image ?? W;
      step.stage({ kind: 'gram', target: coefficients, left: basis, right, factorization });
      step.stage({ kind: 'combine', mode: 'project', target: W, basis: V, coefficients });
    };
    pass(0, this.again[0]);
    pass(1, this.again[1]);
    for (let index = 2; index < passes; index++) {
      step.when(this.again[index - 1], 1, () => pass(index, this.again[index]));
    }
    // The extra passes have gates of their own, which must be shut if the caller's closes.
    if (passes > 2) for (const flag of this.again) step.assign(flag, 0);
  }
}
