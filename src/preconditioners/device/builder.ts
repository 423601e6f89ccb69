// What a preconditioner's set-up on a GPU is given, and the parts that such set-ups share.
import type { StorableMatrix } from '../../backends/program.js';
import { asResident, rowLayout } from '../../backends/webgpu/set-up/layouts.js';
import type { NewMatrix } from '../../backends/webgpu/set-up/matrices.js';
import type { DeviceWork, DeviceArray } from '../../backends/webgpu/set-up/work.js';
import type { Csr } from '../../matrix/csr.js';
import type { Properties } from '../../matrix/properties.js';
import { rowSurvey } from '../../matrix/survey.js';
import { type Operator, once } from '../../scheduler/operator.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { Relaxable } from '../polynomial.js';
import { type SetupContext, type Preconditioner, negated } from '../preconditioner.js';

/** The matrix on the device, and what is known of it. */
export interface DeviceInput extends Pick<
  SetupContext,
  'definite' | 'constant' | 'analysis' | 'memoryLimit' | 'maxWork' | 'reuse'
> {
  readonly work: DeviceWork;
  /** The set-up kernels read the matrix from these plain arrays. */
  readonly raw: NewMatrix;
  /** This is the same matrix in its best layout for products. */
  readonly matrix: StorableMatrix;
  /** The host's copy is not scaled. */
  readonly A: Csr;
  readonly hermitian: boolean;
  /** These are positive at the unknowns that tie a singular matrix to the ground. */
  readonly anchors: Float64Array | undefined;
}

export interface DevicePreconditioner extends Preconditioner {
  /** It is not zero after set-up if the matrix has turned out to need the host. */
  readonly failed?: DeviceArray;
  /** It holds 1 while the host can repeat a set-up that fails. With 0, as in a frame, set-up is more cautious. */
  readonly firstTry?: DeviceArray;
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

/** `damped` is D⁻¹ over a bound on the eigenvalues of D⁻¹A, since that bound stays on the device. */
export function relaxableOnDevice(A: StorableMatrix, damped: DeviceArray): Relaxable {
  return { A, inverseDiagonal: (space) => residentDiagonal(space, damped), largestEigenvalue: 1 };
}

export function residentDiagonal(space: Workspace, { buffer, length }: DeviceArray): Operator {
  const stored = once(() => space.resident('diagonal', length, buffer));
  const operator: Operator = {
    record: (step, y, x) => step.multiply(y, stored(), x),
    adjoint: () => operator,
  };
  return operator;
}
