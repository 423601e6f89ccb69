// A Chebyshev polynomial in D⁻¹A. It needs no inner product and no triangular solve.
import type { StorableMatrix } from '../backends/program.js';
import { range } from '../dense/matrix.js';
import { matrixOperator, type Operator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { Preconditioner } from './preconditioner.js';
import { Relaxation } from '../scheduler/relaxation.js';
import type { ChebyshevOptions } from './spec.js';

/** A matrix and the inverse of its diagonal, wherever they were set up. */
export interface Relaxable {
  readonly A: StorableMatrix;
  readonly inverseDiagonal: (space: Workspace) => Operator;
  /** If the diagonal has a dense block for each cluster of nodes, a node's cluster has so many on average. */
  readonly clusterSize?: number;
  /** This estimates the largest eigenvalue of their product from above. */
  readonly largestEigenvalue: number;
}

export function relaxableInClusters(
  A: StorableMatrix,
  inverse: StorableMatrix,
  top: number,
  clusterSize: number,
): Relaxable {
  return {
    A,
    inverseDiagonal: (space) => matrixOperator(space, 'inverse clusters', inverse),
    clusterSize,
    largestEigenvalue: top,
  };
}

export function relaxationOf(
  level: Relaxable,
  space: Workspace,
  weights: number[],
  width: number,
): Relaxation {
  return new Relaxation(
    matrixOperator(space, 'level', level.A),
    level.inverseDiagonal(space),
    weights,
    level.clusterSize ? space.scratch('residual', level.A.rows, width) : undefined,
  );
}

export function polynomial(level: Relaxable, options: ChebyshevOptions): Preconditioner {
  const { degree = 4, lowerFraction = 1 / 30 } = options;
  const top = level.largestEigenvalue;
  return {
    attach(space, width) {
      const weights = chebyshevWeights(lowerFraction * top, top, degree);
      const spare = space.scratch('Chebyshev iterate', level.A.rows, width);
      return relaxationOf(level, space, weights, width).operator(spare);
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
