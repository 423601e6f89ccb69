// Judges iterates on the device, by the rules that src/problem/answer.ts has for arrays. The residual
// of the f32 iterate is recomputed in float pairs, and that alone gives the verdict.
import { BALANCED_SLACK } from '../../problem/answer.js';
import type { Operand } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { FrameMatrix } from './frame-matrix.js';

/** Removing the null space from a vector leaves so many of its roundoffs behind. */
const PROJECTION_ROUNDOFFS = 4;
const SMALLEST_TARGET = 1e-30;
/** A longer vector may have overflowed in its norm. */
const LONGEST = 1e18;
/** The residual of one solve with inverted blocks in f32 may be so many roundoffs of ‖A‖·‖x‖. */
const FACTOR_ROUNDOFFS = 1024;
/** Rounding dominates a residual whose square is this many times the forecast. */
const DOMINANCE = 4;

/** The norms of a residual: all of it, its part in the range, and that with the rows at like size. */
export interface Norms {
  readonly whole: Scalar;
  readonly plain: Scalar;
  readonly balanced: Scalar;
}

/** What is known of an iterate. Its `length` is in the residual's unit, and is 0 unless it is needed. */
export interface Measures extends Norms {
  readonly length: Operand;
}

export interface VerdictRules {
  /** If the caller has named the null space, only the part of b in the range counts. */
  readonly named: boolean;
  /** The tolerance bounds ‖r‖/(‖b‖ + ‖A‖·‖x‖), as in src/stopping/backward-error.ts. */
  readonly backwardError: boolean;
  /** Complete factors give the corrections, and one may be right although its rounding outweighs b. */
  readonly trustsFactors: boolean;
}

/** A correction, cut to its `length`, as far as can be told before it is added to x. */
export interface Forecast {
  readonly length: Scalar;
  /** The square of the residual that it would leave if x were not rounded. */
  readonly left: Scalar;
  /** Rounding alone explains a balanced residual below this. */
  readonly noise: Operand;
}

export class DeviceVerdict {
  readonly rtol: Scalar;
  readonly atol: Scalar;
  /** These three are neighbours, and make up a frame's status. */
  readonly converged: Scalar;
  readonly iterations: Scalar;
  readonly relativeResidual: Scalar;
  /** Whether the residual meets the tolerance. The backward error may meet it long before. */
  readonly reached: Scalar;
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
  /** The length of the current iterate, and the residual that each unit of it allows. */
  private readonly length: Scalar;
  private readonly perLength: Scalar;
  /** The size of the matrix's rows, times their weights. */
  private readonly rowSize: Scalar;

  constructor(
    private readonly space: Workspace,
    private readonly matrix: FrameMatrix,
    private readonly b: Block,
    private readonly rules: VerdictRules,
  ) {
    [this.converged, this.iterations, this.relativeResidual] = space.registers(3);
    [this.rtol, this.atol, this.reached] = space.registers(3);
    [this.length, this.perLength, this.rowSize] = space.registers(3);
    [this.shortfall, this.outside, this.unit, this.inverseUnit] = space.registers(4);
    [this.ofB, this.target, this.current] = [0, 1, 2].map(() => ({
      plain: space.register(),
      balanced: space.register(),
    }));
    this.weights = matrix.weights && space.block('weights for this b', b.rows);
    this.aimWeights = matrix.weights && space.block('weights to aim by', b.rows);
    this.aim = space.register();
  }

  /** Scales b like the matrix, and sets the targets for it. It overwrites the other two vectors. */
  takeB(step: Step, inRange: Block, rest: Block): void {
    const { b, matrix, weights, ofB, target, inverseUnit } = this;
    const { named, backwardError } = this.rules;
    step.sum(b, [matrix.scale, b]);
    step.assign(this.unit, step.absoluteSum(b));
    step.assign(inverseUnit, this.unit.inverseOrZero());
    step.sum(inRange, [inverseUnit, b]);
    step.assign(this.rowSize, 1);
    if (backwardError) step.assign(this.perLength, this.rtol.mul(matrix.frobenius(step)));
    let penalized: Scalar | undefined;
    if (weights && matrix.weights) {
      // Squares of the weighted residual then stay within f32, whichever rows hold b.
      step.multiply(rest, matrix.weights, inRange);
      const [weighted, all] = [rest, matrix.weights].map((v) => step.absoluteSum(v));
      step.assign(this.rowSize, weighted.max(1).inverseOrZero());
      step.sum(weights, [this.rowSize, matrix.weights]);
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
  residual(step: Step, r: Block, x: Block): Measures {
    const { backwardError, trustsFactors } = this.rules;
    let length: Operand = 0;
    if (backwardError || trustsFactors) {
      step.sum(r, [this.inverseUnit, x]);
      length = lengthOf(step, r);
    }
    this.matrix.A.residual(step, r, x, this.b, true);
    step.sum(r, [this.inverseUnit, r]);
    return { ...this.measure(step, r), length };
  }

  /** Makes an iterate the current one, and gives the verdict on it. */
  accept(step: Step, norms: Measures): void {
    const { ofB, current } = this;
    step.assign(current.plain, norms.plain);
    step.assign(current.balanced, norms.balanced);
    const relative = (this.rules.named ? norms.plain : norms.whole).mul(ofB.plain.inverseOrZero());
    step.assign(this.relativeResidual, this.canJudge().select(relative, 1));
    step.assign(this.shortfall, norms.balanced.mul(ofB.balanced.inverseOrZero()));
    step.assign(this.length, norms.length);
    step.assign(this.reached, this.passes(norms));
    const allowance = this.rules.backwardError && this.perLength.mul(norms.length);
    step.assign(this.converged, allowance ? this.passes(norms, allowance) : this.reached);
  }

  /**
   * A few steps of CG may raise the residual. Dropping such a correction would leave a warm start stuck
   * for good, so it is cut to the length that lowers the residual most, unless only rounding raised it.
   */
  forecast(step: Step, r: Block, correction: Block, image: Block): Forecast {
    const { current } = this;
    const product = (v: Block): Scalar[] =>
      [undefined, this.weights].map((weights) => step.dot(image, v, weights));
    const [gains, energies] = [product(r), product(image)];
    const noise = this.rules.trustsFactors
      ? lengthOf(step, correction)
          .add(this.length)
          .mul(this.rowSize)
          .mul(FACTOR_ROUNDOFFS * this.space.roundoff)
      : undefined;
    const [gain, energy] = [this.joined(gains), this.joined(energies)];
    const best = gain.divOrZero(energy);
    let length = best.below(0.5).select(best, 1);
    if (noise) {
      const change = energies[1].sub(gains[1].mul(2));
      const whole = current.balanced.mul(current.balanced).add(change).sqrt();
      length = whole.below(noise).select(1, length);
    }
    const left = length.mul(energy).sub(gain.mul(2)).mul(length).add(this.squared(current));
    return { length, left, noise: noise ?? 0 };
  }

  /** Whether an iterate's residual is better than the current one. One that is not finite never is. */
  improves(norms: Norms): Scalar {
    return this.squared(norms).below(this.squared(this.current)).max(this.passes(norms));
  }

  /** Whether a correction did its work, and its residual is only that of rounding x to f32. */
  isAtFloor(norms: Norms, { left, noise }: Forecast): Scalar {
    const bound = left.mul(DOMINANCE);
    const hidden = bound.below(this.squared(this.current)).mul(bound.below(this.squared(norms)));
    return hidden.max(norms.balanced.below(noise)).mul(norms.whole.below(LONGEST));
  }

  private squared({ plain, balanced }: Omit<Norms, 'whole'>): Scalar {
    return this.joined([plain.mul(plain), balanced.mul(balanced)]);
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

  /** The `allowance` for a backward error stands in for the test of the balanced residual. */
  private passes({ whole, plain, balanced }: Norms, allowance?: Scalar): Scalar {
    const { target } = this;
    const everyRow =
      this.weights && !allowance ? balanced.below(target.balanced.mul(BALANCED_SLACK)) : 1;
    const bound = allowance?.add(target.plain) ?? target.plain;
    return (this.rules.named ? plain : whole).below(bound).mul(this.canJudge()).mul(everyRow);
  }

  /** A nonzero b whose size has no inverse in f32 must not pass for zero, nor an invalid matrix for another. */
  private canJudge(): Scalar {
    const fits = this.unit.select(this.inverseUnit.above(0), 1);
    return this.matrix.invalid?.select(0, fits) ?? fits;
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

function lengthOf(step: Step, v: Block): Scalar {
  const length = step.norm(v);
  return length.below(LONGEST).select(length, 0);
}
