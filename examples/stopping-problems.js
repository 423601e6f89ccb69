// The problems of the page on stopping early. `run` solves with the rule and the given options.
import { solve } from 'webkrylov';
import { dualNormRule, solveDualNorm } from 'webkrylov/estimate';
import { convectionDiffusionQ1, stokesQ2Q1 } from 'webkrylov/gallery';

export const RESIDUAL = 1e-8;
const DIFFUSION = 0.1;
/** The solver's share of the error that the mesh is expected to make. */
const SHARE = 0.15;
const RESTART = 150;

function convection(cells) {
  const problem = convectionDiffusionQ1(cells, { diffusion: DIFFUSION });
  const { A, b, h } = problem;
  const rtol = (SHARE * h) / Math.sqrt(DIFFUSION);
  const gmres = { method: 'gmres', restart: RESTART };
  const stop = dualNormRule({ measure: 'hinv-estimate' });
  return {
    ...problem,
    run: (options) => solve(A, b, { ...gmres, stop, rtol, ...options }),
    runToResidual: (options) => solve(A, b, { ...gmres, rtol: RESIDUAL, ...options }),
    field: (x) => x,
    shown: 'The solution, at the early stop',
    code: `const { A, b } = convectionDiffusionQ1(${cells});
const { x, rule } = await solve(A, b, {
  method: 'gmres',
  restart: ${RESTART},
  stop: dualNormRule({ measure: 'hinv-estimate' }),
  rtol: ${rtol.toPrecision(3)}, // ${SHARE} times the error expected of the mesh
});`,
  };
}

function stokes(cells) {
  const problem = stokesQ2Q1(cells);
  const { A, b, H, h, split } = problem;
  // The same preconditioner as that of solveDualNorm, so that the steps are the same too.
  const preconditioner = {
    type: 'schur',
    split,
    form: 'diagonal',
    complement: lowerBlock(H, split, -1),
  };
  return {
    ...problem,
    run: (options) => solveDualNorm(A, b, { H, stability: 0.18, rtol: h * h, ...options }),
    runToResidual: (options) =>
      solve(A, b, { method: 'minres', preconditioner, rtol: RESIDUAL, ...options }),
    field: (x) => x.slice(0, split / 2).map((u, node) => Math.hypot(u, x[split / 2 + node])),
    shown: 'The speed of the flow, at the early stop',
    code: `const { A, b, H, h } = stokesQ2Q1(${cells});
const { x, rule } = await solveDualNorm(A, b, {
  H,
  stability: 0.18, // from stabilityConstants on a coarse mesh
  rtol: h * h,
});`,
  };
}

/** Of a block diagonal matrix, times a factor. */
function lowerBlock({ rows, rowPtr, colIdx, values }, split, factor) {
  const first = rowPtr[split];
  return {
    rows: rows - split,
    cols: rows - split,
    rowPtr: rowPtr.slice(split).map((start) => start - first),
    colIdx: colIdx.slice(first).map((col) => col - split),
    values: values.slice(first).map((value) => factor * value),
  };
}

export const PROBLEMS = {
  'Convection and diffusion, by GMRES': convection,
  'Stokes flow, by MINRES': stokes,
};
