// Smoothed-aggregation algebraic multigrid (Vaněk, Mandel and Brezina 1996), as one V-cycle.
import type { Csr } from '../../matrix/csr.js';
import { rowSurvey, searchAsymmetry, surveyRows } from '../../matrix/survey.js';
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
import { hostLevel, type KeptTransfer } from './host-levels.js';
import { buildLevels } from './levels.js';
import { finestUnknowns, isSolid } from './settings.js';

export interface Multigrid extends Preconditioner {
  readonly levels: readonly CycleLevel[];
}

export async function multigrid(
  A: Csr,
  options: MultigridOptions,
  context: SetupContext,
): Promise<Multigrid> {
  const { diagonal, diagonalSizes, maxima } = await paced(surveyRows(A), context.pause);
  // An empty row, such as an isolated vertex of a graph, is no obstacle.
  if (diagonalSizes.includes(0)) {
    const row = maxima.findIndex((size, i) => size > 0 && diagonalSizes[i] === 0);
    if (row >= 0)
      throw unsuitable('amg', `divides by the diagonal, which is zero in row ${row}`, TRY_PIVOTING);
  }
  const hermitian = context.hermitian ?? !(await paced(searchAsymmetry(A), context.pause));
  const solid = hermitian && !A.values.im && isSolid(options);
  const levels = await (solid
    ? (await import('./solids/index.js')).solidLevels(A, options, context)
    : pointLevels(A, options, context, hermitian));
  const cycle = multigridCycle(levels, hermitian, options);
  const negative = context.definite && diagonal.every((value) => value <= 0);
  return { ...(negative ? negated(cycle) : cycle), levels };
}

async function pointLevels(
  A: Csr,
  options: MultigridOptions,
  context: SetupContext,
  hermitian: boolean,
): Promise<CycleLevel[]> {
  const { pause } = context;
  const kept = context.reuse<{ transfers?: KeptTransfer[] }>(
    `transfers ${A.colIdx.length} ${hermitian}`,
    () => ({}),
    true,
  );
  const setup = { hermitian, pause, transfers: [] };
  const source = kept.transfers ?? finestUnknowns(A.rows, options, context);
  const finest = await paced(hostLevel(A, rowSurvey(A).diagonalSizes, source, setup), pause);
  const levels = await buildLevels(finest, options, pause);
  kept.transfers = setup.transfers;
  return levels;
}
