// The entry points for linear systems.
import type { SparseMatrix } from '../matrix/sparse-matrix.js';
import type { Values, Vector } from '../matrix/values.js';
import { solverSpecs } from '../preconditioners/parse.js';
import { LinearSolver, type Solver } from './solver.js';
import type { SolveManyResult, SolveOptions, SolveResult } from './types.js';

/** Solves Ax = b. Not converging is a result, with a `reason`; only bad input and devices throw. */
export function solve<X extends Vector>(
  A: SparseMatrix<X>,
  b: ArrayLike<number>,
  options?: SolveOptions<ArrayLike<number>>,
): Promise<SolveResult<X>>;
export function solve(A: SparseMatrix, b: Values, options?: SolveOptions): Promise<SolveResult>;
export async function solve(
  A: SparseMatrix,
  b: Values,
  options?: SolveOptions,
): Promise<SolveResult> {
  const solver = new LinearSolver(A, options, 'solve');
  return solver.solve(b).finally(() => solver.destroy());
}

/** Solves AX = B for an array of right-hand sides, with a verdict on each. */
export function solveMany<X extends Vector>(
  A: SparseMatrix<X>,
  B: readonly ArrayLike<number>[],
  options?: SolveOptions<readonly ArrayLike<number>[]>,
): Promise<SolveManyResult<X>>;
export function solveMany(
  A: SparseMatrix,
  B: readonly Values[],
  options?: SolveOptions<readonly Values[]>,
): Promise<SolveManyResult>;
export async function solveMany(
  A: SparseMatrix,
  B: readonly Values[],
  options?: SolveOptions<readonly Values[]>,
): Promise<SolveManyResult> {
  const solver = new LinearSolver(A, options, 'solveMany');
  return solver.solveMany(B).finally(() => solver.destroy());
}

/** Sets up a solver for A. Its stop options and `x0` are the defaults of every solve. */
export function createSolver<X extends Vector>(
  A: SparseMatrix<X>,
  options?: SolveOptions,
): Promise<Solver<X>>;
export async function createSolver(A: SparseMatrix, options?: SolveOptions): Promise<Solver> {
  const solver = new LinearSolver(A, options, 'createSolver');
  try {
    await solver.warmUp();
  } catch (error) {
    solver.destroy();
    throw error;
  }
  // The class has more members than are promised.
  const facade: Solver = {
    get deviceBytes() {
      return solver.deviceBytes;
    },
    solve: (b: Values, run?: object) => solver.solve(b, run),
    solveMany: (B: readonly Values[], run?: object) => solver.solveMany(B, run),
    update: (values) => solver.update(values),
    destroy: () => solver.destroy(),
  };
  solverSpecs.set(facade, () => solver.asInnerSolver());
  return facade;
}
