// A stopping rule in place of the test on the residual. It has two sides: a criterion that tells
// the method on the device when to stop, and an assessment in f64 that alone gives the verdict.
import type { Numbers } from '../matrix/numbers.js';
import type { CriterionBuilder } from '../methods/criterion.js';
import type { SystemMatrix } from '../operators/system-matrix.js';
import type { Pause } from '../yield.js';

/** What callers hold. Its workings are kept aside, so that they are no part of the public API. */
export interface StoppingRule {
  /** The name of the stopping rule. */
  readonly name: string;
}

export interface RuleContext {
  /** Without entries if it is matrix-free. */
  readonly A: SystemMatrix;
  multiply(x: Numbers): Numbers | Promise<Numbers>;
  readonly method: string;
  /** The type of the preconditioner. */
  readonly preconditioner: string;
  readonly pause: Pause;
  /** Whether a GPU runs the method. */
  readonly parallel: boolean;
}

/** An iterate in the caller's units, with its true residual. */
export interface CandidateIterate {
  readonly b: Numbers;
  readonly x: Numbers;
  readonly r: Numbers;
  /** ‖r‖₂ */
  readonly norm: number;
  readonly rtol: number;
}

export interface Assessment {
  /** The quantity that the rule bounds. */
  readonly value: number;
  /** The residual norm that would do for this iterate. The rule is met if `norm` is no larger. */
  readonly allowed: number;
}

export interface PreparedRule {
  readonly name: string;
  readonly criterion: CriterionBuilder;
  assess(candidate: CandidateIterate): Assessment | Promise<Assessment>;
}

/** Does a rule's set-up for one matrix and one plan. */
export type RuleSetUp = (context: RuleContext) => PreparedRule | Promise<PreparedRule>;

export const ruleSetUps = new WeakMap<object, RuleSetUp>();

export function defineRule(name: string, setUp: RuleSetUp): StoppingRule {
  const rule = Object.freeze({ name });
  ruleSetUps.set(rule, setUp);
  return rule;
}
