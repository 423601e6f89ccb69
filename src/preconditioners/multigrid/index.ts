// Smoothed-aggregation algebraic multigrid (Vaněk, Mandel and Brezina 1996), as one V-cycle.
import type { Csr } from '../../matrix/csr.js';
import { searchAsymmetry, surveyRows } from '../../matrix/survey.js';
import { matrixOperator, diagonalOperator } from '../../scheduler/operator.js';
import { paced } from '../../yield.js';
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
import { DEFAULT_THRESHOLD, finestUnknowns, type Unknowns } from './settings.js';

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
