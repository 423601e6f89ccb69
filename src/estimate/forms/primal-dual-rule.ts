// A stopping rule for the primal and dual systems. The device watches for it, and the host judges.
import { type Complex, modulus } from '../../dense/complex.js';
import { F64_ROUNDOFF, norm, type Numbers } from '../../matrix/numbers.js';
import type { PrimalDualProcess } from '../../methods/forms/bicg.js';
import type { FormSystem } from '../../methods/forms/form.js';
import type { Block } from '../../scheduler/block.js';
import type { Scalar } from '../../scheduler/scalar.js';
import type { FormProblem } from './form-problem.js';
import type { Watch } from './form-programs.js';
import type { Iterates } from './iterates.js';
import { Settling } from './settling.js';

/** x and y are the corrections of one round. */
export interface PrimalDualSystem extends FormSystem, Pick<PrimalDualProcess, 'norms'> {
  readonly x: Block;
  readonly y: Block;
}

export interface FormProgress {
  readonly current: Iterates;
  readonly terms: readonly Complex[];
  /** How many of the latest terms the rule may rest on. */
  readonly usable: number;
  /** No step can follow, since all later terms would be zero. */
  readonly exact: boolean;
  /** An error in the value that the terms do not show. */
  readonly rounding: number;
  /** ‖M⁻¹r‖ and ‖M⁻ᴴs‖. Only between rounds, since it takes the device's vectors. */
  preconditionedNorms(residuals: readonly Numbers[]): Promise<number[]>;
}

export interface Judgement {
  readonly met: boolean;
  /** In the caller's units. */
  readonly value: number;
  /** The step that the value speaks of. */
  readonly iteration: number;
}

export interface PrimalDualRule {
  /** The host is to judge after every so many steps, while BiCG waits. */
  readonly every?: number | undefined;
  isExact(iterates: Iterates): boolean;
  watch(system: PrimalDualSystem, weights: readonly Scalar[], taken: () => number): Watch;
  /** Takes the extra numbers of a step. */
  addStep?(extra: readonly Complex[]): void;
  /** The next steps will start from these iterates. */
  restartFrom?(iterates: Iterates): void;
  judge(evidence: FormProgress): Promise<Judgement>;
}

/** Whether an error of the value is small enough. */
export function accepts(problem: FormProblem, evidence: FormProgress, error: number): boolean {
  const { value, primal } = evidence.current;
  if (error <= problem.tolerance(modulus(value))) return true;
  // No relative tolerance can be met by a value that is zero, as far as f64 can tell.
  const zero = 4 * F64_ROUNDOFF * norm(primal.solution);
  return evidence.exact && problem.rule.rtol > 0 && Math.max(modulus(value), error) <= zero;
}

/** For the value alone, which is exact as soon as either system is solved. */
export function settledValue(problem: FormProblem, delay: number | undefined): PrimalDualRule {
  const settling = new Settling(problem, delay);
  return {
    isExact: ({ primal, dual }) => primal.solved || dual.solved,
    watch: ({ space }, _, taken) => settling.watch(space, taken),
    judge(evidence) {
      const { terms, usable, exact, rounding } = evidence;
      const error = Math.max(rounding, exact ? 0 : settling.estimate(terms, usable));
      const credible = exact || settling.isPlausible(evidence.current);
      return Promise.resolve({
        met: credible && accepts(problem, evidence, error),
        value: problem.callerSize(error),
        iteration: terms.length,
      });
    },
  };
}
