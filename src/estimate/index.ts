export { cgErrorRule, type CgErrorRuleOptions } from '../stopping/cg-error.js';
export { dualNormRule, type DualNormRuleOptions } from './dual-norm/rule.js';
export { type CgCurves, type CgCurvesOptions, cgErrorCurves } from './cg/cg-error-curves.js';
export { rescaleGuess } from './cg/rescale-guess.js';
export {
  type DualNormOptions,
  type DualNormResult,
  solveDualNorm,
} from './dual-norm/solve-dual-norm.js';
export {
  type NonlinearOptions,
  type NonlinearResult,
  solveNonlinear,
} from './dual-norm/solve-nonlinear.js';
export { type StabilityConstants, stabilityConstants } from './dual-norm/stability.js';
export {
  bilinearForm,
  type BilinearFormOptions,
  type BilinearFormResult,
} from './forms/bilinear-form.js';
export { solveGoal } from './goal/solve-goal.js';
export type { GoalOptions, GoalResult } from './goal/types.js';
