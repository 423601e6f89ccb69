// The inner products that two-sided methods divide by.
import { BREAKDOWN } from '../../backends/program.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';

/** leftᴴ·right, and whether it is rounding noise. An angle tells that, so the test has no units. */
export function obliqueDot(
  step: Step,
  { roundoff }: Workspace,
  left: Block,
  right: Block,
  leftNorm?: Scalar,
): { product: Scalar; vanishes: Scalar } {
  const product = step.dot(left, right);
  const noise = step.norm(right).mul(leftNorm ?? step.norm(left));
  return { product, vanishes: product.abs().above(noise.mul(roundoff)).not() };
}

/** The same product, which ends the method with a breakdown if it is noise. */
export function pivotDot(...[step, ...rest]: Parameters<typeof obliqueDot>): Scalar {
  const { product, vanishes } = obliqueDot(step, ...rest);
  step.stopIf(vanishes, BREAKDOWN);
  return product;
}

/** The fixed shadow vector of a product method, and its ρ. */
export class Shadow {
  readonly vector: Block;
  readonly rho: Scalar;
  private readonly norm: Scalar;

  constructor(
    private readonly space: Workspace,
    private readonly r: Block,
  ) {
    this.vector = space.block('shadow', r.rows, r.count);
    [this.rho, this.norm] = space.registers(2);
  }

  start(step: Step): void {
    step.assign(this.rho, step.dot(this.vector, this.r));
    step.assign(this.norm, step.norm(this.vector));
  }

  /** BiCG's α, from the image of the search direction. */
  stepLength(step: Step, image: Block): Scalar {
    return this.rho.div(pivotDot(step, this.space, this.vector, image, this.norm));
  }

  /** Renews ρ, and gives the new over the old. */
  ratio(step: Step, residual: Block = this.r): Scalar {
    const next = pivotDot(step, this.space, this.vector, residual, this.norm);
    const ratio = next.div(this.rho);
    step.assign(this.rho, next);
    return ratio;
  }
}
