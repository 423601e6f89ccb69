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
  'Poisson 32²': { make: gallery.poisson2d, size: 32, method: 'cg' },
  'Poisson 64²': { make: gallery.poisson2d, size: 64, method: 'cg' },
  'Poisson 128², multigrid': {
    make: gallery.poisson2d,
    size: 128,
    method: 'cg',
    preconditioner: 'amg',
  },
  'Elasticity 8³, Jacobi': { make: elasticity, size: 8, method: 'cg', preconditioner: 'jacobi' },
  'Elasticity 8³, IC(0)': { make: elasticity, size: 8, method: 'cg', preconditioner: 'ic0' },
  'Convection 32²': { make: convection, size: 32, method: 'bicgstab' },
  'Convection 64²': { make: convection, size: 64, method: 'bicgstab' },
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

export default async function main({ only = '' }, print) {
  const device = await ownDevice();
  await print(describeAdapter(device));
  const rows = [];
  for (const [name, { make, size, method, preconditioner }] of Object.entries(CASES)) {
    if (!name.includes(only)) continue;
    const [A, blockMethod] = [make(size), `block-${method}`];
    const B = Array.from({ length: COLUMNS }, (_, j) => randomNumbers(A.rows, false, j).re);
    const single = await createSolver(A, { device, method, preconditioner });
    const block = await createSolver(A, { device, method: blockMethod, preconditioner });
    const steps = {};
    const together = (label, solver) => async () => {
      const result = await solver.solveMany(B);
      steps[label] = result.iterations;
      return [result];
    };
    const times = await medians(
      {
        apart: () => timed(() => Promise.all(B.map((b) => single.solve(b)))),
        lanes: () => timed(together('lanes', single)),
        block: () => timed(together('block', block)),
      },
      3,
    );
    for (const solver of [single, block]) solver.destroy();
    const cell = (label) => `${(times.apart / times[label]).toFixed(1)}× (${steps[label]})`;
    rows.push([name, `\`${method}\``, cell('lanes'), `\`${blockMethod}\``, cell('block')]);
  }
  const header = [
    'Problem',
    'Independent columns',
    'Speed-up (steps)',
    'Block method',
    'Speed-up (steps)',
  ];
  await print(markdownTable(header, rows));
}
