// Steps to rtol 1e-8 with multigrid as meshes grow, for a random b.
import { cpuBackend } from '../src/backends/cpu/backend.ts';
import * as gallery from '../src/gallery/index.ts';
import { solve } from '../src/index.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { multigrid } from '../src/preconditioners/multigrid/index.ts';
import { poorSolid } from '../test/support/solids.js';
import { markdownTable, milliseconds } from './timing.js';

function elasticity(n) {
  const { A, rigidBodyModes } = gallery.elasticity3d(n);
  return { A, options: { blockSize: 3, nearNullSpace: rigidBodyModes } };
}

const family = (name, sizes, make) => sizes.map((n) => [name.replace('#', n), () => make(n)]);
const PROBLEMS = [
  ...family('Poisson #²', [128, 256, 512, 1024], (n) => ({ A: gallery.poisson2d(n) })),
  ...family('Poisson #³', [32, 64, 96], (n) => ({ A: gallery.poisson3d(n) })),
  ...family('Elasticity #³, rigid-body modes', [12, 24], elasticity),
  ...family('Elasticity #³, no coordinates', [12, 24], (n) => ({
    ...elasticity(n),
    options: { blockSize: 3 },
  })),
  ...family('Fork # with slivers, no coordinates', [3, 6], (n) => ({
    A: poorSolid(n, { jitter: 0.3 }).A,
    options: { blockSize: 3 },
  })),
  ...family('Jumps of 1e4, #²', [128, 512], (n) => ({
    A: gallery.jumpingCoefficients2d(n, { contrast: 1e4 }),
  })),
  ...family('Convection-diffusion #² (GMRES)', [128, 256], (n) => ({
    A: gallery.convectionDiffusion2d(n),
    method: 'gmres',
  })),
];

const context = {
  definite: true,
  scale: 1,
  host: cpuBackend,
  reuse: (_, compute) => compute(),
  pause: async () => {},
};

export default async function main(_, print) {
  const rows = [];
  let firstSetup;
  await multigrid(parseCsr(gallery.poisson2d(256)), {}, context);
  for (const [name, make] of PROBLEMS) {
    const { A, options = {}, method = 'cg' } = make();
    const [matrix, entries] = [parseCsr(A), A.colIdx.length];
    let levels;
    const setup =
      (await milliseconds(async () => ({ levels } = await multigrid(matrix, options, context)))) /
      entries;
    firstSetup ??= setup;
    const steps = [];
    for (const backend of ['cpu', 'webgpu']) {
      const result = await solve(A, randomNumbers(A.rows, false, 1).re, {
        backend,
        method,
        preconditioner: { type: 'amg', ...options },
      });
      steps.push(`${result.iterations}${result.converged ? '' : ` (${result.reason})`}`);
    }
    const complexity = levels.reduce((sum, level) => sum + level.A.colIdx.length, 0) / entries;
    rows.push([
      name,
      ...steps,
      levels.length,
      complexity.toFixed(2),
      `${(setup / firstSetup).toFixed(1)}×`,
    ]);
  }
  await print(
    markdownTable(
      [
        'Problem',
        'Steps, CPU',
        'Steps, WebGPU',
        'Levels',
        'Operator complexity',
        'Set-up per entry',
      ],
      rows,
    ),
  );
}
