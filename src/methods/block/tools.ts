// What the block recurrences share.
import { BREAKDOWN } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import { Orthonormalizer } from '../../scheduler/orthonormalize.js';
import type { Scalar } from '../../scheduler/scalar.js';
import { SmallMatrices, type SmallMatrix } from '../../scheduler/small-matrix.js';
import type { Step } from '../../scheduler/step.js';
import type { RecurrenceSystem } from '../recurrence.js';

export class BlockTools {
  readonly small: SmallMatrices;
  readonly spare: Block;
  private readonly orthonormalizer: Orthonormalizer;
  private readonly unwanted: SmallMatrix;
  private readonly fullRank: Scalar;

  constructor(private readonly system: RecurrenceSystem) {
    const { space, r } = system;
    this.small = new SmallMatrices(space, r.count);
    this.spare = space.scratch('combination', r.rows, r.count);
    this.orthonormalizer = new Orthonormalizer(space, r.count, r.count);
    this.unwanted = this.small.create('R factor');
    this.fullRank = space.register();
  }

  /** Replaces W by the Q of W = QR. */
  orthonormalize(step: Step, W: Block, R: SmallMatrix = this.unwanted): void {
    this.orthonormalizer.record(step, W, R);
  }

  /** P = Z + P·C */
  redirect(step: Step, P: Block, Z: Block, C: SmallMatrix): void {
    step.combine(this.spare, P, C);
    step.sum(P, [1, Z], [1, this.spare]);
  }

  /** x += P·C and r −= V·C, where V = A·P. */
  move(step: Step, P: Block, V: Block, C: SmallMatrix): void {
    const { x, r, updateResidual, followed } = this.system;
    step.accumulate(x, 1, P, C);
    if (!followed) return step.accumulate(r, -1, V, C);
    step.combine(this.spare, V, C);
    updateResidual(step, [1, r], [-1, this.spare]);
  }

  /** Notes how many columns are in use, from a square matrix that has their rank. */
  countColumns(step: Step, G: SmallMatrix): void {
    this.small.solve(step, this.unwanted, G, undefined);
    step.assign(this.fullRank, this.small.rank.max(1));
  }

  /** X = factor·G⁻¹B, or a breakdown if G has lost rank. */
  solve(
    step: Step,
    ...operands: [X: SmallMatrix, G: SmallMatrix, B: SmallMatrix | undefined, factor?: number]
  ): void {
    this.small.solve(step, ...operands);
    step.stopIf(this.small.rank.below(this.fullRank), BREAKDOWN);
  }
}
