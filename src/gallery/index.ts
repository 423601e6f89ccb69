export {
  convectionDiffusion2d,
  convectionDiffusion3d,
  type ConvectionOptions,
  helmholtz2d,
  poisson2d,
  poisson3d,
} from './finite-differences.js';
export { type Elasticity, elasticity3d } from './elasticity.js';
export {
  type GraphOptions,
  jumpingCoefficients2d,
  type JumpOptions,
  powerLawGraph,
} from './irregular.js';
export * from './finite-elements/index.js';
export * from './ill-posed/index.js';
export { anisotropic2d, surfaceMesh, tetrahedralSolid } from './meshes.js';
