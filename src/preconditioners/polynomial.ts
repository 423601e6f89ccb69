// A Chebyshev polynomial in D⁻¹A. It needs no inner product and no triangular solve.
import { range } from '../dense/matrix.js';
import type { MatrixOperator, Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { Preconditioner } from './preconditioner.js';
import { Relaxation } from '../scheduler/relaxation.js';
import type { ChebyshevOptions } from './spec.js';

/** A matrix and the inverse of its diagonal, wherever they were set up. */
export interface Relaxable {
  readonly rows: number;
  /** Of their product, from above. */
  readonly largestEigenvalue: number;
  attach(space: Workspace): { A: MatrixOperator; inverseDiagonal: Operator };
}

export function polynomial(level: Relaxable, options: ChebyshevOptions): Preconditioner {
  const { degree = 4, lowerFraction = 1 / 30 } = options;
  const top = level.largestEigenvalue;
  return {
    attach(space, width) {
      const { A, inverseDiagonal: inverse } = level.attach(space);
      const relaxation = new Relaxation(
        A,
        inverse,
        chebyshevWeights(lowerFraction * top, top, degree),
      );
      return relaxation.operator(space.scratch('Chebyshev iterate', level.rows, width));
    },
  };
}

/** The reciprocal roots for an interval, large and small in turn so that no iterate grows far. */
export function chebyshevWeights(low: number, high: number, degree: number): number[] {
  return range(0, degree).map((turn) => {
    const index = turn % 2 === 0 ? turn / 2 : degree - (turn + 1) / 2;
    return 2 / (high + low + (high - low) * Math.cos((Math.PI * (index + 0.5)) / degree));
  });
}
