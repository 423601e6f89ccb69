// The entry points for linear systems.
import type { ComplexArray, VectorFor } from '../matrix/fields.js';
import type { Matrix } from '../matrix/linear-operator.js';
import type { ComplexValues, Values } from '../matrix/values.js';
import { solverSpecs } from '../preconditioners/parse.js';
import { isGpuBuffer } from './buffers/checks.js';
import { KeptSolver } from './kept-solver.js';
import { LinearSolver } from './linear-solver.js';
import type { SolveManyResult, SolveOptions, Solver, SolveResult } from './types.js';

/** Solves Ax = b. Not converging is a result, with a `reason`; only bad input and devices throw. */
export function solve<
  A extends Matrix,
  B extends Values | GPUBuffer,
  Start extends Values | GPUBuffer = never,
>(
  A: A,
  b: B,
  options?: SolveOptions<Start> & {
    /** The solution, or the last iterate if it did not converge. */
    x?: B extends GPUBuffer ? GPUBuffer : never;
  },
): Promise<SolveResult<B extends GPUBuffer ? GPUBuffer : VectorFor<A, B, Start>>>;
export async function solve(
  A: Matrix,
  b: Values | GPUBuffer,
  options?: SolveOptions<unknown> & { x?: GPUBuffer },
): Promise<SolveResult<unknown>> {
  if (!isGpuBuffer(b)) {
    const solver = new LinearSolver(A, options, 'solve');
    return solver.solve(b).finally(() => solver.destroy());
  }
  const { x, x0, ...rest } = options ?? {};
  const solver = new LinearSolver(A, rest, 'solve');
  const buffers: object = { x, x0 };
  return solver.solveBuffer(b, buffers).finally(() => solver.destroy());
}

/** Solves AX = B for an array of right-hand sides, with a verdict on each. */
export function solveMany<A extends Matrix, B extends Values, Start extends Values = never>(
  A: A,
  B: readonly B[],
  options?: SolveOptions<readonly Start[]>,
): Promise<SolveManyResult<VectorFor<A, B, Start>>>;
export async function solveMany(
  A: Matrix,
  B: readonly Values[],
  options?: SolveOptions<readonly Values[]>,
): Promise<SolveManyResult> {
  const solver = new LinearSolver(A, options, 'solveMany', {}, B?.length);
  return solver.solveMany(B).finally(() => solver.destroy());
}

/** Sets up a solver for A. Its stop options and `x0` are the defaults of every solve. */
export function createSolver<A extends Matrix>(
  A: A,
  options?: SolveOptions,
): Promise<Solver<VectorFor<A>>>;
export async function createSolver(A: Matrix, options?: SolveOptions): Promise<Solver> {
  const solver = new KeptSolver(A, options);
  try {
    await solver.warmUp();
  } catch (error) {
    solver.destroy();
    throw error;
  }
  function solveOne(b: GPUBuffer, run?: object): Promise<SolveResult<GPUBuffer>>;
  function solveOne(b: ComplexValues, run?: object): Promise<SolveResult<ComplexArray>>;
  function solveOne(b: Values, run?: object): Promise<SolveResult>;
  function solveOne(b: Values | GPUBuffer, run?: object): Promise<SolveResult<unknown>> {
    return isGpuBuffer(b) ? solver.solveBuffer(b, run) : solver.solve(b, run);
  }
  // The class has more members than are promised.
  const facade: Solver = {
    get deviceBytes() {
      return solver.deviceBytes;
    },
    solve: solveOne,
    encode: (encoder, buffers) => solver.encode(encoder, buffers),
    solveMany: (B: readonly Values[], run?: object) => solver.solveMany(B, run),
    update: (values) => solver.update(values),
    destroy: () => solver.destroy(),
  };
  solverSpecs.set(facade, () => solver.asInnerSolver());
  return facade;
}
