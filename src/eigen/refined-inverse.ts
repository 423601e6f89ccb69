// Solves with complete factors inside a Krylov process, which converges no further than its solves
// are accurate. Where the pivots have let rounding grow, each solve gets a step of refinement.
import type { CompleteFactors } from '../direct/factors.js';
import { inverseBy } from '../direct/inverse.js';
import { absoluteProduct, type Csr, multiply, residual } from '../matrix/csr.js';
import { addScaled, norm, type Numbers, randomNumbers } from '../matrix/numbers.js';
import type { Block } from '../scheduler/block.js';
import { matrixOperator, once, type Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';

/** A solve with a larger backward error than this is refined. */
const BACKWARD_ERROR = 1e-14;

/** Gives undefined, and releases the factors, if a pivot vanished. */
export function regularInverse(
  factors: CompleteFactors | undefined,
  A: Csr,
): RefinedInverse | undefined {
  if (factors?.nullity === 0) return new RefinedInverse(factors, A);
  factors?.release();
  return undefined;
}

export class RefinedInverse {
  private readonly needsRefinement = once(() => {
    const { factors, A } = this;
    if (factors.kind === 'cholesky') return false;
    // The right-hand side lies in the range of A, which may be singular.
    const b = multiply(A, randomNumbers(A.rows, false, 0));
    const x = factors.solve(b);
    return norm(residual(A, x, b)) > BACKWARD_ERROR * norm(absoluteProduct(A, x));
  });

  constructor(
    private readonly factors: CompleteFactors,
    private readonly A: Csr,
  ) {}

  release(): void {
    this.factors.release();
  }

  solveAll(B: readonly Numbers[]): Numbers[] {
    const { factors, A } = this;
    const X = factors.solveAll(B);
    if (factors.kind === 'cholesky') return X;
    const corrections = factors.solveAll(X.map((x, j) => residual(A, x, B[j])));
    X.forEach((x, j) => addScaled(x, 1, corrections[j]));
    return X;
  }

  /** Gives after·A⁻¹·before, for a process that needs no adjoint. */
  attach(space: Workspace, width: number, before?: Operator, after?: Operator): Operator {
    const inverse = inverseBy(this.factors).attach(space, width);
    const block = (label: string): Block => space.block(label, this.A.rows, width);
    const [input, output] = [before && block('right-hand sides'), after && block('solutions')];
    // A GPU's inverted blocks let the rounding of pivoted factors grow further than the host's solve shows.
    const refines = space.parallel ? this.factors.kind !== 'cholesky' : this.needsRefinement();
    const refinement = refines && {
      A: matrixOperator(space, 'shifted matrix', this.A),
      r: block('residuals'),
      correction: block('corrections'),
    };
    const operator: Operator = {
      record(step, target, source) {
        const [x, b] = [output ?? target, input ?? source];
        if (before) step.apply(b, before, source);
        step.apply(x, inverse, b);
        if (refinement) {
          const { A, r, correction } = refinement;
          A.residual(step, r, x, b);
          step.apply(correction, inverse, r);
          step.axpy(x, 1, correction);
        }
        if (after) step.apply(target, after, x);
      },
      adjoint: () => operator,
    };
    return operator;
  }
}
