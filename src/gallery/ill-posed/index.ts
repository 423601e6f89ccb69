export { type BlurOperator, blurOperator, type BlurOptions } from './blur.js';
export { addNoise, type NoiseOptions } from './noise.js';
export {
  blurProblem,
  type IllPosed,
  type IllPosedName,
  type IllPosedOptions,
  illPosedProblem,
} from './problems.js';
