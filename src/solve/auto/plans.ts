// Turns the options into the plans to try, in order.
import { METHODS, type MethodName } from '../../drivers/registry.js';
import { type Csr } from '../../matrix/csr.js';
import { meanBandwidth, reverseCuthillMcKee } from '../../matrix/graph.js';
import { positionsIn } from '../../matrix/rearrange.js';
import type { Spec } from '../../preconditioners/spec.js';
import type { Problem } from '../../problem/problem.js';
import { findProperties, type Properties } from '../../matrix/properties.js';
import {
  isVariable,
  MULTIGRID_ROWS,
  type Recipe,
  recipesFor,
  recipeWith,
} from '../../problem/recipes.js';
import type { SystemMatrix } from '../../problem/system-matrix.js';
import { once } from '../../scheduler/operator.js';
import { paced, type Job, type Pause } from '../../yield.js';
import { isPlain, type Settings } from '../options.js';
import type { Plan } from '../plan.js';
import { timeOf, type Cost } from '../../problem/costs.js';
import { nodeOptions } from '../../problem/mesh-nodes.js';
import { rank, type Ranked } from './ranking.js';

/** The caller's choices; undefined means 'auto'. */
export interface Wishes {
  readonly method: MethodName | undefined;
  readonly preconditioner: Spec | undefined;
  readonly restart: number | undefined;
  readonly settings: Settings;
  readonly coordinates: Float64Array | undefined;
  readonly solves: number;
}

const DEFAULT_RESTART = 30;
/** With rows further apart, rounding in the small ones swamps GMRES, or f32 runs out of range. */
const SPREAD = { general: 2 ** 20, hermitian: 2 ** 50 };

/** From this many entries in a row, a product costs more than the rest of a step of block CG. */
const HEAVY_ROWS = 24;

/** The methods to try with a preconditioner that the caller chose. */
function methodsFor(preconditioner: Spec, matrix: Properties): MethodName[] {
  if (isVariable(preconditioner)) return ['fgmres'];
  const symmetric = [
    'none',
    'jacobi',
    'block-jacobi',
    'chebyshev',
    'fsai',
    'sgs',
    'ilu0',
    'block-ilu0',
    'ic0',
    'ict',
    'cholesky',
    'amg',
  ];
  if (matrix.hermitian && symmetric.includes(preconditioner.type)) {
    if (matrix.signedDiagonal) return ['cg', 'minres', 'gmres'];
    if (['none', 'jacobi'].includes(preconditioner.type)) return ['minres', 'gmres'];
  }
  return ['gmres', 'bicgstab'];
}

export async function choosePlans(
  problem: Problem,
  wishes: Wishes,
  source: number | undefined,
  pause: Pause,
): Promise<Plan[]> {
  const { method, preconditioner, settings } = wishes;
  const { A, placement, renewable } = problem;
  const parallel = placement.gpu?.target.profile.name === 'hardware';
  const nodes = once(() => nodeOptions(A, wishes.coordinates));
  const withNodes = (recipe: Recipe): Recipe => {
    const spec = recipe.preconditioner;
    // A multigrid that the caller named stays as it is, unless there are coordinates for it.
    const open =
      spec.type === 'amg' && !spec.nearNullSpace && (!preconditioner || wishes.coordinates);
    if (!open || (spec.blockSize ?? nodes().blockSize) !== nodes().blockSize) return recipe;
    return { ...recipe, preconditioner: { ...spec, ...nodes() } };
  };
  const plans = (recipes: (Recipe & Partial<Ranked>)[], extras: Partial<Plan> = {}): Plan[] =>
    recipes.map((recipe, index) => {
      const restart = wishes.restart ?? recipe.restart ?? DEFAULT_RESTART;
      // Complete factors scale and order the matrix in their own way.
      const own = recipe.method === 'direct' ? { hermitian: extras.hermitian } : extras;
      const { type, ...options } = recipe.preconditioner;
      const choice = [
        recipe.method,
        preconditioner ? 'given' : [type, Object.keys(options)],
        own.equilibrate,
      ];
      const patience = patienceOf(recipe, recipes[index + 1]?.cost, restart, A.rows);
      const blockMethod = !method && paysInBlocks(recipe, A) ? 'block-cg' : undefined;
      return {
        ...recipe,
        ...own,
        blockMethod,
        restart,
        settings,
        patience,
        key: JSON.stringify(choice),
      };
    });

  const matrix = await paced(findProperties(A), pause);
  if (method) {
    const misfit = METHODS[method].hermitian && !matrix.hermitian;
    return plans([withNodes(recipeWith(A, method, preconditioner, parallel))], { misfit });
  }
  if (A.free) {
    const given = preconditioner ?? { type: 'none' };
    const methods: MethodName[] = isVariable(given) ? ['fgmres'] : ['bicgstab', 'gmres'];
    return plans(methods.map((one) => ({ method: one, preconditioner: given })));
  }
  const { hermitian } = matrix;
  // A caller's configuration may refer to the scale and order of the matrix, so only a name allows a change.
  const free =
    !settings.stop &&
    !settings.smoothing &&
    (!preconditioner || Object.keys(preconditioner).length === 1);
  const equilibrate = free && matrix.spread > (hermitian ? SPREAD.hermitian : SPREAD.general);
  if (preconditioner) {
    return plans(
      methodsFor(preconditioner, matrix).map((one) => withNodes({ method: one, preconditioner })),
      { hermitian, equilibrate },
    );
  }
  const recipes = recipesFor(matrix, parallel, Boolean(wishes.coordinates)).map(withNodes);
  // A stopping rule or smoothing follows the steps of an iteration.
  const ranked =
    isPlain(settings) && !settings.tracing
      ? await rank(problem, recipes, { solves: wishes.solves, source }, pause)
      : recipes;
  // New values in a buffer come in the caller's order, and the unknowns of a node stay together.
  const movable =
    free &&
    !renewable &&
    ranked[0].method !== 'direct' &&
    matrix.offDiagonalWeight > 0.9 &&
    !('blockSize' in ranked[0].preconditioner);
  const order = movable ? await paced(narrowerOrder(A, matrix.meanBandwidth), pause) : undefined;
  return plans(ranked, { hermitian, equilibrate, order }).map((plan) =>
    'blockSize' in plan.preconditioner ? { ...plan, order: undefined } : plan,
  );
}

/**
 * Block CG about halves a long run, and doubles the vector work of a step. Multigrid leaves it no
 * steps to save, and the nonsymmetric block methods lost in every case; see docs/performance.md.
 */
function paysInBlocks({ method, preconditioner }: Recipe, A: SystemMatrix): boolean {
  return method === 'cg' && preconditioner.type !== 'amg' && A.colIdx.length >= HEAVY_ROWS * A.rows;
}

/** A solve takes about this many halvings of its residual. */
const HALVINGS = 25;

/**
 * Weak preconditioners have long plateaus on large meshes. But a plan is not waited for once the
 * whole solve would, at that pace, take longer than the `next`.
 */
function patienceOf(
  { method, preconditioner, cost }: Recipe & Partial<Ranked>,
  next: Cost | undefined,
  restart: number,
  rows: number,
): number {
  const strong = ['amg', 'ilut', 'lu'].includes(preconditioner.type);
  const usual = (strong ? 0 : 4 * Math.sqrt(rows)) + (method === 'gmres' ? 1.5 * restart : 100);
  const affordable = cost && next?.steps === 1 ? timeOf(next, 1) / cost.step / HALVINGS : Infinity;
  return Math.ceil(Math.min(usual, Math.max(affordable, 25)));
}

/** Scattered numbering makes every product miss the cache, and spoils aggregation. */
function* narrowerOrder(A: Csr, present: number): Job<Int32Array | undefined> {
  if (A.rows < MULTIGRID_ROWS || present < A.rows / 16) return undefined;
  const order = yield* reverseCuthillMcKee(A);
  return 4 * meanBandwidth(A, positionsIn(order)) < present ? order : undefined;
}
