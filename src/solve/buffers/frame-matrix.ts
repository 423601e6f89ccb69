// The matrix of a solve on buffers, and all that depends on its values.
import type { Machine } from '../../backends/backend.js';
import { isResident, type Operand } from '../../backends/program.js';
import type { GpuMachine } from '../../backends/webgpu/machine.js';
import { METHODS } from '../../drivers/registry.js';
import type { Reorder } from '../../matrix/assemble.js';
import { scaledMatrix, transpose } from '../../matrix/csr.js';
import { norm, type Numbers } from '../../matrix/numbers.js';
import { matrixSum } from '../../matrix/products.js';
import { filterEntries, selection } from '../../matrix/rearrange.js';
import { extremesOf } from '../../matrix/survey.js';
import { scaledSystem, systemOperator } from '../../operators/kinds.js';
import { LIKE_SIZE } from '../../operators/row-weights.js';
import { hasEntries, type StoredSystem, type SystemMatrix } from '../../operators/system-matrix.js';
import type { SolvePlan } from '../../planner/plan.js';
import { NEGLIGIBLE } from '../../preconditioners/multigrid/settings.js';
import type { Renewal } from '../../problem/device-set-up.js';
import type { ScaledSystem } from '../../problem/prepared-problem.js';
import type { NullSpace } from '../../rank/null-space.js';
import { RANK_TOLERANCES } from '../../rank/tolerances.js';
import type { Block } from '../../scheduler/block.js';
import {
  IDENTITY,
  type MatrixOperator,
  matrixOperator,
  type Operator,
} from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { requireValues, valueCount } from '../new-values.js';
import type { EncodeOptions } from '../types.js';
import { followingProjections, knownProjections, type Projections } from './null-spaces.js';

/** A weight, and its inverse, stay well within f32. */
export const HEAVIEST_WEIGHT = 2 ** 96;

export interface BufferSystem {
  readonly system: SystemMatrix;
  readonly given: StoredSystem;
  /** A power of two that brings the caller's matrix to size 1. */
  readonly scale: number;
  readonly prepared: ScaledSystem;
  readonly plan: SolvePlan;
  readonly nullSpace: NullSpace | undefined;
  /** Bring the rows to like size. */
  readonly weights: Numbers | undefined;
  /** Whether the tolerance bounds the backward error, and not the residual. */
  readonly backwardError: boolean;
  /** Whether the values come from a buffer. Then `scale`, `nullSpace` and `weights` follow them. */
  readonly refillable: boolean;
  /** Takes new values into the prepared matrix and its preconditioner, if the device set them up. */
  readonly renewal: Renewal | undefined;
  /** Present if the system is a grid, whose code is fetched on demand. */
  readonly asGrid?: ((space: Workspace, setup: BufferSystem) => FrameMatrix) | undefined;
}

export interface FrameMatrix extends Projections {
  /** The caller's matrix times `scale`. */
  readonly A: MatrixOperator;
  /** Applies the inverse of the preconditioner. */
  readonly M: Operator | undefined;
  readonly scale: Scalar;
  /** Gives the Frobenius norm of `A`, or a lower bound on it. */
  frobenius(step: Step): Operand;
  /** They bring the rows to like size, and the smallest is 1. */
  readonly weights: Block | undefined;
  /** The inverse of the diagonal in rows that fix their own unknown, and zero elsewhere. */
  readonly pins?: Block;
  /** Takes new entries of A, which have been copied to `values` in the caller's order. */
  readonly refill?: {
    readonly values: Block;
    readonly singular: Scalar;
    /** It runs in the first lane alone, so what it writes has to be shared. */
    record(step: Step): void;
  };
  /** Takes a grid's new cells, weights and diagonal. */
  readonly inputs?: {
    check(options: EncodeOptions): void;
    encode(machine: GpuMachine, encoder: GPUCommandEncoder, options: EncodeOptions): void;
  };
  /** It holds 1 while those are not valid. Then no step is taken, and the solve fails. */
  readonly invalid?: Scalar;
  /** Zeroes a vector at the cells of a grid that are no unknowns. */
  confine?(step: Step, v: Block): void;
  /** Writes what the host knows of the matrix. */
  initialize(machine: Machine): void;
}

/** For the values that the host has. */
export function knownMatrix(space: Workspace, setup: BufferSystem): FrameMatrix {
  const { system, prepared, nullSpace, weights } = setup;
  const matrix = prepared.maps ? scaledSystem(system, setup.scale) : prepared.scaledMatrix;
  const scale = space.register();
  return {
    ...knownProjections(space, nullSpace),
    A: systemOperator(space, matrix, true),
    M: preconditionerFor(space, prepared, setup.scale),
    scale,
    // The scale brings an operator's gain to about 1, and the norm is no less than that.
    frobenius: () => (hasEntries(system) ? norm(system.values) * setup.scale : 0.5),
    weights: weights && space.constant('row weights', leastToOne(weights)),
    initialize: (machine) => machine.set(scale, setup.scale),
  };
}

/** For values from a buffer. */
export function followingMatrix(space: Workspace, setup: BufferSystem): FrameMatrix {
  const { given, prepared, plan, nullSpace, renewal } = setup;
  const system = requireValues(setup.system);
  // A copy of its own, so that new values do not reach into a preconditioner from the host.
  const matrix = renewal ? prepared.scaledMatrix : { ...scaledMatrix(system, setup.scale) };
  const A = systemOperator(space, matrix, true);
  const [scale, singular] = space.registers(2);
  const [weights, diagonal, pins] = ['row weights', 'diagonal', 'pins'].map((label) =>
    space.shared(label, system.rows),
  );
  const sorted = renewal
    ? space.resident('matrix values', system.colIdx.length, renewal.matrix.values.buffer)
    : space.shared('matrix values', system.colIdx.length);
  const values = given.reorder ? space.shared('given values', valueCount(given)) : sorted;
  const projections = followingProjections(space, nullSpace);
  const limits = {
    zeroSum: nullSpace?.given ? RANK_TOLERANCES.toleratedDefect : 0,
    negligible: NEGLIGIBLE,
    likeSize: LIKE_SIZE,
    heaviest: HEAVIEST_WEIGHT,
  };
  // Where the device has set nothing up, as for complex values, the survey's diagonal serves Jacobi.
  const jacobi = plan.preconditioner.type === 'jacobi' && !prepared.preconditioner;
  const record = (step: Step): void => {
    if (given.reorder) step.apply(sorted, sorter(space, given.reorder), values);
    const pattern = renewal?.matrix ?? system;
    step.stage({
      kind: 'survey',
      pattern,
      values: sorted,
      weights,
      diagonal,
      pins,
      scale,
      singular,
      limits,
    });
    if (jacobi && METHODS[plan.method].hermitian) step.map(diagonal, 'abs', diagonal);
    for (const vector of jacobi ? [pins, diagonal] : [pins]) {
      step.sum(vector, [scale, vector]);
      step.map(vector, 'inverse', vector);
    }
    step.sum(sorted, [scale, sorted]);
    if (renewal) return;
    const stored = space.matrix('A', isResident(matrix) ? matrix : requireValues(matrix), true);
    step.stage({ kind: 'refill', matrix: stored, source: sorted });
  };
  return {
    ...projections,
    A,
    M: jacobi ? timesDiagonal(diagonal) : preconditionerFor(space, prepared, setup.scale),
    scale,
    weights,
    pins,
    frobenius: (step) => step.norm(sorted),
    refill: { values, singular, record },
    initialize(machine) {
      machine.set(scale, setup.scale);
      machine.upload(weights, leastToOne(setup.weights ?? { re: new Float64Array(system.rows) }));
    },
  };
}

function leastToOne({ re }: Numbers): Numbers {
  const [least] = extremesOf(re);
  return { re: re.map((weight) => Math.max(1, Math.min(weight / least, HEAVIEST_WEIGHT))) };
}

/** The sums that take values from the caller's order to the matrix's. */
function sorter(space: Workspace, { targets, mirrors, count }: Reorder): MatrixOperator {
  const direct = selection(targets, count);
  const mirrored = mirrors && filterEntries(selection(mirrors, count), (_, col) => col >= 0);
  const sums = transpose(mirrored ? matrixSum(direct, 1, mirrored) : direct);
  return matrixOperator(space, 'order of the values', sums);
}

function timesDiagonal(diagonal: Block): Operator {
  const operator: Operator = {
    record: (step, y, x) => step.multiply(y, diagonal, x),
    adjoint: () => operator,
  };
  return operator;
}

/** Equilibration and reordering go into the preconditioner, so that A stays the caller's. */
export function preconditionerFor(
  space: Workspace,
  prepared: ScaledSystem,
  scale: number,
): Operator | undefined {
  const inner = prepared.preconditioner?.attach(space, 1);
  if (!prepared.maps) return inner;
  const { before, after } = prepared.maps(prepared.scale / scale);
  const [toInner, toOuter] = [before, after].map((map) =>
    matrixOperator(space, 'equilibration', map),
  );
  const [input, output] = ['inner input', 'inner output'].map((label) =>
    space.scratch(label, before.rows),
  );
  const chain = (first: Operator, middle: Operator, last: Operator): Operator => ({
    record(step, y, x) {
      step.apply(input, first, x);
      step.apply(output, middle, input);
      step.apply(y, last, output);
    },
    adjoint: () => chain(last.adjoint(), middle.adjoint(), first.adjoint()),
  });
  return chain(toInner, inner ?? IDENTITY, toOuter);
}
