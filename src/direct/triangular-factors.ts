// Applies M⁻¹ = after·U⁻¹·L⁻¹·before.
import { adjoint, type Csr, diagonal, multiply } from '../matrix/csr.js';
import { copyOf, type Numbers, reciprocals } from '../matrix/numbers.js';
import { sweep } from '../matrix/sweep.js';
import type { Block } from '../scheduler/block.js';
import {
  matrixOperator,
  once,
  type Operator,
  diagonalOperator,
  type Attachable,
} from '../scheduler/operator.js';
import { Relaxation } from '../scheduler/relaxation.js';
import type { Workspace } from '../scheduler/workspace.js';
import { levelsOf, planSweep, sweepsNeeded, type Triangle } from './triangle.js';

export interface TriangularFactors {
  readonly L: Csr;
  readonly U: Csr;
  /** Scaled permutations into and out of the factors' numbering. */
  readonly maps?: { readonly before: Csr; readonly after: Csr } | undefined;
}

/** With more levels than this, a GPU spends its time waiting between them. */
const MANY_LEVELS = 300;

function trianglesOf({ L, U }: TriangularFactors): Triangle[] {
  return [
    { matrix: L, lower: true },
    { matrix: U, lower: false },
  ];
}

export function triangularInverse(
  factors: TriangularFactors,
  sweeps: 'auto' | 'exact' | number = 'auto',
): Attachable {
  const onGpu = once(() => {
    const triangles = trianglesOf(factors);
    if (triangles.every((triangle) => levelsOf(triangle).starts.length <= MANY_LEVELS))
      return undefined;
    // One count for both keeps a Hermitian preconditioner Hermitian.
    const count = Math.max(...triangles.map((triangle) => sweepsNeeded(triangle) ?? Infinity));
    return count < Infinity ? count : undefined;
  });
  return {
    attach(space, width) {
      const count =
        typeof sweeps === 'number'
          ? sweeps
          : sweeps === 'auto' && space.parallel
            ? onGpu()
            : undefined;
      return factorOperator(space, width, factors, count);
    },
  };
}

function factorOperator(
  space: Workspace,
  width: number,
  factors: TriangularFactors,
  sweeps: number | undefined,
): Operator {
  const { L, U, maps } = factors;
  const vector = (): Block => space.scratch('triangular solve', L.rows, width);
  const solve = (sweeps === undefined ? exactSolve : approximateSolve)(
    space,
    trianglesOf(factors),
    sweeps ?? 0,
    vector,
  );
  const mapped = maps && {
    before: matrixOperator(space, 'permutation', maps.before),
    after: matrixOperator(space, 'permutation', maps.after),
    inner: vector(),
  };
  return {
    record(step, y, x) {
      if (!mapped) return solve(step, y, x);
      step.apply(mapped.inner, mapped.before, x);
      solve(step, mapped.inner, mapped.inner);
      step.apply(y, mapped.after, mapped.inner);
    },
    adjoint: once(() => {
      const swapped = maps && { before: adjoint(maps.after), after: adjoint(maps.before) };
      return factorOperator(space, width, { L: adjoint(U), U: adjoint(L), maps: swapped }, sweeps);
    }),
  };
}

/** Both solvers allow y to be x. */
function exactSolve(space: Workspace, triangles: readonly Triangle[]): Operator['record'] {
  const plans = triangles.map((triangle) =>
    space.sweep('triangular factor', planSweep(triangle, space.parallel)),
  );
  return (step, y, x) => {
    step.copy(y, x);
    for (const matrix of plans) step.stage({ kind: 'sweep', matrix, target: y });
  };
}

/** Jacobi sweeps on each triangle (Anzt, Chow and Dongarra 2015). */
function approximateSolve(
  space: Workspace,
  triangles: readonly Triangle[],
  sweeps: number,
  vector: () => Block,
): Operator['record'] {
  const [lower, upper] = triangles.map(
    ({ matrix }) =>
      new Relaxation(
        matrixOperator(space, 'triangular factor', matrix),
        diagonalOperator(space, reciprocals(diagonal(matrix))),
        Array<number>(sweeps + 1).fill(1),
      ),
  );
  const [between, spare] = [vector(), vector()];
  return (step, y, x) => {
    lower.fromZero(step, between, x, spare);
    upper.fromZero(step, y, between, spare);
  };
}

/** M⁻¹ on the host. A vector must be complex if the factors are. */
export function hostSolver(factors: TriangularFactors): (b: Numbers) => Numbers {
  const { maps } = factors;
  const plans = trianglesOf(factors).map((triangle) => planSweep(triangle, false).csr);
  return (b) => {
    const x = maps ? multiply(maps.before, b) : copyOf(b);
    for (const plan of plans) sweep(plan, x);
    return maps ? multiply(maps.after, x) : x;
  };
}
