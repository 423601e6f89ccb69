import type { Operand } from '../../backends/program.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { TridiagonalColumn } from '../hermitian/tridiagonal-minimizer.js';

/** The terms of factor·(T⁻¹)₁₁ for a tridiagonal T that grows, from its LU factors. */
export class TridiagonalCorner {
  private readonly factor: Scalar;
  /** Up to a common sign, the next entry of L⁻¹e₁ and the latest of e₁ᵀU⁻¹. */
  private readonly left: Scalar;
  private readonly right: Scalar;
  /** The latest entry of L. */
  private readonly multiplier: Scalar;
  private readonly first: Scalar;

  constructor(space: Workspace) {
    [this.factor, this.left, this.right, this.multiplier, this.first] = space.registers(5);
  }

  start(step: Step, factor: Operand): void {
    step.assign(this.factor, factor);
    for (const register of [this.left, this.first]) step.assign(register, 1);
    for (const register of [this.right, this.multiplier]) step.assign(register, 0);
  }

  /** `primal` is the reduction of the residual; `dual` gives its twin, times the next `above`. */
  append(
    step: Step,
    { above, diagonal, below }: Pick<TridiagonalColumn, 'above' | 'diagonal' | 'below'>,
  ): Record<'term' | 'primal' | 'dual', Scalar> {
    const { factor, left, right, multiplier, first } = this;
    const pivot = diagonal.sub(multiplier.mul(above));
    step.assign(right, right.mul(above).add(first).div(pivot));
    step.assign(multiplier, below.div(pivot));
    const term = factor.mul(left).mul(right);
    step.assign(left, left.mul(multiplier));
    step.assign(first, 0);
    return { term, primal: left.abs(), dual: right.abs() };
  }
}
