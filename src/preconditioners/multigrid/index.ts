// Smoothed-aggregation algebraic multigrid (Vaněk, Mandel and Brezina 1996), as one V-cycle.
import { KrylovError } from '../../errors.js';
import type { Csr } from '../../matrix/csr.js';
import { entrywise } from '../../matrix/numbers.js';
import { indexRange } from '../../matrix/rearrange.js';
import { searchAsymmetry, surveyRows } from '../../matrix/survey.js';
import { parseVector } from '../../matrix/values.js';
import { matrixOperator } from '../../scheduler/operator.js';
import { paced } from '../../yield.js';
import { diagonalOperator } from '../jacobi.js';
import {
  negated,
  type Preconditioner,
  type SetupContext,
  TRY_PIVOTING,
  unsuitable,
} from '../preconditioner.js';
import type { MultigridOptions } from '../spec.js';
import { multigridCycle, type CycleLevel } from './cycle.js';
import { buildHierarchy, type Level, type Transfer } from './hierarchy.js';
import type { Unknowns } from './tentative.js';

export const DEFAULT_THRESHOLD = 0.25;

export interface Multigrid extends Preconditioner {
  readonly levels: readonly Level[];
}

export async function multigrid(
  A: Csr,
  options: MultigridOptions,
  context: SetupContext,
): Promise<Multigrid> {
  const { threshold = DEFAULT_THRESHOLD } = options;
  const { diagonal, diagonalSizes, maxima } = await paced(surveyRows(A), context.pause);
  // An empty row, such as an isolated vertex of a graph, is no obstacle.
  if (diagonalSizes.includes(0)) {
    const row = maxima.findIndex((size, i) => size > 0 && diagonalSizes[i] === 0);
    if (row >= 0)
      throw unsuitable('amg', `divides by the diagonal, which is zero in row ${row}`, TRY_PIVOTING);
  }
  const hermitian = context.hermitian ?? !(await paced(searchAsymmetry(A), context.pause));
  const kept = context.reuse<{ transfers?: (Transfer | undefined)[] }>(
    `transfers ${A.colIdx.length} ${hermitian}`,
    () => ({}),
    true,
  );
  const unknowns = (): Unknowns => finestUnknowns(A.rows, options, context);
  const job = buildHierarchy(A, unknowns, threshold, hermitian, kept.transfers);
  const levels = await paced(job, context.pause, 'multigrid');
  kept.transfers = levels.map(({ transfer }) => transfer);
  const cycle = multigridCycle(levels.map(forCycle), hermitian, options);
  const negative = context.definite && diagonal.every((value) => value <= 0);
  return { ...(negative ? negated(cycle) : cycle), levels };
}

function forCycle({ A, inverseDiagonal, largestEigenvalue, transfer, inverse }: Level): CycleLevel {
  return {
    rows: A.rows,
    largestEigenvalue,
    attach: (space) => ({
      A: matrixOperator(space, 'level', A),
      inverseDiagonal: diagonalOperator(space, inverseDiagonal),
    }),
    transfer:
      transfer &&
      ((space) => ({
        R: matrixOperator(space, 'restriction', transfer.R),
        minusP: matrixOperator(space, 'prolongation', transfer.minusP),
      })),
    inverse: inverse && ((space) => matrixOperator(space, 'coarsest inverse', inverse)),
  };
}

export function finestUnknowns(
  rows: number,
  { blockSize = 1, nearNullSpace }: MultigridOptions,
  { constant }: Pick<SetupContext, 'constant'>,
): Unknowns {
  if (rows % blockSize !== 0) {
    throw new KrylovError(
      'invalid-option',
      `Option blockSize is ${blockSize}, which does not divide the ${rows} rows.`,
    );
  }
  const nodes = indexRange(0, rows / blockSize + 1);
  const constantOf = (component: number): Float64Array => {
    const vector = new Float64Array(rows);
    for (let row = component; row < rows; row += blockSize)
      vector[row] = constant ? constant[row] : 1;
    return vector;
  };
  return {
    nodeStarts: blockSize > 1 ? nodes.map((node) => node * blockSize) : nodes,
    nearNullSpace:
      nearNullSpace?.map((vector, j) => {
        const own = parseVector(vector, `nearNullSpace[${j}]`, rows);
        return (constant ? entrywise(own, { re: constant }) : own).re;
      }) ?? Array.from({ length: blockSize }, (_, component) => constantOf(component)),
  };
}
