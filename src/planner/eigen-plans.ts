// Plans a search for eigenvalues or singular values.
import type { BackendName } from '../backends/backend.js';
import { KrylovError } from '../errors.js';
import { optionError } from '../option-checks.js';
import type { Spec } from '../preconditioners/spec.js';
import { NO_PRECONDITIONER, candidatesFor, isDiffusive } from './candidates.js';
import { costOfFactors, costOn, timeOf, affordableWork } from './costs.js';
import type { MatrixFacts } from './facts.js';
import {
  type Plan,
  type HardwareFacts,
  type Cost,
  cpuIfAllowed,
  gpuIfAny,
  isBoundToGpu,
} from './plan.js';
import { THRESHOLDS, PRICES } from './table.js';

export type EigenMethod = 'lanczos' | 'shift-invert' | 'lobpcg' | 'krylov-schur' | 'dense';

export interface EigenPlan extends Plan<EigenMethod> {
  readonly preconditioner?: Spec;
  /** Whether LOBPCG adds a share of K to M, so that its inner product sees the unknowns without mass. */
  readonly stiffened?: boolean;
  /** The steps, or the multiplications in a factorization, after which the next plan is better. */
  readonly patience?: number;
  readonly maxWork?: number;
}

/** What the caller asks of a Hermitian problem. */
export interface EigenTask {
  readonly k: number;
  readonly which: 'largest' | 'smallest' | 'magnitude';
  readonly method: 'auto' | 'lanczos' | 'lobpcg';
  /** Whether the values nearest to a shift are wanted. */
  readonly nearShift: boolean;
  readonly preconditioner?: Spec | undefined;
  readonly mass?: 'stored' | 'operator' | undefined;
  /** The ratio of the largest mass to the smallest, if both matrices are stored. A singular M has Infinity. */
  readonly massSpread?: number | undefined;
  /** A row with no mass and no positive stiffness, such as that of a Lagrange multiplier. */
  readonly multiplierRow?: number | undefined;
  /** Whether the caller has sized the search or limited its steps, and so expects an iteration. */
  readonly sized: boolean;
}

const NEAR_SHIFT = 'The values nearest to a shift come from factors of the shifted matrix.';
const LIMITS = THRESHOLDS.eigen;

/** For a search that runs on the inverse by complete factors. */
export function planByFactors(
  method: EigenMethod,
  hardware: HardwareFacts,
  why: string = NEAR_SHIFT,
  cost?: Cost,
): EigenPlan {
  return { method, backend: cpuIfAllowed(hardware), inPairs: true, cost, why };
}

/** For a search that needs only products with the matrix. */
export function planByProducts(
  method: EigenMethod,
  hardware: HardwareFacts,
  why: string,
  cost?: Cost,
): EigenPlan {
  return { method, backend: gpuIfAny(hardware), cost, why };
}

/** Gives the plans to try, in order. There are no facts unless both A and M are stored. */
export async function planEigenpairs(
  task: EigenTask,
  matrix: MatrixFacts | undefined,
  hardware: HardwareFacts,
): Promise<EigenPlan[]> {
  const { method, which, nearShift, preconditioner, mass, k } = task;
  const { shifted, lanczos, lobpcg } = plansOf(task, matrix, hardware);
  if (nearShift && !matrix)
    throw optionError('Option sigma needs the entries of A and M, which an operator lacks.');
  if (method === 'lanczos')
    return [nearShift ? shifted(NEAR_SHIFT) : lanczos("The call names method 'lanczos'.")];
  const named = method === 'lobpcg' || Boolean(preconditioner) || mass === 'operator';
  if (named && which === 'magnitude')
    throw optionError(
      "LOBPCG, which a preconditioner or an operator for M calls for, needs which 'smallest' or 'largest'.",
    );
  const unconstrained = matrix && !named && !task.sized && !isBoundToGpu(hardware);
  const dense = unconstrained ? densePlans(k, matrix.rows) : [];
  if (nearShift) return [...dense, shifted(NEAR_SHIFT)];
  if (matrix && which === 'smallest')
    return [...dense, ...(await planLowest(task, named, matrix, hardware))];
  if (named || (mass && which === 'smallest'))
    return inBothMetrics(
      task,
      lobpcg('LOBPCG takes a preconditioner, and needs only products with M.', preconditioner),
    );
  const first = lanczos('Lanczos finds the values at the end of a spectrum from products alone.');
  if (!unconstrained || which !== 'largest') return [...dense, first];
  const { trial, steps } = LIMITS.crowded;
  return [
    ...dense,
    { ...first, patience: trial + 10 * k },
    {
      ...shifted(
        'Lanczos is slow on crowded values, which factors of a shifted matrix spread apart.',
      ),
      maxWork: steps * workOfStep(matrix, k),
    },
    lanczos('Factors cost too much or did not help, so Lanczos goes on.'),
  ];
}

/** The stiffened inner product needs values above its shift, and the plain one needs enough masses. */
function inBothMetrics({ mass, which }: EigenTask, plan: EigenPlan): EigenPlan[] {
  if (!mass || which !== 'smallest') return [plan];
  const why = plan.stiffened
    ? 'A share of A in the inner product did not help, so LOBPCG goes on with M alone.'
    : 'M may miss some unknowns, so LOBPCG goes on with a share of A in its inner product.';
  return [plan, { ...plan, stiffened: !plan.stiffened, why }];
}

function workOfStep({ entries, rows }: MatrixFacts, k: number): number {
  return (entries + 4 * (k + 12) * rows) * LIMITS.crowded.multiplications;
}

function densePlans(k: number, rows: number): EigenPlan[] {
  if (rows > (3 * k > rows ? LIMITS.denseRows.most : LIMITS.denseRows.any)) return [];
  const cost = { setup: 0, step: 10 * rows ** 3 * PRICES.multiplication, steps: 1 };
  return [
    {
      method: 'dense',
      backend: 'cpu',
      cost,
      why: 'The matrix is small enough to find all its eigenvalues at once.',
    },
  ];
}

/** Makers of the three kinds of plan, each with its predicted cost. */
function plansOf(
  { k, which, massSpread = 1 }: EigenTask,
  matrix: MatrixFacts | undefined,
  hardware: HardwareFacts,
): {
  shifted: (why: string, factors?: Cost) => EigenPlan;
  lanczos: (why: string) => EigenPlan;
  lobpcg: (why: string, preconditioner?: Spec, backend?: BackendName) => EigenPlan;
} {
  return {
    shifted: (why, factors = matrix && costOfFactors(matrix)) =>
      // One factorization solves, and another counts the values that were found.
      planByFactors(
        'shift-invert',
        hardware,
        why,
        factors && { setup: 2 * factors.setup, step: 2 * factors.step, steps: 2 * k + 15 },
      ),
    lanczos: (why) =>
      planByProducts(
        'lanczos',
        hardware,
        why,
        matrix && {
          setup: 0,
          step: workOfStep(matrix, k) * PRICES.multiplication,
          steps: LIMITS.crowded.steps,
        },
      ),
    lobpcg(why, preconditioner = NO_PRECONDITIONER, backend = gpuIfAny(hardware)) {
      const cost = matrix && costOfLobpcg(backend, preconditioner, matrix, k);
      const stiffened = which === 'smallest' && massSpread > LIMITS.massSpread;
      return { method: 'lobpcg', preconditioner, stiffened, backend, cost, why };
    },
  };
}

/** It is taken to cost as much as four solves by CG for each vector in its block. */
function costOfLobpcg(
  backend: BackendName,
  preconditioner: Spec,
  matrix: MatrixFacts,
  k: number,
): Cost {
  const { setup, step, steps } = costOn(backend, { method: 'cg', preconditioner }, matrix);
  const factor = backend === 'cpu' ? 1 : PRICES.floatPairs;
  return { setup: factor * setup, step: factor * 4 * (k + 3) * step, steps };
}

async function planLowest(
  task: EigenTask,
  named: boolean,
  matrix: MatrixFacts,
  hardware: HardwareFacts,
): Promise<EigenPlan[]> {
  const { shifted, lanczos, lobpcg } = plansOf(task, matrix, hardware);
  if (task.multiplierRow !== undefined) {
    if (task.method !== 'lobpcg')
      return [shifted('Only factors can enforce the constraints that A holds as multipliers.')];
    throw new KrylovError(
      'unsuitable-matrix',
      `LOBPCG needs a positive stiffness where there is no mass, which row ${task.multiplierRow} lacks. Use method 'auto' with Lagrange multipliers.`,
    );
  }
  // The shift fills the diagonal of an empty row.
  const suitable = candidatesFor({ ...matrix, emptyRows: false }, Boolean(hardware.gpu)).find(
    ({ method }) => method === 'cg',
  )?.preconditioner;
  const definite = suitable && !matrix.hasNegativeDiagonal();
  const chosen = suitable?.type === 'amg' ? { ...suitable, ...matrix.nodes(undefined) } : suitable;
  const preconditioner = task.preconditioner ?? (definite ? chosen : undefined);
  const afterIteration = shifted(
    'The iteration did not find them, so factors are worth their cost.',
  );
  if (named) {
    const asked = lobpcg('The call names LOBPCG, or a preconditioner for it.', preconditioner);
    return task.method === 'lobpcg' ? inBothMetrics(task, asked) : [asked, afterIteration];
  }
  const iteration = (backend: BackendName): EigenPlan =>
    definite || task.mass
      ? lobpcg('LOBPCG finds the lowest values without complete factors.', preconditioner, backend)
      : { ...lanczos('The matrix is not definite, so no preconditioner suits LOBPCG.'), backend };

  if (isBoundToGpu(hardware)) {
    const [small, spread] = [matrix.rows < THRESHOLDS.multigridRows, matrix.spread > LIMITS.spread];
    if (small && (task.mass || spread))
      return [
        shifted('The matrix is small, and its masses or scales would slow an iteration.'),
        iteration('webgpu'),
      ];
    const iterating = timeOf(
      costOfLobpcg('webgpu', suitable ?? NO_PRECONDITIONER, matrix, task.k),
      1,
    );
    const worth = (LIMITS.factorPreference * iterating) / (2 + PRICES.blocks.setup);
    if (!isDiffusive(matrix) && (await matrix.analysis(affordableWork(worth, matrix, hardware))))
      return [
        shifted('Multigrid does not suit the matrix, and a GPU applies complete factors quickly.'),
        iteration('webgpu'),
      ];
    const plain = lanczos(
      'The matrix is small and evenly scaled, so Lanczos needs no preconditioner.',
    );
    return [small ? plain : iteration('webgpu'), afterIteration];
  }

  const [cpu, gpu] = (['cpu', 'webgpu'] as const).map((backend) =>
    timeOf(costOfLobpcg(backend, suitable ?? NO_PRECONDITIONER, matrix, task.k), 1),
  );
  const onGpu = hardware.gpu && gpu < cpu;
  const allowed = LIMITS.unnoticed + LIMITS.factorPreference * (onGpu ? gpu : cpu);
  const analysis = await matrix.analysis(affordableWork(allowed / 2, matrix, hardware));
  const why =
    'Factors prove that no value is skipped, and are predicted to take little longer than an iteration, if at all.';
  const factored = analysis && shifted(why, costOfFactors(matrix, analysis));
  const other = iteration(onGpu ? 'webgpu' : 'cpu');
  return factored?.cost && timeOf(factored.cost, 1) < allowed
    ? [factored, other]
    : [other, afterIteration];
}
