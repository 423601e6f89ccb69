// One small example of each rule and function in webkrylov/estimate.
import { solve } from 'webkrylov';
import {
  bilinearForm,
  cgErrorCurves,
  cgErrorRule,
  dualNormRule,
  solveDualNorm,
  solveGoal,
  solveNonlinear,
  stabilityConstants,
} from 'webkrylov/estimate';
import { convectionDiffusionQ1, navierStokesQ2Q1, poisson2d, stokesQ2Q1 } from 'webkrylov/gallery';

const A = poisson2d(20);
const b = new Float64Array(A.rows).fill(1);

// CG stops once its error in the energy norm is about a thousandth of the solution's.
const energy = await solve(A, b, { method: 'cg', stop: cgErrorRule(), rtol: 1e-3 });
console.assert(energy.converged);

// The same estimate, for every step of a run.
const { aNorm } = await cgErrorCurves(A, b, { steps: 20 });
console.assert(aNorm[10] < aNorm[0]);

// The single output bᵀA⁻¹b, first alone and then with x and the dual solution.
const output = await bilinearForm(A, b, b, { rtol: 1e-6 });
const goal = await solveGoal(A, b, b, { rtol: 1e-6 });
console.assert(output.converged && goal.converged);

// GMRES stops once its error is surely below the square of the cell size.
const flow = convectionDiffusionQ1(12);
const bounded = await solve(flow.A, flow.b, {
  method: 'gmres',
  stop: dualNormRule(),
  rtol: flow.h ** 2,
});
console.assert(bounded.converged);

// A saddle point needs its stability constant, which a coarse mesh tells well enough.
const coarse = stokesQ2Q1(4);
const { stability } = await stabilityConstants(coarse.A, coarse.H);
console.assert(stability > 0.1);

const stokes = stokesQ2Q1(16);
const saddle = await solveDualNorm(stokes.A, stokes.b, {
  H: stokes.H,
  stability: 0.18,
  rtol: stokes.h ** 2,
  nullSpace: stokes.nullSpace,
});
console.assert(saddle.converged);

// Picard's iteration solves each of its linear systems only as far as it needs to.
const { residual, picard, H, nullSpace } = navierStokesQ2Q1(4);
const nonlinear = await solveNonlinear(residual, picard, { H, nullSpace, rtol: 1e-3 });
console.assert(nonlinear.converged);
