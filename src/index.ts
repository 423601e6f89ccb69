export { eigsh, type EigshOptions, type EigshResult } from './api/eigsh.js';
export { createSolver, solve, solveMany } from './api/solve.js';
export type {
  Attempt,
  BufferOptions,
  EncodeOptions,
  Progress,
  Solver,
  RunOptions,
  SolveManyResult,
  SolveOptions,
  SolveResult,
  StopReason,
} from './api/types.js';
export type { Profile } from './backends/webgpu/profile.js';
export { KrylovError, type KrylovErrorCode } from './errors.js';
export { lstsq, type LstsqOptions, type LstsqResult } from './least-squares/lstsq.js';
export { svds, type SvdsOptions, type SvdsResult } from './least-squares/svds.js';
export { dense } from './matrix/dense-input.js';
export { coo, csr, type SparseMatrix } from './matrix/sparse-matrix.js';
export type { LinearOperator } from './matrix/linear-operator.js';
export type { SmoothingOptions } from './methods/options.js';
export type { MethodOption } from './methods/registry.js';
export type { StoppingRule } from './stopping/rule.js';
export type { PreconditionerOption } from './preconditioners/spec.js';
export type { Values, Vector } from './matrix/values.js';
