// Which ways to the eigenvalues to try, and in which order, by predicted time.
import { workWithin } from '../direct/limits.js';
import { rowSurvey } from '../matrix/survey.js';
import { optionError } from '../option-checks.js';
import type { Spec } from '../preconditioners/spec.js';
import { costOfFactors, costOnCpu, costOnGpu, timeOf, workIn } from '../problem/costs.js';
import { nodeOptions } from '../problem/mesh-nodes.js';
import { findProperties } from '../matrix/properties.js';
import { MULTIGRID_ROWS, recipesFor } from '../problem/recipes.js';
import { paced, type Pause } from '../yield.js';
import type { EigshRequest } from './options.js';
import type { Pencil } from './pencil.js';
import type { EigenMethod } from './types.js';

export interface Route {
  readonly method: EigenMethod;
  readonly preconditioner?: Spec;
  /** It runs there although a GPU is at hand. */
  readonly onCpu?: boolean;
  /** The steps, or the multiplications in a factorization, after which the next route is better. */
  readonly patience?: number;
  readonly maxWork?: number;
}

/** A dense solve takes up to so many rows, or the larger number if most values are wanted. */
const DENSE_ROWS = { any: 120, most: 1500 };
/** Factors find every eigenvalue and prove it, so they may be this much slower and still win. */
const PREFERENCE = 2;
/**
 * The top of a mesh's spectrum is as crowded as its bottom. Lanczos gets a trial, and is taken to need
 * so many more steps, in which each operation takes the time of several in a dense front.
 */
const CROWDED = { trial: 200, steps: 300, multiplications: 4 };

export async function chooseRoutes(
  pencil: Pencil,
  request: EigshRequest,
  pause: Pause,
): Promise<Route[]> {
  const { method = 'auto', which, sigma, preconditioner, k } = request;
  const { problem, stored, M } = pencil;
  const { rows, placement } = problem;
  const shifted: Route = { method: 'shift-invert', onCpu: placement.automatic };
  const none: Spec = { type: 'none' };
  if (sigma !== undefined && !stored)
    throw optionError('Option sigma needs the entries of A and M, which an operator lacks.');
  if (method === 'lanczos') return [sigma === undefined ? { method } : shifted];
  const iterative = method === 'lobpcg' || Boolean(preconditioner) || Boolean(M?.free);
  if (iterative && which === 'magnitude')
    throw optionError(
      "LOBPCG, which a preconditioner or an operator for M calls for, needs which 'smallest' or 'largest'.",
    );
  const fixed = [request.blockSize, request.basisSize, request.maxIterations].some(Boolean);
  const small = rows <= DENSE_ROWS.any || (3 * k > rows && rows <= DENSE_ROWS.most);
  const onHost = !placement.gpu || placement.automatic;
  const dense: Route[] =
    stored && small && onHost && !fixed && !iterative ? [{ method: 'dense', onCpu: true }] : [];
  if (sigma !== undefined) return [...dense, shifted];
  if (which === 'largest' && stored && onHost && !fixed && !iterative) {
    const step = (problem.A.colIdx.length + 4 * (k + 12) * rows) * CROWDED.multiplications;
    const [trial, factored] = [
      { patience: CROWDED.trial + 10 * k },
      { maxWork: CROWDED.steps * step },
    ];
    return [
      ...dense,
      { method: 'lanczos', ...trial },
      { ...shifted, ...factored },
      { method: 'lanczos' },
    ];
  }
  if (which !== 'smallest' || !stored) {
    const lobpcg = iterative || (M && which === 'smallest');
    return [
      ...dense,
      lobpcg ? { method: 'lobpcg', preconditioner: preconditioner ?? none } : { method: 'lanczos' },
    ];
  }

  const matrix = await paced(findProperties(problem.A), pause);
  // The shift fills the diagonal of an empty row.
  const shape = { ...matrix, emptyRows: false };
  const recipe = recipesFor(shape, Boolean(placement.gpu)).find((one) => one.method === 'cg');
  const chosen =
    recipe?.preconditioner.type === 'amg'
      ? { ...recipe.preconditioner, ...nodeOptions(problem.A, undefined) }
      : recipe?.preconditioner;
  const definite = chosen && rowSurvey(problem.A).diagonal.every((entry) => entry >= 0);
  const lobpcg: Route = {
    method: 'lobpcg',
    preconditioner: preconditioner ?? (definite ? chosen : none),
  };
  if (iterative) return method === 'lobpcg' ? [lobpcg] : [lobpcg, shifted];
  const unfactored: Route = definite || M ? lobpcg : { method: 'lanczos' };
  // Triangular solves are the last resort on a GPU that the caller chose.
  if (!onHost)
    return rows < MULTIGRID_ROWS && (M || matrix.spread > 100)
      ? [shifted, unfactored]
      : [
          matrix.spread > 100 || rows >= MULTIGRID_ROWS ? unfactored : { method: 'lanczos' },
          shifted,
        ];

  const own = recipe ?? { method: 'cg', preconditioner: none };
  const columns = 4 * (k + 3);
  const [cpu, gpu] = [costOnCpu, costOnGpu].map((cost) => timeOf(cost(own, matrix), columns));
  // Float pairs cost a GPU about ten times as much.
  const onGpu = placement.gpu && 10 * gpu < cpu;
  const allowed = 50 + PREFERENCE * (onGpu ? 10 * gpu : cpu);
  const weight = problem.A.values.im ? 3 : 1;
  const most = Math.min(workIn(allowed) / (2 * weight), workWithin(placement.memoryLimit));
  const analysis = await problem.analysis.within(most, pause);
  const other = { ...unfactored, onCpu: !onGpu };
  const factored =
    analysis && 2 * timeOf(costOfFactors(matrix, weight, analysis), 2 * k + 15) < allowed;
  return [...dense, ...(factored ? [shifted, other] : [other, shifted])];
}
