// Smoothed-aggregation algebraic multigrid (Vaněk, Mandel and Brezina 1996), as one V-cycle.
import { KrylovError } from '../../errors.js';
import { type Csr, diagonal, findAsymmetry, lineMaxima } from '../../matrix/csr.js';
import { magnitude } from '../../matrix/numbers.js';
import { indexRange } from '../../matrix/rearrange.js';
import { parseVector } from '../../matrix/values.js';
import { chebyshevWeights } from '../chebyshev.js';
import {
  negated,
  type Preconditioner,
  type SetupContext,
  TRY_PIVOTING,
  unsuitable,
} from '../preconditioner.js';
import type { MultigridOptions } from '../spec.js';
import { vCycle } from './cycle.js';
import { buildHierarchy, type Level } from './hierarchy.js';
import type { Unknowns } from './tentative.js';

/** The smoother damps eigenvalues from the largest down to this many times less. */
const SMOOTHED_RANGE = 6;
/** For a nonsymmetric matrix, whose complex eigenvalues a Chebyshev polynomial would amplify. */
const JACOBI_WEIGHT = 4 / 3;

export interface Multigrid extends Preconditioner {
  readonly levels: readonly Level[];
}

export async function multigrid(
  A: Csr,
  options: MultigridOptions,
  context: SetupContext,
): Promise<Multigrid> {
  const { threshold = 0.25, degree = 2 } = options;
  const entries = diagonal(A);
  // An empty row, such as an isolated vertex of a graph, is no obstacle.
  if (entries.re.includes(0)) {
    const row = lineMaxima(A).rows.findIndex((size, i) => size > 0 && magnitude(entries, i) === 0);
    if (row >= 0)
      throw unsuitable('amg', `divides by the diagonal, which is zero in row ${row}`, TRY_PIVOTING);
  }
  const hermitian = context.hermitian ?? !findAsymmetry(A);
  const levels = await buildHierarchy(
    A,
    finestUnknowns(A.rows, options, context),
    threshold,
    hermitian,
    context,
  );
  const weightsOf = ({ largestEigenvalue: top }: Level): number[] =>
    hermitian
      ? chebyshevWeights(top / SMOOTHED_RANGE, top, degree)
      : Array<number>(degree).fill(JACOBI_WEIGHT / top);
  const cycle: Preconditioner = {
    attach: (space, width) => vCycle(space, width, levels, weightsOf),
  };
  return {
    ...(context.definite && entries.re.every((value) => value <= 0) ? negated(cycle) : cycle),
    levels,
  };
}

function finestUnknowns(
  rows: number,
  { blockSize = 1, nearNullSpace }: MultigridOptions,
  { constant }: SetupContext,
): Unknowns {
  if (rows % blockSize !== 0) {
    throw new KrylovError(
      'invalid-option',
      `Option blockSize is ${blockSize}, which does not divide the ${rows} rows.`,
    );
  }
  const constantOf = (component: number): Float64Array => {
    const vector = new Float64Array(rows);
    for (let row = component; row < rows; row += blockSize)
      vector[row] = constant ? constant[row] : 1;
    return vector;
  };
  return {
    nodeStarts: indexRange(0, rows / blockSize + 1).map((node) => node * blockSize),
    nearNullSpace:
      nearNullSpace?.map((vector, j) => parseVector(vector, `nearNullSpace[${j}]`, rows).re) ??
      Array.from({ length: blockSize }, (_, component) => constantOf(component)),
  };
}
