export { blurOperator, type BlurOptions } from './blur.js';
export { addNoise, type NoiseOptions } from './noise.js';
export {
  type IllPosed,
  type IllPosedName,
  type IllPosedOptions,
  illPosedProblem,
  blurProblem,
} from './problems.js';
