import { type StorableMatrix, isResident } from '../backends/program.js';
import { adjoint, conjugate } from '../matrix/csr.js';
import { isGrid, type Stencil } from '../matrix/grid/stencil.js';
import type { Numbers } from '../matrix/numbers.js';
import type { Block } from './block.js';
import type { Step } from './step.js';
import type { Workspace } from './workspace.js';

/** A linear map: a matrix, a preconditioner or an inner solver. */
export interface Operator {
  /** In f32, rounding makes it a slightly different matrix at each use. */
  readonly noisy?: boolean | undefined;
  /** Records y = Ax. */
  record(step: Step, y: Block, x: Block): void;
  /** The conjugate transpose, which takes memory only once it is asked for. */
  adjoint(): Operator;
}

export interface MatrixOperator extends Operator {
  /** Records r = b − Ax, in the precision of the most precise of the three, or else `inPairs`. */
  residual(step: Step, r: Block, x: Block, b: Block, inPairs?: boolean): void;
  adjoint(): MatrixOperator;
}

/** A linear map that is ready on the host, such as an inverse by factors. It serves any workspace. */
export interface Attachable {
  /** Declares the memory for applying it to blocks of `width` columns. */
  attach(space: Workspace, width: number): Operator;
}

export const IDENTITY: Operator = {
  record: (step, y, x) => step.copy(y, x),
  adjoint: () => IDENTITY,
};

const adjoints = new WeakMap<StorableMatrix, StorableMatrix>();

function adjointOf(A: StorableMatrix): StorableMatrix {
  const result = adjoints.get(A) ?? (isResident(A) ? A.adjoint() : adjoint(A));
  adjoints.set(A, result);
  return result;
}

export function matrixOperator(
  space: Workspace,
  label: string,
  A: StorableMatrix | Stencil,
  precise: boolean = false,
): MatrixOperator {
  // GPUs have no atomic float addition to scatter with, so the transpose is a stored matrix too.
  const stored = once(() => space.matrix(label, A, precise));
  return {
    record: (step, y, x) => step.product(y, stored(), x),
    residual: (step, r, x, b, inPairs) => step.product(r, stored(), x, b, inPairs),
    adjoint: once(() =>
      matrixOperator(space, `${label} adjoint`, isGrid(A) ? A : adjointOf(A), precise),
    ),
  };
}

export function diagonalOperator(space: Workspace, values: Numbers): Operator {
  const stored = once(() => space.constant('diagonal', values));
  const operator: Operator = {
    record: (step, y, x) => step.multiply(y, stored(), x),
    adjoint: once(() => (values.im ? diagonalOperator(space, conjugate(values)) : operator)),
  };
  return operator;
}

export function once<T>(create: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: create() }).value;
}
