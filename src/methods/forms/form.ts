// What a method for the bilinear form sᴴA⁻¹r has to describe (Strakoš and Tichý 2011). Each step
// gives one term of a sum, which the host adds up in f64.
import type { Machine } from '../../backends/backend.js';
import type { Block } from '../../scheduler/block.js';
import type { Operator } from '../../scheduler/operator.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { Step } from '../../scheduler/step.js';
import type { Workspace } from '../../scheduler/workspace.js';
import type { System } from '../system.js';

export interface FormSystem extends System {
  /** The method may overwrite these two. */
  readonly r: Block;
  readonly s: Block;
  /** What scaling has taken from Aᴴr beside s. Only polarization depends on it. */
  readonly balance: number;
}

export interface FormStep {
  readonly term: Scalar;
  /** The residual as a share of the first. If it vanishes, the sum is complete. */
  readonly reduction: Scalar;
  /** For a method with two residuals, their geometric mean. Default: `reduction`. */
  readonly meanReduction?: Scalar;
}

/** From the reductions of a primal and a dual residual. */
export function twoSidedStep(term: Scalar, primal: Scalar, dual: Scalar): FormStep {
  const reduction = primal.below(dual).select(primal, dual);
  return { term, reduction, meanReduction: primal.mul(dual).sqrt() };
}

export interface FormProcess {
  readonly productsPerStep: number;
  /** Steps until `index` starts from zero again. Default 1. */
  readonly cycle?: number;
  /** One more than the calls of `midpoint` in `advance`. Default 1. */
  readonly stepsPerAdvance?: number | undefined;
  /** Sets what a program cannot. */
  load?(machine: Machine): void;
  start(step: Step): void;
  advance(step: Step, index: number, midpoint: (taken: FormStep) => void): FormStep;
  /** Prepares the next step, if there is to be one. */
  redirect?(step: Step, index: number): void;
}

export type FormMethod = (system: FormSystem) => FormProcess;

/** Applies `first`, then `second`. */
export function chain(space: Workspace, rows: number, first: Operator, second: Operator): Operator {
  const between = space.scratch('between two operators', rows);
  const direction = (inner: Operator, outer: Operator): Operator => ({
    record(step, y, x) {
      step.apply(between, inner, x);
      step.apply(y, outer, between);
    },
    adjoint: () => direction(outer.adjoint(), inner.adjoint()),
  });
  return direction(first, second);
}

/** Runs a method on M⁻¹A and M⁻¹r, which leaves the value as it is and needs no M⁻ᴴ for s. */
export function leftPreconditioned(method: FormMethod): FormMethod {
  return (system) => {
    const { space, A, M, r } = system;
    if (!M) return method(system);
    const z = space.block('preconditioned r', r.rows);
    const process = method({ ...system, A: chain(space, r.rows, A, M), M: undefined, r: z });
    return {
      ...process,
      start(step) {
        step.apply(z, M, r);
        process.start(step);
      },
    };
  };
}
