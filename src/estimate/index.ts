export {
  bilinearForm,
  type BilinearFormOptions,
  type BilinearFormResult,
} from './forms/bilinear-form.js';
export { solveGoal } from './goal/solve-goal.js';
export type { GoalOptions, GoalResult } from './goal/types.js';
