// The left half of three-term two-sided Lanczos: the vectors w, scaled so that wᴴv = 1.
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import { blocksLike, preconditioned, type System } from '../system.js';
import { obliqueDot } from './shadow.js';

export function adjointSystem({ space, A, M }: System): System {
  return { space, A: A.adjoint(), M: M?.adjoint() };
}

/** The process runs on A·M⁻¹, and from M⁻ᴴ·shadow, as preconditioned BiCG does. */
export class DualBasis {
  /** Read by `start` only. */
  readonly shadow: Block;
  readonly w: Block;
  /** The entry of T above the next diagonal one. */
  readonly above: Scalar;
  /** Whether the latest w is orthogonal to its v. The step that found this is still valid. */
  readonly broken: Scalar;
  private readonly wOld: Block;
  private readonly below: Scalar;
  private readonly adjoint: System;
  private readonly precondition: (step: Step, x: Block) => Block;

  constructor(system: System, like: Block) {
    const { space } = system;
    [this.shadow, this.w, this.wOld] = blocksLike(space, like, 'shadow', 'w', 'previous w');
    [this.above, this.broken, this.below] = space.registers(3);
    this.adjoint = adjointSystem(system);
    this.precondition = preconditioned(this.adjoint, like);
  }

  start(step: Step, v: Block): void {
    const z = this.precondition(step, this.shadow);
    step.sum(this.w, [this.pair(step, z, v).conj().inverseOrZero(), z]);
    step.zero(this.wOld);
    for (const register of [this.above, this.below]) step.assign(register, 0);
  }

  /** Forms the next w but for its scale, and gives its inner product with `next`. */
  expand(step: Step, diagonal: Scalar, next: Block): Scalar {
    const { shadow: rest, w, wOld } = this;
    step.apply(rest, this.adjoint.A, w);
    const image = this.precondition(step, rest);
    step.sum(rest, [1, image], [diagonal.conj().neg(), w], [this.below.conj().neg(), wOld]);
    return this.pair(step, rest, next);
  }

  /** `product` is that of the new w with the new v, which has `below` as its entry in T. */
  shift(step: Step, product: Scalar, below: Scalar): void {
    step.assign(this.above, product);
    step.assign(this.below, below);
    step.copy(this.wOld, this.w);
    step.sum(this.w, [product.conj().inverseOrZero(), this.shadow]);
  }

  private pair(step: Step, left: Block, right: Block): Scalar {
    const { product, vanishes } = obliqueDot(step, this.adjoint.space, left, right);
    step.assign(this.broken, vanishes);
    return product;
  }
}
