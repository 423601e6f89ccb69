// A solve whose b, x and verdict never leave the device. Each cycle solves for a correction and
// then recomputes the residual of the f32 solution in float pairs, which alone gives the verdict.
import type { Program } from '../../backends/program.js';
import { range } from '../../dense/matrix.js';
import { type DeviceSolver, deviceSolver } from '../../drivers/device-solver.js';
import type { ScaledSystem } from '../../problem/scaling.js';
import { scaledSystem, type SystemMatrix, systemOperator } from '../../problem/system-matrix.js';
import type { Block } from '../../scheduler/block.js';
import { IDENTITY, matrixOperator, type Operator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { Plan } from '../plan.js';

/** The method aims a little lower, since rounding x to f32 adds to its residual. */
const MARGIN = 0.8;
/** A correction longer than this, beside a right-hand side of size 1, has diverged. */
const LONGEST_CORRECTION = 1e18;

export class BufferPrograms {
  readonly b: Block;
  readonly x: Block;
  /** New entries of A, in the caller's order. */
  readonly values: Block | undefined;
  readonly rtol: Scalar;
  readonly atol: Scalar;
  readonly converged: Scalar;
  readonly iterations: Scalar;
  readonly relativeResidual: Scalar;
  readonly solver: DeviceSolver;

  readonly refill: Program;
  /** Takes b and the guess in x, and gives the first verdict. */
  readonly load: Program;
  readonly begin: Program;
  private readonly steps: Program[];
  /** Corrects x, and gives the verdict on it. */
  readonly end: Program;

  /** `scale`, a power of two, brings the caller's matrix to size 1. */
  constructor(
    space: Workspace,
    system: SystemMatrix,
    scale: number,
    prepared: ScaledSystem,
    plan: Plan,
    refillable: boolean,
  ) {
    const { rows } = system;
    // A copy of its own, so that new values do not reach into the preconditioner.
    const matrix = refillable
      ? { ...scaledSystem(system, scale) }
      : prepared.maps
        ? scaledSystem(system, scale)
        : prepared.matrix;
    const A = systemOperator(space, matrix, true);
    const [b, x, r, d] = ['b', 'x', 'scaled residual', 'correction'].map((label) =>
      space.block(label, rows),
    );
    const exact = space.block('residual', rows, 1, { precise: true });
    const values = refillable ? space.block('matrix values', system.colIdx.length) : undefined;
    [this.b, this.x, this.values] = [b, x, values];
    const [size, inverseSize, bNorm, target, usable] = space.registers(5);
    [this.rtol, this.atol, this.converged, this.iterations, this.relativeResidual] =
      space.registers(5);
    const solver = deviceSolver(
      { space, A, M: preconditionerFor(space, prepared, scale) },
      plan.method,
      r,
      d,
      plan.restart,
    );
    this.solver = solver;

    const judge = (step: Step): void => {
      A.residual(step, exact, x, b);
      step.sum(r, [inverseSize, exact]);
      const norm = step.norm(r);
      step.assign(this.relativeResidual, norm.divOrZero(bNorm));
      // A nonzero b whose size has no inverse in f32 must not pass for zero.
      const inRange = size.select(inverseSize.above(0), 1);
      step.assign(this.converged, norm.below(target).mul(inRange));
    };
    this.refill = space.record('refill', (step) => {
      if (values)
        step.stage({
          kind: 'refill',
          matrix: space.matrix('A', matrix, true),
          source: values,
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
      step.assign(
        target,
        bNorm.mul(this.rtol).max(this.atol.mul(scale).mul(inverseSize)).max(1e-30),
      );
      step.assign(this.iterations, 0);
      judge(step);
    });
    this.begin = space.record('begin', (step) =>
      solver.begin(step, this.converged.select(target, target.mul(MARGIN))),
    );
    this.steps = range(0, solver.cycle ?? 1).map((j) =>
      space.record(`step ${j}`, (step) => solver.advance(step, j)),
    );
    this.end = space.record('end', (step) => {
      solver.end(step);
      step.assign(this.iterations, this.iterations.add(solver.steps));
      step.assign(usable, step.norm(d).below(LONGEST_CORRECTION).mul(solver.steps.above(0)));
      step.when(usable, 1, () => {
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
