// A solve whose b, x and verdict never leave the device. Each cycle solves for a correction, and
// keeps the corrected x only if its true residual is no worse.
import type { Program } from '../../backends/program.js';
import { range } from '../../dense/matrix.js';
import { type DeviceSolver, deviceSolver } from '../../drivers/device-solver.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Workspace } from '../../scheduler/workspace.js';
import {
  type BufferSystem,
  followingMatrix,
  type FrameMatrix,
  knownMatrix,
} from './frame-matrix.js';
import { DeviceVerdict } from './verdict.js';

/** The method aims a little lower, since rounding x to f32 adds to its residual. */
const MARGIN = 0.8;
/** Any residual meets this target, so that the method takes no step. */
const ALREADY_MET = 1e30;

export class BufferPrograms {
  readonly matrix: FrameMatrix;
  readonly b: Block;
  readonly x: Block;
  readonly verdict: DeviceVerdict;
  readonly iterations: Scalar;
  readonly solver: DeviceSolver;

  /** Takes b and the guess in x, and gives the first verdict. */
  readonly load: Program;
  readonly begin: Program;
  private readonly steps: Program[];
  /** Corrects x, and gives the verdict on it. */
  readonly end: Program;

  constructor(space: Workspace, setup: BufferSystem) {
    const { method, restart } = setup.plan;
    const named = Boolean(setup.nullSpace?.given);
    const matrix = setup.refillable ? followingMatrix(space, setup) : knownMatrix(space, setup);
    const { A, M, pins, shorten } = matrix;
    const [b, x, r, d, spare] = ['b', 'x', 'scaled residual', 'correction', 'spare vector'].map(
      (label) => space.block(label, setup.system.rows),
    );
    const verdict = new DeviceVerdict(space, matrix, b, named);
    const { aim, aimWeights: weights, unit, converged } = verdict;
    const solver = deviceSolver({ space, A, M, weights }, method, pins ? spare : r, d, restart);
    const [iterations, moved, better] = space.registers(3);
    [this.matrix, this.b, this.x] = [matrix, b, x];
    [this.verdict, this.solver, this.iterations] = [verdict, solver, iterations];

    this.load = space.record('load', (step) => {
      if (matrix.weights) matrix.checkNamed?.(step, A, matrix.weights, spare);
      verdict.takeB(step, r, d);
      // Zero solves b = 0.
      step.sum(x, [unit.select(1, 0), x]);
      if (named) shorten?.(step, x);
      step.assign(iterations, 0);
      verdict.accept(step, verdict.residual(step, r, x));
    });
    this.begin = space.record('begin', (step) => {
      // Pinned unknowns are corrected apart. Their rows then cannot spoil the symmetry or the sign.
      if (pins) {
        step.multiply(d, pins, r);
        A.residual(step, spare, d, r);
      }
      solver.begin(step, converged.select(ALREADY_MET, aim.mul(MARGIN)));
    });
    this.steps = range(0, solver.cycle ?? 1).map((j) =>
      space.record(`step ${j}`, (step) => solver.advance(step, j), !solver.cycle),
    );
    this.end = space.record('end', (step) => {
      solver.end(step);
      step.assign(iterations, iterations.add(solver.steps));
      step.assign(moved, pins ? converged.not() : solver.steps.above(0));
      step.assign(better, 0);
      step.when(moved, 1, () => {
        if (pins) {
          step.multiply(spare, pins, r);
          step.axpy(d, 1, spare);
        }
        shorten?.(step, d);
        // A few steps of CG may raise the residual. Dropping such a correction would leave a warm
        // start stuck for good, so it is cut to the length that lowers the residual most.
        step.apply(spare, A, d);
        const best = verdict.bestLength(step, r, spare);
        step.sum(d, [1, x], [best.below(0.5).select(best, 1).mul(unit), d]);
        const norms = verdict.residual(step, spare, d);
        step.assign(better, verdict.improves(norms));
        step.when(better, 1, () => {
          verdict.accept(step, norms);
          step.copy(x, d);
          step.copy(r, spare);
        });
      });
    });
  }

  /** Steps `start` to `end` − 1 of a cycle. */
  stepsOf(start: number, end: number): Program[] {
    return range(start, end).map((j) => this.steps[j % this.steps.length]);
  }
}
