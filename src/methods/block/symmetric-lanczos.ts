// Block Lanczos for A = Aᵀ and M = Mᵀ, in the bilinear form xᵀM⁻¹y, which needs no second basis.
import type { Block } from '../../scheduler/block.js';
import type { SmallMatrix } from '../../scheduler/small-matrix.js';
import type { Step } from '../../scheduler/step.js';
import type { RecurrenceSystem } from '../recurrence.js';
import { blocksLike } from '../system.js';
import type { BlockTools } from './tools.js';

/** A block of the basis, with Z = M⁻¹V and gamma = VᵀZ. */
interface BasisBlock {
  readonly V: Block;
  readonly Z: Block;
  readonly gamma: SmallMatrix;
}

/** A·Z = previous·above + V·diagonal + next·below. */
export class SymmetricLanczos {
  readonly above: SmallMatrix;
  readonly diagonal: SmallMatrix;
  readonly below: SmallMatrix;
  readonly current: BasisBlock;
  readonly next: Block;
  private readonly previous: BasisBlock;
  private readonly work: SmallMatrix[];

  /**
   * The `modified` process of Kozlov (2025) makes each block orthonormal and projects twice. The
   * original of Boyse and Seidl (1996) makes its columns orthogonal in the bilinear form.
   */
  constructor(
    private readonly system: RecurrenceSystem,
    private readonly tools: BlockTools,
    private readonly modified: boolean,
  ) {
    const { space, M, r } = system;
    [this.current, this.previous] = ['v', 'previous v'].map((label) => {
      const [V, Z = V] = blocksLike(space, r, label, ...(M ? [`M⁻¹${label}`] : []));
      return { V, Z, gamma: tools.small.create('gamma') };
    });
    [this.next] = blocksLike(space, r, 'next v');
    [this.above, this.diagonal, this.below] = tools.small.squares('above', 'diagonal', 'below');
    this.work = tools.small.squares('projection', 'second factor');
  }

  /** Afterwards r = V·below. */
  start(step: Step): void {
    const { current, tools } = this;
    step.zero(current.V);
    step.zero(current.Z);
    tools.small.zero(step, current.gamma);
    step.copy(this.next, this.system.r);
    this.normalize(step, this.below);
    this.shift(step);
    tools.countColumns(step, current.gamma);
  }

  expand(step: Step): void {
    const { above, diagonal, below, next, current, previous, tools } = this;
    const { small } = tools;
    const [projection, factor] = this.work;
    step.apply(next, this.system.A, current.Z);
    small.product(step, projection, below.transpose, current.gamma);
    small.solve(step, above, previous.gamma, projection);
    step.accumulate(next, -1, previous.V, above);
    step.gram(diagonal, current.Z, next, true);
    tools.solve(step, diagonal, current.gamma, diagonal);
    step.accumulate(next, -1, current.V, diagonal);
    this.normalize(step, below);
    if (!this.modified) return;
    for (const [level, entry] of [
      [current, diagonal],
      [previous, above],
    ] as const) {
      step.gram(projection, level.Z, next, true);
      small.solve(step, projection, level.gamma, projection);
      small.addProduct(step, entry, projection, below);
      step.accumulate(next, -1, level.V, projection);
    }
    this.normalize(step, factor);
    small.product(step, projection, factor, below);
    small.copy(step, below, projection);
  }

  shift(step: Step): void {
    const { current, previous, tools } = this;
    const { M } = this.system;
    step.copy(previous.V, current.V);
    step.copy(current.V, this.next);
    if (M) {
      step.copy(previous.Z, current.Z);
      step.apply(current.Z, M, current.V);
    }
    tools.small.copy(step, previous.gamma, current.gamma);
    step.gram(current.gamma, current.V, current.Z, true);
  }

  /** Factors `next`, and leaves there columns of length 1. */
  private normalize(step: Step, R: SmallMatrix): void {
    const { next, tools } = this;
    if (this.modified) return tools.orthonormalize(step, next, R);
    const [squares] = this.work;
    tools.small.zero(step, R);
    for (let j = 0; j < next.count; j++) {
      const [done, w] = [next.columns(0, j), next.column(j)];
      const column = R.part(0, j, j + 1, 1);
      if (j > 0) {
        step.gram(column, done, w, true);
        step.loop(j, (i) => {
          const at = i.add(column.offset);
          step.store(R.table, at, step.load(R.table, at).divOrZero(step.load(squares.table, i)));
        });
        step.accumulate(w, -1, done, column);
      }
      const length = step.norm(w);
      step.store(R.table, column.offset + j, length);
      step.sum(w, [length.inverseOrZero(), w]);
      step.gram(squares.part(j, 0, 1, 1), w, w, true);
    }
  }
}
