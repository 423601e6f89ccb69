import type { Operand } from '../../backends/program.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { type FormStep, twoSidedStep } from './form.js';

/** The terms of factor·(T⁻¹)₁₁ for a tridiagonal T that grows, from its LDU factors. */
export class TridiagonalCorner {
  private readonly factor: Scalar;
  /** The latest entries of L⁻¹e₁ and of e₁ᵀU⁻¹, up to a common sign. */
  private readonly left: Scalar;
  private readonly right: Scalar;
  /** What elimination takes from the next diagonal entry. */
  private readonly fill: Scalar;

  constructor(space: Workspace) {
    [this.factor, this.left, this.right, this.fill] = Array.from({ length: 4 }, () =>
      space.register(),
    );
  }

  start(step: Step, factor: Operand): void {
    step.assign(this.factor, factor);
    step.assign(this.left, 1);
    step.assign(this.right, 1);
    step.assign(this.fill, 0);
  }

  /** Takes a diagonal entry, and the entries below it and to its right. */
  append(step: Step, diagonal: Scalar, below: Scalar, beside: Scalar): FormStep {
    const { factor, left, right, fill } = this;
    const pivot = diagonal.sub(fill);
    const term = factor.mul(left).div(pivot).mul(right);
    step.assign(left, left.mul(below).div(pivot));
    step.assign(right, right.mul(beside).div(pivot));
    step.assign(fill, below.mul(beside).div(pivot));
    return twoSidedStep(term, left.abs(), right.abs());
  }
}
