// A solve whose b, x and verdict never leave the device. Each cycle solves for a correction and
// then recomputes the residual of the f32 solution in float pairs, which alone gives the verdict.
import { TILE_WIDTH } from '../../backends/backend.js';
import { type Program, isResident } from '../../backends/program.js';
import { range } from '../../dense/matrix.js';
import { type DeviceSolver, deviceSolver } from '../../drivers/device-solver.js';
import type { Reorder } from '../../matrix/assemble.js';
import { transpose } from '../../matrix/csr.js';
import type { Numbers } from '../../matrix/numbers.js';
import { matrixSum } from '../../matrix/products.js';
import { filterEntries, selection } from '../../matrix/rearrange.js';
import { scaledSystem, systemOperator } from '../../operators/kinds.js';
import type { SystemMatrix, StoredSystem } from '../../operators/system-matrix.js';
import type { SolvePlan } from '../../planner/plan.js';
import { BALANCED_SLACK } from '../../problem/answer.js';
import type { ScaledSystem } from '../../problem/prepared-problem.js';
import type { NullSpace } from '../../rank/null-space.js';
import type { Subspace } from '../../rank/subspace.js';
import type { Block } from '../../scheduler/block.js';
import { IDENTITY, matrixOperator, type Operator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import { valueCount, requireValues } from '../new-values.js';

/** The method aims a little lower, since rounding x to f32 adds to its residual. */
const MARGIN = 0.8;
/** A correction longer than this, beside a right-hand side of size 1, has diverged. */
const LONGEST_CORRECTION = 1e18;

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
  /** Takes new values into the prepared matrix and its preconditioner, if the device set them up. */
  readonly renew: ((encoder: GPUCommandEncoder, values: GPUBuffer) => void) | undefined;
}

export class BufferPrograms {
  readonly b: Block;
  readonly x: Block;
  /** New entries of A, in the caller's order. */
  readonly values: Block | undefined;
  /** The same in the matrix's order, if that differs. */
  sorted: Block | undefined;
  readonly rtol: Scalar;
  readonly atol: Scalar;
  readonly converged: Scalar;
  readonly iterations: Scalar;
  readonly relativeResidual: Scalar;
  /** The relative size of what is still to be solved for, and of what cannot be. */
  readonly shortfall: Scalar;
  readonly outside: Scalar;
  readonly solver: DeviceSolver;

  readonly refill: Program;
  /** Takes b and the guess in x, and gives the first verdict. */
  readonly load: Program;
  readonly begin: Program;
  private readonly steps: Program[];
  /** Corrects x, and gives the verdict on it. */
  readonly end: Program;

  constructor(space: Workspace, setup: BufferSystem, refillable: boolean) {
    const { system, given, scale, prepared, plan } = setup;
    const { rows } = system;
    // A copy of its own, so that new values do not reach into the preconditioner.
    const matrix =
      refillable && !setup.renew
        ? { ...scaledSystem(system, scale) }
        : prepared.maps
          ? scaledSystem(system, scale)
          : prepared.scaledMatrix;
    const A = systemOperator(space, matrix, true);
    const [b, x, r, d] = ['b', 'x', 'scaled residual', 'correction'].map((label) =>
      space.block(label, rows),
    );
    const exact = space.block('residual', rows, 1, { precise: true });
    const values =
      refillable && (given.reorder ?? !setup.renew)
        ? space.block('matrix values', valueCount(given))
        : undefined;
    [this.b, this.x, this.values] = [b, x, values];
    const [size, inverseSize, bNorm, target, usable] = space.registers(5);
    [this.rtol, this.atol, this.converged, this.iterations, this.relativeResidual] =
      space.registers(5);
    const [weightedSize, balancedTarget, balancedNorm] = space.registers(3);
    [this.shortfall, this.outside] = space.registers(2);
    const { nullSpace } = setup;
    // New values may end a singularity that the caller has not promised.
    const regular = space.register();
    const [toRange, shorten] = [nullSpace?.left, nullSpace?.right].map((side) =>
      remover(space, side, regular),
    );
    const weights = setup.weights && space.constant('row weights', leastToOne(setup.weights));
    const weighted = weights ? space.block('weighted residual', rows) : r;
    const measure = (step: Step): Scalar => {
      if (weights) step.multiply(weighted, weights, r);
      return step.norm(weighted);
    };
    const M = preconditionerFor(space, prepared, scale);
    const solver = deviceSolver({ space, A, M, weights }, plan.method, r, d, plan.restart);
    this.solver = solver;

    const judge = (step: Step): void => {
      A.residual(step, exact, x, b);
      step.sum(r, [inverseSize, exact]);
      const whole = step.norm(r);
      toRange?.(step, r);
      const norm = nullSpace?.given ? step.norm(r) : whole;
      step.assign(balancedNorm, weights || toRange ? measure(step) : norm);
      step.assign(this.relativeResidual, norm.mul(bNorm.inverseOrZero()));
      step.assign(this.shortfall, balancedNorm.mul(weightedSize.inverseOrZero()));
      // A nonzero b whose size has no inverse in f32 must not pass for zero.
      const inRange = size.select(inverseSize.above(0), 1);
      const balanced = weights ? balancedNorm.below(balancedTarget.mul(BALANCED_SLACK)) : 1;
      step.assign(this.converged, norm.below(target).mul(inRange).mul(balanced));
    };
    this.refill = space.record('refill', (step) => {
      if (!nullSpace?.given) step.assign(regular, 1);
      if (!values) return;
      this.sorted = given.reorder && inOwnOrder(space, step, given.reorder, values);
      if (setup.renew) return;
      const source = this.sorted ?? values;
      step.stage({
        kind: 'refill',
        matrix: space.matrix('A', isResident(matrix) ? matrix : requireValues(matrix), true),
        source,
        factor: scale,
      });
    });
    this.load = space.record('load', (step) => {
      step.sum(b, [scale, b]);
      step.assign(size, step.absoluteSum(b));
      step.assign(inverseSize, size.inverseOrZero());
      // Zero solves b = 0.
      step.sum(x, [size.select(1, 0), x]);
      step.sum(r, [inverseSize, b]);
      step.assign(bNorm, step.norm(r));
      if (toRange) {
        step.copy(d, r);
        toRange(step, r);
        step.axpy(d, -1, r);
        if (nullSpace?.given) step.assign(bNorm, step.norm(r));
        else step.assign(this.outside, step.norm(d).divOrZero(bNorm));
      }
      if (nullSpace?.given) shorten?.(step, x);
      step.assign(weightedSize, weights || toRange ? measure(step) : bNorm);
      step.assign(
        target,
        bNorm.mul(this.rtol).max(this.atol.mul(scale).mul(inverseSize)).max(1e-30),
      );
      step.assign(balancedTarget, target.mul(weightedSize.divOrZero(bNorm)).max(1e-30));
      step.assign(this.iterations, 0);
      judge(step);
    });
    this.begin = space.record('begin', (step) => {
      // Where only the plain residual is still too large, the weighted one has to fall as far.
      const excess = this.relativeResidual.mul(bNorm).divOrZero(target).max(1);
      const needed = balancedNorm.divOrZero(excess);
      const lower = weights
        ? needed.below(balancedTarget).select(needed, balancedTarget)
        : balancedTarget;
      solver.begin(step, this.converged.select(balancedNorm.mul(2).max(target), lower.mul(MARGIN)));
    });
    this.steps = range(0, solver.cycle ?? 1).map((j) =>
      space.record(`step ${j}`, (step) => solver.advance(step, j), !solver.cycle),
    );
    this.end = space.record('end', (step) => {
      solver.end(step);
      step.assign(this.iterations, this.iterations.add(solver.steps));
      step.assign(usable, step.norm(d).below(LONGEST_CORRECTION).mul(solver.steps.above(0)));
      step.when(usable, 1, () => {
        shorten?.(step, d);
        step.axpy(x, size, d);
        judge(step);
      });
    });
  }

  /** Steps `start` to `end` − 1 of a cycle. */
  stepsOf(start: number, end: number): Program[] {
    return range(start, end).map((j) => this.steps[j % this.steps.length]);
  }
}

/** Squares of the weighted residual then stay within f32, whichever rows hold b. */
function leastToOne({ re }: Numbers): Numbers {
  const least = re.reduce(
    (found, weight) => (weight > 0 ? Math.min(found, weight) : found),
    Infinity,
  );
  return { re: re.map((weight) => Math.max(1, Math.min(weight / least, 2 ** 60))) };
}

/** Records the removal of a subspace from a vector. */
function remover(
  space: Workspace,
  subspace: Subspace | undefined,
  unless: Scalar,
): ((step: Step, v: Block) => void) | undefined {
  if (!subspace?.dimension) return undefined;
  if (subspace.dimension <= TILE_WIDTH) {
    const basis = range(0, subspace.dimension).map((j) =>
      space.constant('null vector', subspace.vector(j)),
    );
    return (step, v) =>
      basis.forEach((z) => step.axpy(v, unless.select(0, step.dot(z, v).neg()), z));
  }
  const [down, up] = [subspace.coordinates, subspace.basis].map((matrix) =>
    matrixOperator(space, 'null space', matrix),
  );
  const coordinates = space.block('null coordinates', subspace.dimension);
  return (step, v) => {
    step.apply(coordinates, down, v);
    step.sum(coordinates, [unless.not(), coordinates]);
    up.residual(step, v, coordinates, v);
  };
}

/** Records the sums that take values from the caller's order to the matrix's. */
function inOwnOrder(space: Workspace, step: Step, reorder: Reorder, values: Block): Block {
  const sorted = space.block('sorted values', reorder.count);
  const { targets, mirrors, count } = reorder;
  const direct = selection(targets, count);
  const mirrored = mirrors && filterEntries(selection(mirrors, count), (_, col) => col >= 0);
  const sums = transpose(mirrored ? matrixSum(direct, 1, mirrored) : direct);
  step.apply(sorted, matrixOperator(space, 'order of the values', sums), values);
  return sorted;
}

/** Equilibration and reordering go into the preconditioner, so that A stays the caller's. */
function preconditionerFor(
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
