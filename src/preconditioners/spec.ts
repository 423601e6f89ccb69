// Preconditioners as callers name and configure them.
import type { CompleteFactors } from '../direct/factors.js';
import type { LinearOperator } from '../matrix/linear-operator.js';
import type { SparseMatrix } from '../matrix/sparse-matrix.js';

export interface TriangularOptions {
  /**
   * 'exact' solves by levels; a number is that many Jacobi sweeps instead. Default 'auto': exact,
   * except on a GPU where the levels are many and a few sweeps come close.
   */
  sweeps?: 'auto' | 'exact' | number;
}

export interface ThresholdOptions extends TriangularOptions {
  /** Smaller entries of the equilibrated factors are dropped. Default 1e-3. */
  dropTolerance?: number;
  /** A row of the factors keeps at most about this many times the entries of A's. Default 10. */
  fill?: number;
  /** The order in which the unknowns are taken. Default 'rcm', which narrows the band. */
  ordering?: 'natural' | 'rcm' | 'minimum-degree';
}

export interface ChebyshevOptions {
  /** Of the residual polynomial; it costs one product fewer. Default 4. */
  degree?: number;
  /** The polynomial damps eigenvalues of D⁻¹A from the largest down to this fraction of it. Default 1/30. */
  lowerFraction?: number;
}

export interface MultigridOptions {
  /** The unknowns of each node, which are numbered node by node. Default: what the pattern shows, or 1 in a nested preconditioner. */
  blockSize?: number;
  /** Real vectors that A nearly annihilates, such as rigid-body modes. Default: a constant for each unknown of a node, and a solid's rotations. */
  nearNullSpace?: readonly ArrayLike<number>[];
  /** Couplings below this share of the strongest at either end are ignored in coarsening. Default 0.25, or 0.1 for a solid. */
  threshold?: number;
  /** The degree of the smoother before and after each coarse correction. Default 2 to 4, by the matrix. */
  degree?: number;
}

export interface SchurOptions<Nested> extends Typed<'schur'> {
  /** The order of the first diagonal block of K = [A Bᵀ; C D]. */
  split: number;
  /** [A Bᵀ; 0 sign·S] or [A 0; 0 −S]. Default 'triangular'. */
  form?: 'triangular' | 'diagonal';
  /** The sign of S in the triangular form. Default 1. */
  sign?: 1 | -1;
  /** S: D − C·A⁻¹·Bᵀ ('exact', the default), the same with A's diagonal, or your own matrix. */
  complement?: 'exact' | 'diagonal' | SparseMatrix;
  /** How to solve with A. Default 'lu', which is exact. */
  first?: Nested;
  /** How to solve with S. Default 'lu'. */
  second?: Nested;
}

export type InnerMethod = 'cg' | 'minres' | 'bicgstab' | 'gmres';

export interface InnerSolverOptions<Nested> extends Typed<'solver'> {
  /** The inner method. Default 'gmres', which is not restarted. */
  method?: InnerMethod;
  /** The inner method's own preconditioner. Default 'none'. */
  preconditioner?: Nested;
  /** The most steps of each inner solve. Default 10. */
  maxIterations?: number;
  /** The relative tolerance of each inner solve. Default 0.01. */
  rtol?: number;
  /** What `rtol` bounds. 'error' is the relative error in the energy norm, and needs 'cg'. Default 'residual'. */
  stop?: 'residual' | 'error';
  /** Solve with this matrix in place of A. */
  matrix?: SparseMatrix;
}

export interface FsaiOptions {
  /** The most entries in a row of a factor. Default 24. */
  entries?: number;
}

export interface GaussSeidelOptions {
  /**
   * The order in which the unknowns are taken.
   * Default 'colours', which runs in parallel. 'natural' is the textbook method.
   */
  ordering?: 'colours' | 'natural';
}

export interface BlockJacobiOptions {
  /** Default 4. */
  blockSize?: number;
}

export interface BlockIluOptions extends TriangularOptions {
  /** The order of every diagonal block, or of each in turn. Default 4. */
  blockSize?: number | readonly number[];
}

interface Typed<Name> {
  /** The kind of preconditioner. */
  type: Name;
}

type Simple =
  | Typed<'none'>
  | Typed<'jacobi'>
  | (Typed<'block-jacobi'> & BlockJacobiOptions)
  | (Typed<'chebyshev'> & ChebyshevOptions)
  | (Typed<'fsai'> & FsaiOptions)
  | (Typed<'sgs'> & GaussSeidelOptions)
  | (Typed<'ilu0' | 'ic0'> & TriangularOptions)
  | (Typed<'block-ilu0'> & BlockIluOptions)
  | (Typed<'ilut' | 'ict'> & ThresholdOptions)
  | Typed<'lu'>
  | Typed<'cholesky'>
  | (Typed<'amg'> & MultigridOptions)
  | Typed<'gmg'>;

export type PreconditionerConfig =
  Simple | SchurOptions<PreconditionerOption> | InnerSolverOptions<PreconditionerOption>;

/** What `createSolver` returns. */
interface SolverHandle {
  /** The bytes that the solver has allocated. */
  readonly deviceBytes: number;
}

/** What `factorize` returns. */
interface FactorsHandle {
  /** The rank of the matrix that was factored. */
  readonly rank: number;
}

/** A name, a configuration, M⁻¹ itself as a matrix or an operator, a solver, or factors. */
export type PreconditionerOption =
  | Simple['type']
  | 'solver'
  | PreconditionerConfig
  | SparseMatrix
  | LinearOperator
  | SolverHandle
  | FactorsHandle;

/** A caller's factors, which new values may overwrite or replace. Each time, `version` changes. */
export interface FactorSource {
  readonly current: CompleteFactors;
  readonly version: number;
}

/** A checked copy of a `PreconditionerOption`. */
export type Spec =
  | Simple
  | SchurOptions<Spec>
  | InnerSolverOptions<Spec>
  | { type: 'factors'; source: FactorSource; matrix: SparseMatrix }
  | { type: 'matrix'; matrix: SparseMatrix }
  | { type: 'operator'; operator: LinearOperator };

/** The order of diagonal blocks, unless the caller gives one. */
export const DEFAULT_BLOCK_SIZE = 4;
