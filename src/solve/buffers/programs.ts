// A solve whose b, x and verdict never leave the device. Each cycle solves for a correction, and
// keeps the corrected x if its true residual is no worse, or is only that of rounding x to f32.
import type { Machine } from '../../backends/backend.js';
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
/** A correction within so many roundoffs of x is noise. */
const NOISE_ROUNDOFFS = 8;

export class BufferPrograms {
  readonly matrix: FrameMatrix;
  readonly b: Block;
  readonly x: Block;
  readonly verdict: DeviceVerdict;
  readonly solver: DeviceSolver;
  /** Whether rounding x to f32 hid the gain of the last cycle, and whether no more cycles can gain. */
  readonly atFloor: Scalar;
  readonly settled: Scalar;
  private readonly firstLane: Scalar;

  /** Takes new values, if they come from a buffer. */
  readonly refill: Program | undefined;
  /** Takes b and the guess in x, and gives the first verdict. */
  readonly load: Program;
  readonly begin: Program;
  private readonly steps: Program[];
  /** Corrects x, and gives the verdict on it. */
  readonly end: Program;

  constructor(space: Workspace, setup: BufferSystem) {
    const { method, restart } = setup.plan;
    const named = Boolean(setup.nullSpace?.given);
    const matrix = (setup.asGrid ?? (setup.refillable ? followingMatrix : knownMatrix))(
      space,
      setup,
    );
    const { A, M, pins, shorten } = matrix;
    const [b, x, r, d, spare] = ['b', 'x', 'scaled residual', 'correction', 'spare vector'].map(
      (label) => space.block(label, setup.system.rows),
    );
    const verdict = new DeviceVerdict(space, matrix, b, {
      named,
      backwardError: setup.backwardError,
      // Values in f32 cannot tell a matrix that stiff from a singular one, so there the caller has to.
      trustsFactors: space.hasFactors && (!setup.refillable || setup.backwardError),
    });
    const { aim, aimWeights: weights, unit, reached, iterations } = verdict;
    const solver = deviceSolver({ space, A, M, weights }, method, pins ? spare : r, d, restart);
    const [moved, better, atFloor, settled, firstLane] = space.registers(5);
    // One correction may undo the error of the one before, so two count in judging whether they shrink.
    const changes = space.registers(2);
    [this.matrix, this.b, this.x] = [matrix, b, x];
    [this.verdict, this.solver] = [verdict, solver];
    [this.atFloor, this.settled, this.firstLane] = [atFloor, settled, firstLane];
    const { refill } = matrix;
    this.refill =
      refill &&
      space.record('refill', (step) => step.when(firstLane, 1, () => refill.record(step)));

    this.load = space.record('load', (step) => {
      if (matrix.weights) matrix.checkNamed?.(step, A, matrix.weights, spare);
      for (const v of [b, x]) matrix.confine?.(step, v);
      verdict.takeB(step, r, d);
      // Zero solves b = 0.
      step.sum(x, [unit.select(1, 0), x]);
      if (named) shorten?.(step, x);
      for (const register of [iterations, atFloor, ...changes]) step.assign(register, 0);
      step.assign(settled, matrix.invalid ?? 0);
      verdict.accept(step, verdict.residual(step, r, x));
    });
    this.begin = space.record('begin', (step) => {
      // Pinned unknowns are corrected apart. Their rows then cannot spoil the symmetry or the sign.
      if (pins) {
        step.multiply(d, pins, r);
        A.residual(step, spare, d, r);
      }
      solver.begin(step, reached.max(settled).select(ALREADY_MET, aim.mul(MARGIN)));
    });
    this.steps = range(0, solver.cycle ?? 1).map((j) =>
      space.record(`step ${j}`, (step) => solver.advance(step, j), !solver.cycle),
    );
    this.end = space.record('end', (step) => {
      solver.end(step);
      step.assign(iterations, iterations.add(solver.steps));
      step.assign(moved, pins ? reached.max(settled).not() : solver.steps.above(0));
      for (const register of [better, atFloor]) step.assign(register, 0);
      step.when(moved, 1, () => {
        if (pins) {
          step.multiply(spare, pins, r);
          step.axpy(d, 1, spare);
        }
        shorten?.(step, d);
        matrix.confine?.(step, d);
        step.apply(spare, solver.A, d);
        const forecast = verdict.forecast(step, r, d, spare);
        const factor = forecast.length.mul(unit);
        const [ofCorrection, ofX] = [d, x].map((v) => step.absoluteSum(v));
        step.sum(d, [1, x], [factor, d]);
        const norms = verdict.residual(step, spare, d);
        // At the floor, residuals cannot tell iterates apart, so the size of the correction decides.
        const change = ofCorrection.mul(factor.abs());
        const counts = change.above(ofX.mul(NOISE_ROUNDOFFS * space.roundoff));
        const shrinks = changes[1].select(change.below(changes[0].max(changes[1]).mul(0.5)), 1);
        step.assign(atFloor, verdict.isAtFloor(norms, forecast));
        step.assign(better, atFloor.mul(counts).mul(shrinks).max(verdict.improves(norms)));
        step.assign(settled, atFloor.select(counts.mul(shrinks), better).not());
        step.assign(changes[1], changes[0]);
        step.assign(changes[0], atFloor.select(change, 0));
        step.when(better, 1, () => {
          verdict.accept(step, norms);
          step.copy(x, d);
          step.copy(r, spare);
        });
      });
    });
  }

  /** Writes what the host knows. */
  initialize(machine: Machine): void {
    machine.set(this.firstLane, 1, 0);
    this.matrix.initialize(machine);
  }

  /** Steps `start` to `end` − 1 of a cycle. */
  stepsOf(start: number, end: number): Program[] {
    return range(start, end).map((j) => this.steps[j % this.steps.length]);
  }
}
