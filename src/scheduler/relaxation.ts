// Steps x ← x + ω·D⁻¹(b − Ax), one dispatch each. With the reciprocal roots of a polynomial as
// weights they apply that polynomial; with weights of 1 they are Jacobi sweeps.
import type { Block } from './block.js';
import type { MatrixOperator, Operator } from './operator.js';
import type { Step } from './step.js';

export class Relaxation {
  constructor(
    readonly A: MatrixOperator,
    private readonly inverseDiagonal: Operator,
    readonly weights: readonly number[],
    /** An inverse that is a matrix cannot work in place, and takes its argument from here. */
    private readonly residual?: Block,
  ) {}

  /** Starts from zero and ends in x. */
  fromZero(step: Step, x: Block, b: Block, spare: Block): void {
    const [first, second] = this.weights.length % 2 === 1 ? [x, spare] : [spare, x];
    step.apply(first, this.inverseDiagonal, b);
    if (this.weights[0] !== 1) step.sum(first, [this.weights[0], first]);
    this.steps(step, first, second, b, this.weights.slice(1));
  }

  /** Starts in x. Ends in x after an even number of steps, else in `spare`. */
  improve(step: Step, x: Block, b: Block, spare: Block): void {
    this.steps(step, x, spare, b, this.weights);
  }

  /** The same polynomial in the conjugate transposes. */
  adjoint(): Relaxation {
    return new Relaxation(
      this.A.adjoint(),
      this.inverseDiagonal.adjoint(),
      this.weights,
      this.residual,
    );
  }

  /** As a preconditioner. */
  operator(spare: Block): Operator {
    return {
      record: (step, y, x) => this.fromZero(step, y, x, spare),
      adjoint: () => this.adjoint().operator(spare),
    };
  }

  private steps(
    step: Step,
    start: Block,
    other: Block,
    b: Block,
    weights: readonly number[],
  ): void {
    let [from, to] = [start, other];
    for (const weight of weights) {
      const r = this.residual ?? to;
      this.A.residual(step, r, from, b);
      step.apply(to, this.inverseDiagonal, r);
      step.xpay(to, from, weight);
      [from, to] = [to, from];
    }
  }
}
