export {
  bilinearForm,
  type BilinearFormOptions,
  type BilinearFormResult,
} from './bilinear-form.js';
export type { GoalOptions, GoalResult } from './goal-types.js';
export { solveGoal } from './solve-goal.js';
