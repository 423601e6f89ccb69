export {
  convectionDiffusion2d,
  convectionDiffusion3d,
  type ConvectionOptions,
  poisson2d,
  poisson3d,
} from './finite-differences.js';
