// Judges iterates on the device, by the rules that src/problem/answer.ts has for arrays. The residual
// of the f32 iterate is recomputed in float pairs, and that alone gives the verdict.
import { BALANCED_SLACK } from '../../problem/answer.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { FrameMatrix } from './frame-matrix.js';

/** Removing the null space from a vector leaves so many of its roundoffs behind. */
const PROJECTION_ROUNDOFFS = 4;
const SMALLEST_TARGET = 1e-30;

/** The norms of a residual: all of it, its part in the range, and that with the rows at like size. */
export interface Norms {
  readonly whole: Scalar;
  readonly plain: Scalar;
  readonly balanced: Scalar;
}

export class DeviceVerdict {
  readonly rtol: Scalar;
  readonly atol: Scalar;
  readonly converged: Scalar;
  readonly relativeResidual: Scalar;
  /** The relative size of what is still to be solved for, and of what cannot be. */
  readonly shortfall: Scalar;
  readonly outside: Scalar;
  /** Residuals are in units of this, the sum of the sizes of b's entries. */
  readonly unit: Scalar;
  /** A residual meets both the plain and the balanced target once its norm in `aimWeights` is below this. */
  readonly aim: Scalar;
  readonly aimWeights: Block | undefined;

  /** The weights of the rows, in a size that suits this b. */
  private readonly weights: Block | undefined;
  private readonly inverseUnit: Scalar;
  /** The norms of b, those to reach, and those of the iterate that was last accepted. */
  private readonly ofB: Omit<Norms, 'whole'>;
  private readonly target: Omit<Norms, 'whole'>;
  private readonly current: Omit<Norms, 'whole'>;
  private readonly exact: Block;

  /** If the caller has `named` the null space, only the part of b in the range counts. */
  constructor(
    private readonly space: Workspace,
    private readonly matrix: FrameMatrix,
    private readonly b: Block,
    private readonly named: boolean,
  ) {
    [this.rtol, this.atol, this.converged, this.relativeResidual] = space.registers(4);
    [this.shortfall, this.outside, this.unit, this.inverseUnit] = space.registers(4);
    [this.ofB, this.target, this.current] = [0, 1, 2].map(() => ({
      plain: space.register(),
      balanced: space.register(),
    }));
    this.weights = matrix.weights && space.block('weights for this b', b.rows);
    this.aimWeights = matrix.weights && space.block('weights to aim by', b.rows);
    this.aim = space.register();
    this.exact = space.block('residual', b.rows, 1, { precise: true });
  }

  /** Scales b like the matrix, and sets the targets for it. It overwrites the other two vectors. */
  takeB(step: Step, inRange: Block, rest: Block): void {
    const { b, matrix, weights, ofB, target, inverseUnit, named } = this;
    step.sum(b, [matrix.scale, b]);
    step.assign(this.unit, step.absoluteSum(b));
    step.assign(inverseUnit, this.unit.inverseOrZero());
    step.sum(inRange, [inverseUnit, b]);
    let penalized: Scalar | undefined;
    if (weights && matrix.weights) {
      // Squares of the weighted residual then stay within f32, whichever rows hold b.
      step.multiply(rest, matrix.weights, inRange);
      const [weighted, all] = [rest, matrix.weights].map((v) => step.absoluteSum(v));
      step.sum(weights, [weighted.max(1).inverseOrZero(), matrix.weights]);
      penalized = all.above(weighted.mul(BALANCED_SLACK ** 2 * b.rows));
    }
    if (matrix.toRange) step.copy(rest, inRange);
    const { whole, plain, balanced } = this.measure(step, inRange);
    step.assign(ofB.plain, named ? plain : whole);
    step.assign(ofB.balanced, balanced);
    if (matrix.toRange) {
      const balancedWhole = step.norm(rest, weights);
      step.axpy(rest, -1, inRange);
      if (!named) step.assign(this.outside, step.norm(rest).divOrZero(whole));
      // If only rounding errors are left of b, there is nothing to solve for.
      const lost = balanced.below(balancedWhole.mul(PROJECTION_ROUNDOFFS * this.space.roundoff));
      step.assign(ofB.plain, lost.select(whole, ofB.plain));
      step.assign(ofB.balanced, lost.select(balancedWhole, balanced));
    }
    const absolute = this.atol.mul(matrix.scale).mul(inverseUnit);
    step.assign(target.plain, ofB.plain.mul(this.rtol).max(absolute).max(SMALLEST_TARGET));
    const balancedTarget = target.plain.mul(ofB.balanced.divOrZero(ofB.plain));
    step.assign(target.balanced, balancedTarget.max(SMALLEST_TARGET));
    this.takeAim(step, penalized, rest);
  }

  /** Leaves in r the part of x's residual that a correction can remove. */
  residual(step: Step, r: Block, x: Block): Norms {
    this.matrix.A.residual(step, this.exact, x, this.b);
    step.sum(r, [this.inverseUnit, this.exact]);
    return this.measure(step, r);
  }

  /** Makes an iterate the current one, and gives the verdict on it. */
  accept(step: Step, norms: Norms): void {
    const { ofB, current } = this;
    step.assign(current.plain, norms.plain);
    step.assign(current.balanced, norms.balanced);
    const relative = (this.named ? norms.plain : norms.whole).mul(ofB.plain.inverseOrZero());
    step.assign(this.relativeResidual, this.unitFits().select(relative, 1));
    step.assign(this.shortfall, norms.balanced.mul(ofB.balanced.inverseOrZero()));
    step.assign(this.converged, this.passes(norms));
  }

  /** The factor on `image` that takes the most off r, in the norm by which iterates are compared. */
  bestLength(step: Step, r: Block, image: Block): Scalar {
    const product = (v: Block): Scalar[] =>
      [undefined, this.weights].map((weights) => step.dot(image, v, weights));
    const [gains, energies] = [product(r), product(image)];
    return this.joined(gains).divOrZero(this.joined(energies));
  }

  /** Whether an iterate is to be preferred to the current one. One that is not finite never is. */
  improves(norms: Norms): Scalar {
    const [next, current] = [norms, this.current].map(({ plain, balanced }) =>
      this.joined([plain.mul(plain), balanced.mul(balanced)]),
    );
    return next.below(current).max(this.passes(norms));
  }

  /** A b that is `penalized` lies in heavy rows, as boundary values do, and needs a lower aim. */
  private takeAim(step: Step, penalized: Scalar | undefined, spare: Block): void {
    const { ofB, target, weights, aimWeights, matrix } = this;
    // The part of b outside the range uses up some of the tolerance, unless it exceeds all of it.
    const share = this.outside.mul(ofB.plain).divOrZero(target.plain);
    const plain = share.below(1).select(share.mul(share).neg().add(1).sqrt(), 1).mul(target.plain);
    if (!penalized || !weights || !aimWeights || !matrix.weights) {
      step.assign(this.aim, plain.below(target.balanced).select(plain, target.balanced));
      return;
    }
    step.assign(this.aim, target.balanced.mul(penalized.select(1 / BALANCED_SLACK, 1)));
    const least = this.aim.divOrZero(plain);
    // This gives ones, but for the padding, and then max(w, least) = w + (|w − least| − (w − least))/2.
    step.map(spare, 'inverse', matrix.weights);
    step.multiply(spare, matrix.weights, spare);
    step.sum(spare, [1, weights], [least.neg(), spare]);
    step.map(aimWeights, 'abs', spare);
    step.sum(aimWeights, [0.5, aimWeights], [-0.5, spare], [1, weights]);
  }

  /** Adds a plain and a balanced inner product, each in proportion to its tolerance. */
  private joined([plain, balanced]: readonly Scalar[]): Scalar {
    if (!this.weights) return plain.real();
    const share = this.ofB.plain.divOrZero(this.ofB.balanced.mul(BALANCED_SLACK));
    return plain.add(balanced.mul(share).mul(share)).real();
  }

  private passes({ whole, plain, balanced }: Norms): Scalar {
    const { target } = this;
    const everyRow = this.weights ? balanced.below(target.balanced.mul(BALANCED_SLACK)) : 1;
    return (this.named ? plain : whole).below(target.plain).mul(this.unitFits()).mul(everyRow);
  }

  /** A nonzero b whose size has no inverse in f32 must not pass for zero. */
  private unitFits(): Scalar {
    return this.unit.select(this.inverseUnit.above(0), 1);
  }

  /** Leaves in v its part in the range. */
  private measure(step: Step, v: Block): Norms {
    const { toRange } = this.matrix;
    const whole = step.norm(v);
    toRange?.(step, v);
    const plain = toRange ? step.norm(v) : whole;
    return { whole, plain, balanced: this.weights ? step.norm(v, this.weights) : plain };
  }
}
