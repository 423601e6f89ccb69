// A solve whose b, x and verdict never leave the device. Each cycle solves for a correction and
// then recomputes the residual of the f32 solution in float pairs, which alone gives the verdict.
// The corrected x is kept only if that residual is no worse.
import type { Program } from '../../backends/program.js';
import { range } from '../../dense/matrix.js';
import { type DeviceSolver, deviceSolver } from '../../drivers/device-solver.js';
import { BALANCED_SLACK } from '../../problem/answer.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import {
  type BufferSystem,
  followingMatrix,
  type FrameMatrix,
  knownMatrix,
} from './frame-matrix.js';

/** The method aims a little lower, since rounding x to f32 adds to its residual. */
const MARGIN = 0.8;
/** A target that any residual meets, so that the method takes no step. */
const ALREADY_MET = 1e30;
/** Removing the null space from a vector leaves so many of its roundoffs behind. */
const PROJECTION_ROUNDOFFS = 4;

/** The norms of a residual: all of it, its part in the range, and that with the rows at like size. */
interface Norms {
  readonly whole: Scalar;
  readonly plain: Scalar;
  readonly balanced: Scalar;
}

export class BufferPrograms {
  readonly matrix: FrameMatrix;
  readonly b: Block;
  readonly x: Block;
  readonly rtol: Scalar;
  readonly atol: Scalar;
  readonly converged: Scalar;
  readonly iterations: Scalar;
  readonly relativeResidual: Scalar;
  /** The relative size of what is still to be solved for, and of what cannot be. */
  readonly shortfall: Scalar;
  readonly outside: Scalar;
  readonly solver: DeviceSolver;

  /** Takes b and the guess in x, and gives the first verdict. */
  readonly load: Program;
  readonly begin: Program;
  private readonly steps: Program[];
  /** Corrects x, and gives the verdict on it. */
  readonly end: Program;

  constructor(space: Workspace, setup: BufferSystem) {
    const { plan } = setup;
    const { rows } = setup.system;
    const named = Boolean(setup.nullSpace?.given);
    this.matrix = setup.refillable ? followingMatrix(space, setup) : knownMatrix(space, setup);
    const { A, M, scale, pins, toRange, shorten } = this.matrix;
    const [b, x, r, d, spare] = ['b', 'x', 'scaled residual', 'correction', 'spare vector'].map(
      (label) => space.block(label, rows),
    );
    const exact = space.block('residual', rows, 1, { precise: true });
    [this.b, this.x] = [b, x];
    const [size, inverseSize, bNorm, target, usable, better] = space.registers(6);
    [this.rtol, this.atol, this.converged, this.iterations, this.relativeResidual] =
      space.registers(5);
    const [balancedSize, balancedTarget, plainNorm, balancedNorm] = space.registers(4);
    [this.shortfall, this.outside] = space.registers(2);
    const weights = this.matrix.weights && space.block('weights for this b', rows);
    const weighted = weights && space.block('weighted residual', rows);
    const solver = deviceSolver(
      { space, A, M, weights },
      plan.method,
      pins ? spare : r,
      d,
      plan.restart,
    );
    this.solver = solver;

    const weigh = (step: Step, v: Block, product: Block | undefined = weighted): Block => {
      if (!weights || !product) return v;
      step.multiply(product, weights, v);
      return product;
    };
    /** Leaves in `v` its part in the range. */
    const measure = (step: Step, v: Block): Norms => {
      const whole = step.norm(v);
      toRange?.(step, v);
      const plain = toRange ? step.norm(v) : whole;
      return { whole, plain, balanced: weights ? step.norm(weigh(step, v)) : plain };
    };
    const residualOf = (step: Step, iterate: Block, v: Block): Norms => {
      A.residual(step, exact, iterate, b);
      step.sum(v, [inverseSize, exact]);
      return measure(step, v);
    };
    /** A nonzero b whose size has no inverse in f32 must not pass for zero. */
    const sizeFits = (): Scalar => size.select(inverseSize.above(0), 1);
    const passes = ({ whole, plain, balanced }: Norms): Scalar => {
      const everyRow = weights ? balanced.below(balancedTarget.mul(BALANCED_SLACK)) : 1;
      return (named ? plain : whole).below(target).mul(sizeFits()).mul(everyRow);
    };
    const accept = (step: Step, norms: Norms): void => {
      step.assign(plainNorm, norms.plain);
      step.assign(balancedNorm, norms.balanced);
      const relative = (named ? norms.plain : norms.whole).mul(bNorm.inverseOrZero());
      step.assign(this.relativeResidual, sizeFits().select(relative, 1));
      step.assign(this.shortfall, balancedNorm.mul(balancedSize.inverseOrZero()));
      step.assign(this.converged, passes(norms));
    };
    /** Joins a plain and a balanced inner product into the one by which iterates are compared. */
    const joined = (plain: Scalar, balanced: Scalar): Scalar => {
      const share = bNorm.divOrZero(balancedSize.mul(BALANCED_SLACK));
      return weights ? plain.add(balanced.mul(share).mul(share)) : plain;
    };
    const demerit = (plain: Scalar, balanced: Scalar): Scalar =>
      joined(plain.mul(plain), balanced.mul(balanced));

    this.load = space.record('load', (step) => {
      if (this.matrix.weights) this.matrix.checkNamed?.(step, A, this.matrix.weights, spare);
      step.sum(b, [scale, b]);
      step.assign(size, step.absoluteSum(b));
      step.assign(inverseSize, size.inverseOrZero());
      // Zero solves b = 0.
      step.sum(x, [size.select(1, 0), x]);
      step.sum(r, [inverseSize, b]);
      if (weights && this.matrix.weights) {
        // Squares of the weighted residual then stay within f32, whichever rows hold b.
        step.multiply(spare, this.matrix.weights, r);
        step.sum(weights, [step.absoluteSum(spare).max(1).inverseOrZero(), this.matrix.weights]);
      }
      if (toRange) step.copy(d, r);
      const { whole, plain, balanced } = measure(step, r);
      step.assign(bNorm, named ? plain : whole);
      step.assign(balancedSize, balanced);
      if (toRange) {
        const balancedWhole = step.norm(weigh(step, d));
        step.axpy(d, -1, r);
        if (!named) step.assign(this.outside, step.norm(d).divOrZero(whole));
        // If only rounding errors are left of b, there is nothing to solve for.
        const lost = balanced.below(balancedWhole.mul(PROJECTION_ROUNDOFFS * space.roundoff));
        step.assign(bNorm, lost.select(whole, bNorm));
        step.assign(balancedSize, lost.select(balancedWhole, balanced));
      }
      if (named) shorten?.(step, x);
      step.assign(
        target,
        bNorm.mul(this.rtol).max(this.atol.mul(scale).mul(inverseSize)).max(1e-30),
      );
      step.assign(balancedTarget, target.mul(balancedSize.divOrZero(bNorm)).max(1e-30));
      step.assign(this.iterations, 0);
      accept(step, residualOf(step, x, r));
    });
    this.begin = space.record('begin', (step) => {
      // The part of b outside the range uses up some of the tolerance, unless it exceeds all of it.
      const share = this.outside.mul(bNorm).divOrZero(target);
      const aim = share.below(1).select(share.mul(share).neg().add(1).sqrt(), 1).mul(target);
      // Where only the plain residual is still too large, the weighted one has to fall as far.
      const needed = balancedNorm.mul(aim.divOrZero(plainNorm));
      const lower = plainNorm
        .above(aim)
        .mul(needed.below(balancedTarget))
        .select(needed, balancedTarget);
      // With pinned unknowns right, a pin that has replaced its row no longer spoils the symmetry.
      if (pins) {
        step.multiply(d, pins, r);
        A.residual(step, spare, d, r);
      }
      solver.begin(step, this.converged.select(ALREADY_MET, lower.mul(MARGIN)));
    });
    this.steps = range(0, solver.cycle ?? 1).map((j) =>
      space.record(`step ${j}`, (step) => solver.advance(step, j), !solver.cycle),
    );
    this.end = space.record('end', (step) => {
      solver.end(step);
      step.assign(this.iterations, this.iterations.add(solver.steps));
      step.assign(usable, pins ? this.converged.not() : solver.steps.above(0));
      step.assign(better, 0);
      step.when(usable, 1, () => {
        if (pins) {
          step.multiply(spare, pins, r);
          step.axpy(d, 1, spare);
        }
        shorten?.(step, d);
        // A correction that would raise the residual, as a few steps of CG may, is shortened to
        // the length that lowers it most. Dropping it would leave a warm start stuck for good.
        step.apply(spare, A, d);
        const [gain, energy] = [step.dot(spare, r).real(), step.dot(spare, spare).real()];
        const [weightedR, weightedImage] = [weigh(step, r), weigh(step, spare, spare)];
        const [balancedGain, balancedEnergy] = weights
          ? [
              step.dot(weightedImage, weightedR).real(),
              step.dot(weightedImage, weightedImage).real(),
            ]
          : [gain, energy];
        const best = joined(gain, balancedGain).divOrZero(joined(energy, balancedEnergy));
        step.sum(d, [1, x], [best.below(0.5).select(best, 1).mul(size), d]);
        const norms = residualOf(step, d, spare);
        const gained = demerit(norms.plain, norms.balanced).below(demerit(plainNorm, balancedNorm));
        step.assign(better, gained.max(passes(norms)));
        step.when(better, 1, () => {
          accept(step, norms);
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
