// Turns the options into the plans to try, in order.
import { METHODS, type MethodName } from '../../drivers/registry.js';
import { type Csr } from '../../matrix/csr.js';
import { meanBandwidth, reverseCuthillMcKee } from '../../matrix/graph.js';
import { positionsIn } from '../../matrix/rearrange.js';
import type { Spec } from '../../preconditioners/spec.js';
import { Problem } from '../../problem/problem.js';
import { findProperties, type Properties } from '../../problem/properties.js';
import {
  isVariable,
  MULTIGRID_ROWS,
  type Recipe,
  recipesFor,
  recipeWith,
} from '../../problem/recipes.js';
import type { SystemMatrix } from '../../problem/system-matrix.js';
import type { Job } from '../../yield.js';
import type { Settings } from '../options.js';
import type { Plan } from '../plan.js';

/** The caller's choices; undefined means 'auto'. */
export interface Wishes {
  readonly method: MethodName | undefined;
  readonly preconditioner: Spec | undefined;
  readonly restart: number | undefined;
  readonly settings: Settings;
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
    'amg',
  ];
  if (matrix.hermitian && symmetric.includes(preconditioner.type)) {
    if (matrix.signedDiagonal) return ['cg', 'minres', 'gmres'];
    if (['none', 'jacobi'].includes(preconditioner.type)) return ['minres', 'gmres'];
  }
  return ['gmres', 'bicgstab'];
}

export function* choosePlans(problem: Problem, wishes: Wishes): Job<Plan[]> {
  const { method, preconditioner, settings } = wishes;
  const { A, placement, renewable } = problem;
  const parallel = placement.gpu?.target.profile.name === 'hardware';
  const plans = (recipes: Recipe[], extras: Partial<Plan> = {}): Plan[] =>
    recipes.map((recipe) => {
      const restart = wishes.restart ?? recipe.restart ?? DEFAULT_RESTART;
      const choice = [
        recipe.method,
        preconditioner ? 'given' : recipe.preconditioner,
        extras.equilibrate,
      ];
      const patience = patienceOf(recipe, restart, A.rows);
      const blockMethod = !method && paysInBlocks(recipe, A) ? 'block-cg' : undefined;
      return {
        ...recipe,
        ...extras,
        blockMethod,
        restart,
        settings,
        patience,
        key: JSON.stringify(choice),
      };
    });

  const matrix = yield* findProperties(A);
  if (method) {
    const misfit = METHODS[method].hermitian && !matrix.hermitian;
    return plans([recipeWith(A, method, preconditioner, parallel)], { misfit });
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
      methodsFor(preconditioner, matrix).map((one) => ({ method: one, preconditioner })),
      { hermitian, equilibrate },
    );
  }
  return plans(recipesFor(matrix, parallel), {
    hermitian,
    equilibrate,
    // New values in a buffer come in the caller's order.
    order: free && !renewable ? yield* narrowerOrder(A, matrix.meanBandwidth) : undefined,
  });
}

/**
 * Block CG about halves a long run, and doubles the vector work of a step. Multigrid leaves it no
 * steps to save, and the nonsymmetric block methods lost in every case; see docs/performance.md.
 */
function paysInBlocks({ method, preconditioner }: Recipe, A: SystemMatrix): boolean {
  return method === 'cg' && preconditioner.type !== 'amg' && A.colIdx.length >= HEAVY_ROWS * A.rows;
}

/** Weak preconditioners have long plateaus on large meshes, and CG's residual is not monotone. */
function patienceOf({ method, preconditioner }: Recipe, restart: number, rows: number): number {
  const strong = ['amg', 'ilut', 'lu'].includes(preconditioner.type);
  const plateau = strong ? 0 : 4 * Math.sqrt(rows);
  return Math.ceil(plateau + (method === 'gmres' ? 1.5 * restart : 100));
}

/** Scattered numbering makes every product miss the cache, and spoils aggregation. */
function* narrowerOrder(A: Csr, present: number): Job<Int32Array | undefined> {
  if (A.rows < MULTIGRID_ROWS || present < A.rows / 16) return undefined;
  const order = yield* reverseCuthillMcKee(A);
  return 4 * meanBandwidth(A, positionsIn(order)) < present ? order : undefined;
}
