// Sixteen right-hand sides: one solveMany against sixteen solves, set-up left out of both.
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import * as gallery from '../src/gallery/index.ts';
import { createSolver } from '../src/index.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { describeAdapter, markdownTable, medians, milliseconds } from './timing.js';

const COLUMNS = 16;

const convection = (n) => gallery.convectionDiffusion2d(n, { diffusion: 0.1 });
const elasticity = (n) => gallery.elasticity3d(n).A;

/** A matrix with its size, a single-vector method and a preconditioner. */
const CASES = {
  'Poisson 64²': { make: gallery.poisson2d, size: 64, method: 'cg' },
  'Poisson 256², multigrid': {
    make: gallery.poisson2d,
    size: 256,
    method: 'cg',
    preconditioner: 'amg',
  },
  'Elasticity 8³, Jacobi': { make: elasticity, size: 8, method: 'cg', preconditioner: 'jacobi' },
  'Elasticity 8³, IC(0)': { make: elasticity, size: 8, method: 'cg', preconditioner: 'ic0' },
  'Convection 32²': { make: convection, size: 32, method: 'gmres' },
  'Convection 48²': { make: convection, size: 48, method: 'bicgstab' },
  'Convection 64², ILU(0)': { make: convection, size: 64, method: 'gmres', preconditioner: 'ilu0' },
  'Convection 128², multigrid': {
    make: convection,
    size: 128,
    method: 'gmres',
    preconditioner: 'amg',
  },
};

async function timed(work) {
  let results;
  const time = await milliseconds(async () => (results = await work()));
  if (results.every(({ converged }) => converged)) return time;
  throw new Error(`${results[0].method} did not converge.`);
}

/** The speed-up of solveMany by each method over single solves by the first, with its steps. */
async function speedUps(A, B, options, methods) {
  const solvers = await Promise.all(
    methods.map((method) => createSolver(A, { ...options, method })),
  );
  const steps = [];
  const together = solvers.map(
    (solver, i) => () =>
      timed(async () => {
        const result = await solver.solveMany(B);
        steps[i] = result.iterations;
        return [result];
      }),
  );
  const apart = () => timed(() => Promise.all(B.map((b) => solvers[0].solve(b))));
  const times = await medians({ apart, ...Object.fromEntries(together.entries()) }, 3);
  for (const solver of solvers) solver.destroy();
  return steps.map((count, i) => `${(times.apart / times[i]).toFixed(1)}× (${count})`);
}

export default async function main({ only = '' }, print) {
  const device = await ownDevice();
  await print(describeAdapter(device));
  const rows = [];
  for (const [name, { make, size, method, preconditioner }] of Object.entries(CASES)) {
    if (!name.includes(only)) continue;
    const [A, methods] = [make(size), [method, `block-${method}`]];
    const B = Array.from({ length: COLUMNS }, (_, j) => randomNumbers(A.rows, false, j).re);
    const [lanes, block] = await speedUps(A, B, { device, preconditioner }, methods);
    const [, onCpu] = await speedUps(A, B, { backend: 'cpu', preconditioner }, methods);
    rows.push([name, `\`'${method}'\``, lanes, block, onCpu]);
  }
  const header = [
    'Speed-up (steps)',
    'Method',
    'Independent columns',
    'Block form',
    'Block form, CPU',
  ];
  await print(markdownTable(header, rows));
}
