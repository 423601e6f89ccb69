// CGLS: conjugate gradients on (AᴴA + μI)x = Aᴴb without forming AᴴA.
// The gradient is computed afresh from r at each step, since its own recurrence diverges in f32.
// Storage: x, p and s, of the length of x; r and q, of the length of b. Per step: 2 products.
import type { Block } from '../../scheduler/block.js';
import type { Operator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';

/** An iterate and its residual, which a method moves together. */
export interface Fit {
  readonly space: Workspace;
  readonly A: Operator;
  readonly x: Block;
  readonly r: Block;
}

/** What the methods share that step along p: x += αp and r −= αq, where q = Ap. */
export abstract class Descent {
  /** The vector that extends the Krylov basis. */
  abstract readonly fresh: Block;
  readonly p: Block;
  readonly q: Block;
  /** The length α of the latest step. */
  readonly length: Scalar;
  /** The squared norm of the vector that p was last made from. */
  readonly rho: Scalar;

  constructor(readonly fit: Fit) {
    const { space, x, r } = fit;
    this.p = space.block('p', x.rows);
    this.q = space.block('q', r.rows);
    [this.length, this.rho] = space.registers(2);
  }

  /** Makes the first `fresh` vector. */
  abstract open(step: Step): void;
  /** Moves along p, and makes the next `fresh` vector. */
  abstract advance(step: Step): void;
  /** Makes the next p. */
  abstract redirect(step: Step): void;

  protected forget(step: Step): void {
    for (const register of [this.length, this.rho]) step.assign(register, 0);
    step.zero(this.p);
    step.zero(this.q);
  }

  protected move(step: Step, length: Scalar | number): void {
    step.assign(this.length, length);
    const back = this.length.neg();
    step.axpy(this.fit.x, this.length, this.p);
    step.axpy(this.fit.r, back, this.q);
  }

  /** p = direction + σp, where σ is the ratio of `source` times its `image` to the one before. */
  protected conjugate(
    step: Step,
    source: Block,
    direction: () => Block,
    image: Block = source,
  ): void {
    const next = step.dot(source, image).real();
    const sigma = next.divOrZero(this.rho);
    step.assign(this.rho, next);
    step.xpay(this.p, direction(), sigma);
  }
}

export interface CglsTerms {
  readonly mu?: Scalar | undefined;
  /** Added to the gradient. */
  readonly offset?: Block;
  /** C, for the preconditioner CCᴴ. */
  readonly factor?: Operator | undefined;
  /** The preconditioner itself, in place of a factor. */
  readonly inverse?: Operator | undefined;
}

export class Cgls extends Descent {
  /** Cᴴ times the gradient Aᴴr − μx. */
  readonly fresh: Block;
  /** pᴴ(AᴴA + μI)p for the latest step. */
  readonly curvature: Scalar;
  private readonly spare: Block;
  private z: Block | undefined;

  constructor(
    fit: Fit,
    private readonly terms: CglsTerms = {},
  ) {
    super(fit);
    this.fresh = fit.space.block('s', fit.x.rows);
    this.curvature = fit.space.register();
    this.spare = terms.factor ? fit.space.block('spare', fit.x.rows) : this.fresh;
  }

  open(step: Step): void {
    this.forget(step);
    this.gradient(step);
  }

  advance(step: Step): void {
    const { p, q } = this;
    // With an offset, the gradient sinks into its own rounding error long before r is small. Only
    // a true line search then keeps the steps from growing.
    const slope = this.terms.offset ? step.dot(p, this.fresh).real() : this.rho;
    step.apply(q, this.fit.A, p);
    let curvature = step.dot(q, q).real();
    if (this.terms.mu) curvature = curvature.add(step.dot(p, p).real().mul(this.terms.mu));
    step.assign(this.curvature, curvature);
    this.move(step, slope.div(curvature));
    this.gradient(step);
  }

  redirect(step: Step): void {
    const { inverse } = this.terms;
    if (inverse) {
      const z = (this.z ??= this.fit.space.scratch('preconditioned gradient', this.fresh.rows));
      step.apply(z, inverse, this.fresh);
      return this.conjugate(step, this.fresh, () => z, z);
    }
    this.conjugate(step, this.fresh, () => {
      this.terms.factor?.record(step, this.spare, this.fresh);
      return this.spare;
    });
  }

  private gradient(step: Step): void {
    const { A, x, r } = this.fit;
    const { mu, offset, factor } = this.terms;
    step.apply(this.spare, A.adjoint(), r);
    if (offset) step.axpy(this.spare, 1, offset);
    if (mu) step.axpy(this.spare, mu.neg(), x);
    factor?.adjoint().record(step, this.fresh, this.spare);
  }
}
