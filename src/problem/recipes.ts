// Which methods and preconditioners suit a matrix.
import { type MethodName, METHODS } from '../drivers/registry.js';
import { optionError } from '../option-checks.js';
import { partsOf } from '../preconditioners/parse.js';
import type { Spec } from '../preconditioners/spec.js';
import { type Properties, propertiesOf } from '../matrix/properties.js';
import type { SystemMatrix } from './system-matrix.js';

/** How a matrix is made ready for a method. */
export interface Recipe {
  readonly method: MethodName;
  readonly preconditioner: Spec;
  /** Steps per cycle, if the usual number will not do. */
  readonly restart?: number;
  /** Whether the matrix is Hermitian, if that is known already. */
  readonly hermitian?: boolean;
  readonly equilibrate?: boolean;
  /** Complete factors are not worth more multiplications. */
  readonly maxWork?: number;
  /** The unknowns in the order that the method sees them. */
  readonly order?: Int32Array | undefined;
}

/** Smaller matrices are factored faster than multigrid pays off. */
export const MULTIGRID_ROWS = 2000;
/** Beyond this, threshold Cholesky is too slow to set up and too serial to apply. */
const CHOLESKY_ENTRIES = 2_000_000;

/** With its rigid-body modes, multigrid pays off on a much smaller solid. */
const SOLID_ENTRIES = 100_000;

export function isDiffusive(matrix: Properties): boolean {
  const { signedDiagonal, indefinite, diffusiveShare, meanOffDiagonalWeight } = matrix;
  return signedDiagonal && !indefinite && diffusiveShare > 0.75 && meanOffDiagonalWeight < 1.5;
}

/** With more rows, the chains of a triangular solve leave a real GPU waiting on itself. */
const SHORT_CHAIN_ROWS = 300;

/** From the cheapest that suits the matrix to the most robust. `parallel` is for a real GPU. */
export function recipesFor(
  matrix: Properties,
  parallel: boolean,
  hasModes: boolean = false,
): Recipe[] {
  const { hermitian, signedDiagonal, rows } = matrix;
  const maybeDefinite = hermitian && signedDiagonal && !matrix.indefinite;
  const diffusive = isDiffusive(matrix);
  // Hubs make paths short, so Jacobi tends to suffice, and they make any factor or coarse level dense.
  const smallWorld = diffusive && matrix.hubs && !matrix.emptyRows;
  const cheap = maybeDefinite ? 'cg' : 'bicgstab';
  const recipes: (Recipe | false)[] = [
    (matrix.offDiagonalWeight <= 0.9 || smallWorld) && {
      method: cheap,
      preconditioner: { type: 'jacobi' },
    },
    diffusive &&
      rows >= MULTIGRID_ROWS && {
        method: maybeDefinite ? 'cg' : 'gmres',
        preconditioner: { type: 'amg' },
      },
    maybeDefinite &&
      !diffusive &&
      matrix.entries > (hasModes ? SOLID_ENTRIES : CHOLESKY_ENTRIES) && {
        method: 'cg',
        preconditioner: { type: 'amg' },
      },
    parallel &&
      rows > SHORT_CHAIN_ROWS &&
      matrix.fullDiagonal &&
      !matrix.emptyRows && { method: cheap, preconditioner: { type: 'fsai' } },
    maybeDefinite && !matrix.emptyRows && { method: 'cg', preconditioner: { type: 'ict' } },
    { method: 'gmres', preconditioner: { type: 'ilut' } },
    {
      method: 'gmres',
      preconditioner: { type: 'ilut', dropTolerance: 1e-6, fill: 40, sweeps: 'exact' },
      restart: 60,
    },
    { method: 'gmres', preconditioner: { type: 'lu' } },
    // For matrices too large to factor, and singular ones that factors make worse.
    { method: hermitian ? 'minres' : 'gmres', preconditioner: { type: 'none' }, restart: 100 },
  ];
  return recipes.filter((recipe) => recipe !== false);
}

/** For a method that the caller chose. An undefined preconditioner is 'auto'. */
export function recipeWith(
  A: SystemMatrix,
  method: MethodName,
  preconditioner: Spec | undefined,
  parallel: boolean = false,
): Recipe {
  if (method === 'direct') {
    if (!preconditioner || ['lu', 'cholesky'].includes(preconditioner.type)) {
      if (!A.free) return { method, preconditioner: preconditioner ?? { type: 'lu' } };
    }
    throw optionError(
      "Method 'direct' needs the entries of A, and takes only 'lu' or 'cholesky' as preconditioner.",
    );
  }
  if (preconditioner) {
    if (!isVariable(preconditioner) || METHODS[method].flexible) return { method, preconditioner };
    throw optionError(
      `A solver as preconditioner changes from step to step, which method '${method}' cannot take. Use 'fgmres'.`,
    );
  }
  if (A.free) return { method, preconditioner: { type: 'none' } };
  const matrix = propertiesOf(A);
  const suitable = recipesFor(matrix, parallel).find(
    (recipe) => !METHODS[method].hermitian || METHODS[recipe.method].hermitian,
  );
  return {
    method,
    preconditioner: suitable?.preconditioner ?? { type: 'none' },
    hermitian: matrix.hermitian,
  };
}

export function isVariable(preconditioner: Spec): boolean {
  return partsOf(preconditioner).some(({ type }) => type === 'solver');
}
