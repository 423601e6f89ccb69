// The ways to move the smoothed iterate toward that of the base method; see smoothing.ts.
import type { Machine } from '../../backends/backend.js';
import type { Block } from '../../scheduler/block.js';
import { NormalEquations } from '../../scheduler/normal-equations.js';
import type { Scalar } from '../../scheduler/scalar.js';
import { SmallMatrices } from '../../scheduler/small-matrix.js';
import type { Step } from '../../scheduler/step.js';
import type { Smoothing } from '../options.js';
import type { RecurrenceSystem } from '../recurrence.js';

/** The smoothed iterate and residual, and their distances to those of the base method. */
export interface Vectors {
  readonly y: Block;
  readonly s: Block;
  readonly v: Block;
  readonly d: Block;
  readonly scratch: Block;
}

interface Smoother {
  readonly traces?: Record<string, Scalar>;
  prepare?(machine: Machine): void;
  start?(step: Step, norm: Scalar): void;
  /** `baseNorm` is ‖s + d‖. */
  smooth(step: Step, baseNorm: Scalar): void;
}

/** With `mixesColumns`, the base method's coefficients are matrices. */
export function smootherFor(
  outer: RecurrenceSystem,
  vectors: Vectors,
  settings: Smoothing,
  mixesColumns: boolean = false,
): Smoother {
  if (mixesColumns && settings.type === 'mr' && !settings.normWeights)
    return blockMinimal(outer, vectors);
  if (settings.window) return windowed(outer, vectors, settings.window);
  const { y, s, v, d } = vectors;
  const weight = outer.space.register();
  const rule =
    settings.type === 'qmr'
      ? quasiMinimal(outer, settings.weights ?? Float64Array.of(1))
      : minimal(outer, vectors, settings.normWeights);
  return {
    ...rule,
    traces: { ...rule.traces, weight },
    smooth(step, baseNorm) {
      step.assign(weight, rule.share(step, baseNorm));
      const rest = weight.neg().add(1);
      step.axpy(y, weight, v);
      outer.updateResidual(step, [1, s], [weight, d]);
      for (const distance of [v, d]) step.sum(distance, [rest, distance]);
    },
  };
}

interface ShareRule extends Omit<Smoother, 'smooth'> {
  /** η */
  share(step: Step, baseNorm: Scalar): Scalar;
}

function minimal(
  { space }: RecurrenceSystem,
  { s, d, scratch }: Vectors,
  normWeights: Float64Array | undefined,
): ShareRule {
  const weights = normWeights && space.constant('norm weights', { re: normWeights });
  return {
    share(step) {
      if (weights) step.multiply(scratch, weights, d);
      const left = weights ? scratch : d;
      return step.dot(left, s).divOrZero(step.dot(left, d).real()).neg();
    },
  };
}

/** The last of the `weights` serves all later steps. */
function quasiMinimal({ space }: RecurrenceSystem, weights: Float64Array): ShareRule {
  const table = space.table('smoothing weights', weights.length);
  const [quasiResidual, index] = space.registers(2);
  return {
    traces: { quasiResidual },
    prepare: (machine) => machine.write(table, { re: weights }),
    start(step, norm) {
      step.assign(index, 0);
      step.assign(quasiResidual, norm.mul(step.load(table, 0)));
    },
    share(step, baseNorm) {
      step.assign(index, index.add(index.below(weights.length - 1)));
      const rho = baseNorm.mul(step.load(table, index));
      // Through the ratio of the two, since 1/ρ² may overflow.
      const larger = rho.max(quasiResidual);
      const [a, b] = [quasiResidual.divOrZero(larger), rho.divOrZero(larger)];
      const share = a.mul(a).divOrZero(a.mul(a).add(b.mul(b)));
      step.assign(quasiResidual, rho.mul(share.sqrt()));
      return share;
    },
  };
}

/**
 * Minimizes over the affine hull of s and the last `window` + 1 base residuals. Column 0 holds
 * v and d, and the others the latest steps of the base method, which span the same space.
 */
function windowed(outer: RecurrenceSystem, vectors: Vectors, window: number): Smoother {
  const { space } = outer;
  const { y, s, v, d, scratch } = vectors;
  const [steps, images] = ['window of steps', 'window of images'].map((label) =>
    space.block(label, s.rows, window + 1, { width: 1 }),
  );
  const equations = new NormalEquations(space, window + 1);
  const pairs = [
    [steps, v],
    [images, d],
  ];
  return {
    start(step) {
      for (const block of [steps, images]) step.zero(block);
    },
    smooth(step) {
      for (const [block, distance] of pairs) {
        for (let j = window; j > 1; j--) step.copy(block.column(j), block.column(j - 1));
        step.sum(block.column(1), [1, distance], [-1, block.column(0)]);
        step.copy(block.column(0), distance);
      }
      equations.solve(step, images, s);
      for (const [block, distance] of pairs) {
        equations.combine(step, scratch, block);
        if (distance === v) step.axpy(y, -1, scratch);
        else outer.updateResidual(step, [1, s], [-1, scratch]);
        step.axpy(distance, 1, scratch);
        step.copy(block.column(0), distance);
      }
    },
  };
}

/** η is the matrix that minimizes each column of s + d·η (Jbilou 1999). */
function blockMinimal(outer: RecurrenceSystem, { y, s, v, d, scratch }: Vectors): Smoother {
  const small = new SmallMatrices(outer.space, s.count);
  const [gram, eta] = small.squares('dᴴd', 'eta');
  return {
    smooth(step) {
      step.gram(gram, d, d);
      step.gram(eta, d, s);
      small.solve(step, eta, gram, eta, -1);
      step.combine(scratch, v, eta);
      step.axpy(y, 1, scratch);
      step.axpy(v, -1, scratch);
      step.combine(scratch, d, eta);
      outer.updateResidual(step, [1, s], [1, scratch]);
      step.axpy(d, -1, scratch);
    },
  };
}
