// What a preconditioner's set-up on a GPU is given, and the parts that such set-ups share.
import type { StorableMatrix } from '../../backends/program.js';
import type { DeviceLevel } from '../../backends/webgpu/set-up/hierarchy.js';
import { asResident, rowLayout } from '../../backends/webgpu/set-up/layouts.js';
import type { NewMatrix } from '../../backends/webgpu/set-up/matrices.js';
import type { DeviceWork, DeviceArray } from '../../backends/webgpu/set-up/work.js';
import type { Csr } from '../../matrix/csr.js';
import type { Properties } from '../../matrix/properties.js';
import { rowSurvey } from '../../matrix/survey.js';
import {
  type MatrixOperator,
  matrixOperator,
  type Operator,
  once,
} from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { CycleLevel } from '../multigrid/cycle.js';
import { type SetupContext, type Preconditioner, negated } from '../preconditioner.js';

/** The matrix on the device, and what is known of it. */
export interface DeviceInput extends Pick<SetupContext, 'definite' | 'constant'> {
  readonly work: DeviceWork;
  /** The plain arrays, which set-up kernels read. */
  readonly raw: NewMatrix;
  /** The same matrix in its best layout for products. */
  readonly matrix: StorableMatrix;
  /** The host's copy, which is not scaled. */
  readonly A: Csr;
  readonly hermitian: boolean;
  /** Positive at the unknowns that tie a singular matrix to the ground. */
  readonly anchors: Float64Array | undefined;
}

export interface DevicePreconditioner extends Preconditioner {
  /** Not zero after set-up if the matrix has turned out to need the host. */
  readonly failed?: DeviceArray;
}

export interface DeviceBuilder<Own> {
  /** The host takes what does not suit the device, and explains what is unsuitable there too. */
  suits(spec: Own, matrix: Properties): boolean;
  build(spec: Own, input: DeviceInput): DevicePreconditioner | Promise<DevicePreconditioner>;
}

export function diagonalSign({ A }: DeviceInput): number {
  return Math.sign(rowSurvey(A).diagonal.find((value) => value !== 0) ?? 1);
}

/** Negates what was built from a negative definite matrix, if the method needs a positive one. */
export function withWantedSign(built: Preconditioner, input: DeviceInput): Preconditioner {
  return input.definite && diagonalSign(input) < 0 ? negated(built) : built;
}

/** Only Hermitian parts of a preconditioner are ever asked for their adjoint. */
export function residentPart(A: NewMatrix): StorableMatrix {
  const part: StorableMatrix = asResident(A, rowLayout(A), () => part);
  return part;
}

export function cycleLevel(
  { A, damped, transfer, inverse }: DeviceLevel,
  input: DeviceInput,
): CycleLevel {
  const operatorOf = (label: string, matrix: NewMatrix): ((space: Workspace) => MatrixOperator) => {
    const part = matrix === input.raw ? input.matrix : residentPart(matrix);
    return (space) => matrixOperator(space, label, part);
  };
  const own = operatorOf('level', A);
  const [down, up] = transfer
    ? [operatorOf('restriction', transfer.R), operatorOf('prolongation', transfer.minusP)]
    : [];
  return {
    rows: A.rows,
    largestEigenvalue: 1,
    attach: (space) => ({ A: own(space), inverseDiagonal: residentDiagonal(space, damped) }),
    transfer: down && up && ((space) => ({ R: down(space), minusP: up(space) })),
    inverse: inverse && operatorOf('coarsest inverse', inverse),
  };
}

export function residentDiagonal(space: Workspace, { buffer, length }: DeviceArray): Operator {
  const stored = once(() => space.resident('diagonal', length, buffer));
  const operator: Operator = {
    record: (step, y, x) => step.multiply(y, stored(), x),
    adjoint: () => operator,
  };
  return operator;
}
