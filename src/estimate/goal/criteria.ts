// The stopping rules of Dolejší and Tichý (2020), each on the device and on the host.
import type { Machine } from '../../backends/backend.js';
import { add, type Complex, modulus, ZERO } from '../../dense/complex.js';
import { norm } from '../../matrix/numbers.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { FormProblem } from '../forms/form-problem.js';
import {
  accepts,
  type FormProgress,
  type Judgement,
  type PrimalDualSystem,
} from '../forms/primal-dual-rule.js';
import { DEVICE_MARGIN, LARGEST_BOUND, RunningValue } from '../forms/running-value.js';
import { type GoalLog, largestEta } from './log.js';

export interface GoalWatch {
  arm(machine: Machine, value: Complex, fresh: boolean): void;
  /** `before` and `after` are the larger of |yᴴr| and |sᴴx|, on either side of the step. */
  fires(step: Step, term: Scalar, eta: { before: Scalar; after: Scalar }): Scalar;
}

export interface GoalCriterion {
  readonly every?: number;
  watch?(system: PrimalDualSystem, weights: readonly Scalar[]): GoalWatch;
  judge(evidence: FormProgress): Promise<Judgement>;
}

export const sumOf = (terms: readonly Complex[]): Complex => terms.reduce(add, ZERO);

/** ζ is the sum of the next `delay` terms, η is as above, and σ = ζ + η. */
export function valueCriterion(
  problem: FormProblem,
  log: GoalLog,
  name: 'sigma' | 'zeta' | 'eta',
  delay: number,
): GoalCriterion {
  const lag = name === 'eta' ? 0 : delay;
  const withEta = name !== 'zeta';
  return {
    watch({ space }) {
      const value = new RunningValue(space, problem);
      const [terms, etas] = ['latest terms', 'latest etas'].map((label) =>
        space.table(label, delay),
      );
      const [cursor, known, sum] = space.registers(3);
      return {
        arm(machine, total, fresh) {
          value.arm(machine, total);
          if (fresh) machine.set(known, 0);
        },
        fires(step, term, { before, after }) {
          const { tolerance } = value.add(step, term);
          if (lag === 0) return after.below(tolerance);
          step.store(terms, cursor, term);
          step.store(etas, cursor, withEta ? before : 0);
          step.assign(cursor, cursor.add(1).below(lag).select(cursor.add(1), 0));
          step.assign(known, known.add(1));
          // A difference of running totals would round to zero long before the sum does.
          step.assign(sum, 0);
          step.loop(lag, (i) => step.assign(sum, sum.add(step.load(terms, i))));
          const estimate = sum.abs().add(step.load(etas, cursor));
          return estimate.below(tolerance).mul(known.below(lag).not());
        },
      };
    },

    judge(evidence) {
      const { terms, usable, exact, rounding, current } = evidence;
      const iteration = exact ? terms.length : Math.max(0, terms.length - lag);
      const zeta =
        exact || usable >= Math.max(1, lag) ? modulus(sumOf(terms.slice(iteration))) : Infinity;
      const claim = zeta + (withEta && lag > 0 ? largestEta(log.entries[iteration]) : 0);
      // The returned iterates have to bear the claim out, with their true residuals.
      const error = Math.max(claim, rounding, withEta ? largestEta(current) : 0);
      const met = (exact || problem.tolerance(1) > 0) && accepts(problem, evidence, error);
      return Promise.resolve({ met, value: problem.callerSize(error), iteration });
    },
  };
}

/** Both residuals, or both after the preconditioner, relative to the same measure of b and c. */
export function residualCriterion(problem: FormProblem, preconditioned: boolean): GoalCriterion {
  const { b, c } = problem.meter.sides;
  const units = preconditioned ? (['x', 'y'] as const) : (['b', 'c'] as const);
  let targets: number[] | undefined;
  return {
    watch({ space, norms }, weights) {
      const bounds = space.registers(2);
      const sizes = preconditioned
        ? [norms.preconditionedR, norms.preconditionedS]
        : [norms.r, norms.s];
      return {
        arm: (machine) =>
          targets?.forEach((target, side) =>
            machine.set(bounds[side], DEVICE_MARGIN * Math.min(target, LARGEST_BOUND)),
          ),
        fires: () =>
          sizes
            .map((size, side) => size.mul(weights[side]).above(bounds[side]).not())
            .reduce((primal, dual) => primal.mul(dual)),
      };
    },

    async judge(evidence) {
      const { primal, dual } = evidence.current;
      const measure = (vectors: (typeof b)[]): Promise<number[]> | number[] =>
        preconditioned && problem.rows > 0
          ? evidence.preconditionedNorms(vectors)
          : vectors.map(norm);
      const bounds = (targets ??= (await measure([b, c])).map((size, side) =>
        problem.tolerance(size, units[side]),
      ));
      const sizes = await measure([primal.residual, dual.residual]);
      return {
        met: sizes.every((size, side) => size <= bounds[side]),
        value: Math.max(...sizes.map((size, side) => problem.callerSize(size, units[side]))),
        iteration: evidence.terms.length,
      };
    },
  };
}
