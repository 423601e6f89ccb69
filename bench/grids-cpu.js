// Grids on the CPU: steps on hard scenes, and time against hypre. `grids:steps` and `grids:hypre` run one table.
import { createSolver, grid, solve } from '../src/index.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { assembled, SCENES, sizeOf } from '../test/support/grids.js';
import { withNativePeers } from './peers.js';
import { markdownTable, medians, milliseconds, ratio } from './timing.js';

const SHAPES = [
  [129, 100],
  [1000, 750],
  [33, 40, 26],
  [128, 128, 128],
];

async function steps(print) {
  const rows = [];
  for (const [name, scene] of Object.entries(SCENES)) {
    const counts = [];
    for (const shape of SHAPES) {
      const b = randomNumbers(sizeOf(shape), false, 1).re;
      const { attempts, converged } = await solve(grid(scene(shape)), b, { backend: 'cpu' });
      const [first, ...others] = attempts;
      const later = others.map((one) => `, then ${one.iterations} with '${one.preconditioner}'`);
      counts.push(`${first.iterations}${later.join('')}${converged ? '' : ' (failed)'}`);
    }
    rows.push([name[0].toUpperCase() + name.slice(1), ...counts]);
  }
  print(markdownTable(['Steps to 1e-8', ...SHAPES.map((shape) => shape.join(' × '))], rows));
}

const hypre = (print) =>
  withNativePeers(async (peers) => {
    const rows = [];
    for (const name of Object.keys(SCENES).slice(0, 2)) {
      for (const shape of [
        [512, 512],
        [64, 64, 64],
      ]) {
        const described = SCENES[name](shape);
        const b = await peers.share(assembled(described));
        const solver = await createSolver(grid(described), { backend: 'cpu' });
        let theirs;
        const times = await medians(
          {
            first: () => milliseconds(() => solve(grid(described), b, { backend: 'cpu' })),
            next: () => milliseconds(() => solver.solve(b)),
            theirFirst: async () => (theirs = await peers.call('answers', { peer: 'hypre' })).first,
            theirNext: () => theirs.next,
          },
          3,
        );
        solver.destroy();
        const ratios = [ratio(times.first, times.theirFirst), ratio(times.next, times.theirNext)];
        rows.push([`${shape.join(' × ')}, ${name}`, ...ratios]);
      }
    }
    print(markdownTable(["Time to 1e-8, over BoomerAMG's", 'First answer', 'Next answer'], rows));
  });

export default async function main({ only }, print) {
  for (const [name, table] of Object.entries({ steps, hypre }))
    if (!only || only === name) await table(print);
}
