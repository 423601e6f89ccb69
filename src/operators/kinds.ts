// The registry of operators. A new kind is a member of SystemMatrix, and a line in KINDS.
import { type ResidentMatrix, isResident } from '../backends/program.js';
import { type MatrixOperator, matrixOperator } from '../scheduler/operator.js';
import type { Workspace } from '../scheduler/workspace.js';
import type { GridMatrix } from './grid/grid-matrix.js';
import { matrixFree } from './matrix-free.js';
import type { OperatorKind, ProductDevice, HostProduct } from './operator-kind.js';
import { stored } from './stored.js';
import { type SystemMatrix, hasEntries } from './system-matrix.js';

const grid: OperatorKind<GridMatrix> = {
  isComplex: () => false,
  scaled: (A, factor) => A.scaled(factor),
  adjoint: (A) => A,
  attach: (space, A, precise) => matrixOperator(space, 'A', A, precise),
  hostProduct: (A) => A.hostProduct(),
};

const KINDS = { stored, grid, 'matrix-free': matrixFree };

function kindOf(A: SystemMatrix): OperatorKind<SystemMatrix> {
  return KINDS[hasEntries(A) ? 'stored' : A.kind];
}

export function isComplex(A: SystemMatrix): boolean {
  return kindOf(A).isComplex(A);
}

export function scaledSystem(A: SystemMatrix, factor: number): SystemMatrix {
  return kindOf(A).scaled(A, factor);
}

export function adjointSystem(A: SystemMatrix): SystemMatrix {
  return kindOf(A).adjoint(A);
}

export function hostProduct(A: SystemMatrix, device: ProductDevice): HostProduct {
  return kindOf(A).hostProduct(A, device);
}

/** A resident matrix is the copy of a stored one that set-up has left on a GPU. */
export function systemOperator(
  space: Workspace,
  A: SystemMatrix | ResidentMatrix,
  precise: boolean = false,
): MatrixOperator {
  return isResident(A)
    ? matrixOperator(space, 'A', A, precise)
    : kindOf(A).attach(space, A, precise);
}
