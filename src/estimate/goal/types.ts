// The options and results of solveGoal.
import type { Vector } from '../../matrix/values.js';
import type { Summary } from '../estimate-problem.js';
import type { FormOptions, FormValue } from '../forms/form-problem.js';

export const GOAL_RULES = ['sigma', 'zeta', 'eta', 'residual', 'preconditioned-residual'] as const;

/** All in f64, from the true residuals r = b − Ax and s = c − Aᴴy. */
export interface GoalState<Value = FormValue, X = Vector> {
  /** The iterate for Ax = b. */
  x: X;
  /** The iterate for the dual system Aᴴy = c. */
  y: X;
  /** cᴴx + yᴴr, whose error is the product of those of x and y. */
  value: Value;
  /** yᴴr, the error of cᴴx beside `value`. */
  eta: Value;
  /** sᴴx, the error of yᴴb beside `value`. */
  dualEta: Value;
  /** The norm of r over that of b. */
  relativeResidual: number;
  /** The norm of s over that of c. */
  dualRelativeResidual: number;
}

/** Tells whether to stop. `estimate` is of the error that `value` had `delay` steps ago. */
export type GoalTest<Value = FormValue, X = Vector> = (
  state: GoalState<Value, X> & {
    /** The steps taken so far. */
    iteration: number;
    /** The estimated error that `value` had `delay` steps ago. */
    estimate: number;
  },
) => boolean | Promise<boolean>;

export interface GoalOptions<Value = FormValue, X = Vector> extends FormOptions {
  /** The stopping rule, by name or as a function. Default 'sigma'. */
  stop?: (typeof GOAL_RULES)[number] | GoalTest<Value, X>;
  /** Steps between calls of a function `stop`. Default 100. */
  checkEvery?: number;
}

/** The values cᴴx, yᴴb and cᴴx + yᴴr, and the sum of BiCG's terms. */
type GoalCurves<X> = Record<'primal' | 'dual' | 'corrected' | 'sum', X>;

export interface GoalResult<Value = FormValue, X = Vector> extends GoalState<Value, X>, Summary {
  /** `iteration` is the step that `value` speaks of; x and y are from the last step. */
  rule: {
    /** The name of the stopping rule. */
    name: (typeof GOAL_RULES)[number] | 'custom';
    /** The figure that the rule compares with the tolerance. */
    value: number;
    /** The step that `value` speaks of. */
    iteration: number;
  };
  /** The name of the preconditioner that was used. */
  preconditioner: string;
  /** The values at each step. `orthogonality` is the cosine between y − y0 and r. */
  history: GoalCurves<X> &
    Record<'eta' | 'dualEta', X> &
    Record<'residual' | 'dualResidual' | 'orthogonality', number[]>;
  /** For each value and step, its change over the next `delay` steps. */
  estimates: GoalCurves<X>;
}
