// Two relatives of CGLS, as Hämarik and Palm (2007) give them. Per step: 2 products.
import { Descent, type Fit } from '../methods/least-squares/cgls.js';
import type { Block } from '../scheduler/block.js';
import type { Step } from '../scheduler/step.js';

/** Conjugate gradients on AAᴴy = b, with x = Aᴴy. For exact data it minimizes the error. */
export class Cgme extends Descent {
  readonly fresh = this.fit.r;
  private readonly gradient = this.fit.space.block('gradient', this.p.rows);

  open(step: Step): void {
    this.forget(step);
  }

  advance(step: Step): void {
    const length = this.rho.div(step.dot(this.p, this.p).real());
    step.apply(this.q, this.fit.A, this.p);
    this.move(step, length);
  }

  redirect(step: Step): void {
    step.apply(this.gradient, this.fit.A.adjoint(), this.fresh);
    this.conjugate(step, this.fresh, () => this.gradient);
  }
}

/** Steps of a fixed length down the gradient. */
export class Landweber extends Descent {
  readonly fresh: Block = this.p;

  constructor(
    fit: Fit,
    private readonly stepSize: number,
  ) {
    super(fit);
  }

  open(step: Step): void {
    this.forget(step);
  }

  advance(step: Step): void {
    step.apply(this.q, this.fit.A, this.p);
    this.move(step, this.stepSize);
  }

  redirect(step: Step): void {
    step.apply(this.p, this.fit.A.adjoint(), this.fit.r);
    step.assign(this.rho, step.dot(this.p, this.p).real());
  }
}
