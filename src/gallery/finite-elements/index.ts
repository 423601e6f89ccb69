export { convectionDiffusionQ1, type ScalarProblem } from './convection-diffusion.js';
export {
  navierStokesQ2Q1,
  type NavierStokesProblem,
  type StokesProblem,
  stokesQ2Q1,
} from './flow.js';
