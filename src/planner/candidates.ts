// Which methods and preconditioners suit a matrix, before their costs are weighed.
import { type MethodName, METHODS } from '../drivers/registry.js';
import type { Properties } from '../matrix/properties.js';
import { optionError } from '../option-checks.js';
import { anyPartIs, descriptorOf } from '../preconditioners/registry.js';
import type { MultigridOptions, Spec } from '../preconditioners/spec.js';
import type { SolvePlan } from './plan.js';
import { THRESHOLDS } from './table.js';

/** A plan before it has been placed and completed. */
export type Candidate = Pick<SolvePlan, 'method' | 'preconditioner' | 'why'> & Partial<SolvePlan>;

/** These are the facts of a matrix that tell what suits it. */
interface Structure extends Properties {
  readonly grid?: boolean;
  nodes(coordinates: undefined): MultigridOptions;
}

export const NO_PRECONDITIONER: Spec = { type: 'none' };

export const ON_A_GRID: Candidate = {
  method: 'cg',
  preconditioner: { type: 'gmg' },
  why: 'The matrix is a grid, on which geometric multigrid needs few steps and no entries.',
};

export function isDiffusive(matrix: Properties): boolean {
  const { signedDiagonal, indefinite, diffusiveShare, meanOffDiagonalWeight } = matrix;
  const { share, weight } = THRESHOLDS.diffusion;
  return signedDiagonal && !indefinite && diffusiveShare > share && meanOffDiagonalWeight < weight;
}

export function mayBeDefinite({ hermitian, signedDiagonal, indefinite }: Properties): boolean {
  return hermitian && signedDiagonal && !indefinite;
}

/** Where Jacobi or multigrid is made for the matrix, it needs less memory and time than factors. */
export function isSuited({ preconditioner: { type } }: Candidate, matrix: Properties): boolean {
  return type === 'jacobi' || type === 'gmg' || (type === 'amg' && isDiffusive(matrix));
}

/** Whether multigrid is given a solid's rotations, or has nodes from which it can learn them. */
export function knowsRotations({ blockSize, nearNullSpace }: MultigridOptions): boolean {
  return Boolean(nearNullSpace) || blockSize === 2 || blockSize === 3;
}

/** Whether a definite matrix that is not diffusion is large enough for multigrid. */
export function isLargeSolid(matrix: Structure, coordinates?: Float64Array): boolean {
  const { solidEntries, choleskyEntries } = THRESHOLDS;
  const { entries } = matrix;
  return (
    entries > choleskyEntries ||
    (entries > solidEntries && (Boolean(coordinates) || knowsRotations(matrix.nodes(undefined))))
  );
}

/** They run from the cheapest that suits the matrix to the most robust. `parallel` is for a real GPU. */
export function candidatesFor(
  matrix: Structure,
  parallel: boolean,
  coordinates?: Float64Array,
): Candidate[] {
  const { hermitian, rows, emptyRows } = matrix;
  const maybeDefinite = mayBeDefinite(matrix);
  const diffusive = isDiffusive(matrix);
  const dominant = matrix.offDiagonalWeight <= THRESHOLDS.dominance;
  const cheap = maybeDefinite ? 'cg' : 'bicgstab';
  const candidates: (Candidate | false)[] = [
    Boolean(matrix.grid) && ON_A_GRID,
    (dominant || (diffusive && matrix.hubs && !emptyRows)) && {
      method: cheap,
      preconditioner: { type: 'jacobi' },
      why: dominant
        ? 'The diagonal dominates the matrix, so Jacobi should need few steps.'
        : 'Hubs make the paths in the graph short, which suits Jacobi, and would make any factor dense.',
    },
    diffusive &&
      rows >= THRESHOLDS.multigridRows && {
        method: maybeDefinite ? 'cg' : 'gmres',
        preconditioner: { type: 'amg' },
        why: 'The matrix looks like diffusion, on which multigrid needs few steps at any size.',
      },
    maybeDefinite &&
      !diffusive &&
      isLargeSolid(matrix, coordinates) && {
        method: 'cg',
        preconditioner: { type: 'amg' },
        why: 'The matrix may be definite, and is large enough for multigrid to beat incomplete factors.',
      },
    parallel &&
      rows > THRESHOLDS.shortChainRows &&
      matrix.fullDiagonal &&
      !emptyRows && {
        method: cheap,
        preconditioner: { type: 'fsai' },
        why: 'An approximate inverse needs only products, which keep a GPU busy.',
      },
    maybeDefinite &&
      !emptyRows && {
        method: 'cg',
        preconditioner: { type: 'ict' },
        why: 'The matrix is symmetric and may be definite, which suits incomplete Cholesky factors.',
      },
    {
      method: 'gmres',
      preconditioner: { type: 'ilut' },
      why: 'Incomplete factors with pivoting suit most matrices.',
    },
    {
      method: 'gmres',
      preconditioner: { type: 'ilut', dropTolerance: 1e-6, fill: 40, sweeps: 'exact' },
      restart: 60,
      why: 'Sparse incomplete factors did not solve it, so these keep more entries.',
    },
    {
      method: 'gmres',
      preconditioner: { type: 'lu' },
      why: 'Incomplete factors did not solve it, so GMRES gets complete ones.',
    },
    {
      method: hermitian ? 'minres' : 'gmres',
      preconditioner: NO_PRECONDITIONER,
      restart: 100,
      why: 'Factors did not fit or did not help, as on a singular matrix, so it goes on without them.',
    },
  ];
  return candidates.filter((candidate) => candidate !== false);
}

/** A GPU applies complete factors in f32, and a few steps of a method make up for their rounding. */
export function factoredCandidates(matrix: Properties, why: string, maxWork?: number): Candidate[] {
  const common = { preconditioner: NO_PRECONDITIONER, backend: 'webgpu' } as const;
  const general: Candidate = {
    ...common,
    method: 'gmres',
    factors: { type: 'lu', maxWork },
    restart: THRESHOLDS.factoredRestart,
    why,
  };
  if (!mayBeDefinite(matrix)) return [general];
  return [
    { ...common, method: 'cg', factors: { type: 'cholesky', maxWork }, why },
    { ...general, why: 'Cholesky factors did not solve it, so GMRES gets factors with pivoting.' },
  ];
}

/** For a method that the caller named. An undefined preconditioner is 'auto'. */
export function candidateForMethod(
  method: MethodName,
  preconditioner: Spec | undefined,
  matrix: Structure | undefined,
  parallel: boolean,
): Candidate {
  const why = `The call names method '${method}'.`;
  if (method === 'direct') {
    const { type } = preconditioner ?? { type: 'lu' };
    if (matrix && (type === 'lu' || type === 'cholesky'))
      return { method, preconditioner: NO_PRECONDITIONER, factors: { type }, why };
    throw optionError(
      "Method 'direct' needs the entries of A, and takes only 'lu' or 'cholesky' as preconditioner.",
    );
  }
  if (anyPartIs(preconditioner, 'variable') && !METHODS[method].flexible) {
    throw optionError(
      `A solver as preconditioner changes from step to step, which method '${method}' cannot take. Use 'fgmres'.`,
    );
  }
  if (preconditioner || !matrix)
    return { method, preconditioner: preconditioner ?? NO_PRECONDITIONER, why };
  const suitable = candidatesFor(matrix, parallel).find(
    (candidate) => !METHODS[method].hermitian || METHODS[candidate.method].hermitian,
  );
  const chosen = suitable?.preconditioner ?? NO_PRECONDITIONER;
  return {
    method,
    preconditioner: chosen,
    hermitian: matrix.hermitian,
    why: `The call names method '${method}', and preconditioner '${chosen.type}' suits it on this matrix.`,
  };
}

/** For a preconditioner that the caller named, or for an operator. */
export function candidatesForPreconditioner(
  preconditioner: Spec,
  matrix: Properties | undefined,
): Candidate[] {
  const [methods, why] = methodsFor(preconditioner, matrix);
  return methods.map((method, index) => ({
    method,
    preconditioner,
    why:
      index === 0 ? why : `Method '${methods[index - 1]}' did not solve it, and '${method}' may.`,
  }));
}

function methodsFor(preconditioner: Spec, matrix: Properties | undefined): [MethodName[], string] {
  if (anyPartIs(preconditioner, 'variable'))
    return [
      ['fgmres'],
      'The preconditioner changes from step to step, which takes a flexible method.',
    ];
  if (!matrix)
    return [
      ['bicgstab', 'gmres'],
      'Nothing is known of an operator, so the method assumes no symmetry.',
    ];
  const symmetric = matrix.hermitian && descriptorOf(preconditioner).symmetric;
  if (symmetric && matrix.signedDiagonal)
    return [
      ['cg', 'minres', 'gmres'],
      'The matrix and the preconditioner are symmetric, and may be definite.',
    ];
  if (symmetric === 'always')
    return [['minres', 'gmres'], 'The matrix is symmetric, but not definite.'];
  return [
    ['gmres', 'bicgstab'],
    'The matrix or the preconditioner lacks the symmetry that CG and MINRES need.',
  ];
}
