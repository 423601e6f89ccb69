// The three-term Lanczos process for Hermitian A, in the inner product of M⁻¹. With `skew` it is
// for an A whose Hermitian part is M, and T is the identity plus a skew-Hermitian matrix.
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import { blocksLike, preconditioned, type System } from '../system.js';
import type { TridiagonalColumn } from './tridiagonal-minimizer.js';

export class HermitianLanczos {
  /** The latest basis vector. */
  readonly v: Block;
  /** The one before, which is free between `expand` and `shift`. */
  readonly spare: Block;
  /** M⁻¹v */
  private readonly z: Block;
  private readonly rest: Block;
  /** Kept negated, so that no scalar work comes between the product and its update. */
  private readonly minusBeta: Scalar;
  private readonly precondition: (step: Step, x: Block) => Block;
  private preconditionedRest: Block;

  constructor(
    private readonly system: System,
    private readonly r: Block,
    private readonly skew: boolean = false,
  ) {
    const { space, M } = system;
    [this.v, this.spare, this.rest] = blocksLike(space, r, 'v', 'previous v', 'q');
    this.z = M ? space.block('z', r.rows, r.count) : this.v;
    this.minusBeta = space.register();
    this.precondition = preconditioned(system, r);
    this.preconditionedRest = this.rest;
  }

  /** Starts from r, and gives its length. */
  start(step: Step): Scalar {
    const u = this.precondition(step, this.r);
    const length = step.dot(this.r, u).sqrt();
    step.assign(this.minusBeta, 0);
    this.normalize(step, this.r, u, length);
    step.zero(this.spare);
    return length;
  }

  expand(step: Step): TridiagonalColumn {
    const { v, z, rest, minusBeta } = this;
    step.apply(rest, this.system.A, z);
    step.axpy(rest, minusBeta, this.spare);
    const product = step.dot(z, rest);
    const diagonal = this.skew ? product : product.real();
    step.axpy(rest, diagonal.neg(), v);
    this.preconditionedRest = this.precondition(step, rest);
    const below = step.dot(rest, this.preconditionedRest).sqrt();
    const above = minusBeta.neg();
    step.assign(minusBeta, this.skew ? below : below.neg());
    return { above, diagonal, below, z, rest };
  }

  /** Makes the rest of the column the next basis vector. */
  shift(step: Step, { below }: TridiagonalColumn): void {
    step.copy(this.spare, this.v);
    this.normalize(step, this.rest, this.preconditionedRest, below);
  }

  private normalize(step: Step, vector: Block, image: Block, length: Scalar): void {
    const scale = length.inverseOrZero();
    step.sum(this.v, [scale, vector]);
    if (this.system.M) step.sum(this.z, [scale, image]);
  }
}
