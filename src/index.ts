export { eigs } from './eigen/eigs.js';
export { eigsh } from './eigen/eigsh.js';
export { svds } from './eigen/svds.js';
export type {
  EigshOptions,
  EigshResult,
  EigsOptions,
  EigsResult,
  SvdsOptions,
  SvdsResult,
} from './eigen/types.js';
export { factorize } from './factorize/factorize.js';
export type { Factorization, FactorizeOptions } from './factorize/types.js';
export type { Diagnosis, Progress, RunOptions, StopReason } from './problem/types.js';
export { createSolver, solve, solveMany } from './solve/solve.js';
export type {
  Attempt,
  BufferOptions,
  EncodeOptions,
  Solver,
  SolveManyResult,
  SolveOptions,
  SolveResult,
} from './solve/types.js';
export type { SetupProgress } from './yield.js';
export type { Profile } from './backends/profile.js';
export { KrylovError, type KrylovErrorCode } from './errors.js';
export { lstsq } from './least-squares/lstsq.js';
export type { LstsqOptions, LstsqResult } from './least-squares/types.js';
export { dense } from './matrix/dense-input.js';
export { grid, type GridInput } from './operators/grid/index.js';
export type { Grid } from './matrix/grid/stencil.js';
export { coo, csr, type SparseMatrix } from './matrix/sparse-matrix.js';
export type { LinearOperator } from './matrix/linear-operator.js';
export type { SmoothingOptions } from './methods/options.js';
export type { MethodOption } from './drivers/registry.js';
export type { StoppingRule } from './stopping/rule.js';
export type { PreconditionerOption } from './preconditioners/spec.js';
export type { Values, Vector } from './matrix/values.js';
