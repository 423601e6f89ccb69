// The defaults on problems as applications pose them, beside the best native peer. Runs in Node.
import * as gallery from '../src/gallery/index.ts';
import { createSolver, eigsh, solve } from '../src/index.ts';
import { withNativePeers } from './peers.js';
import { bending, heat } from './problems.js';
import { markdownTable, medians, milliseconds, ratio } from './timing.js';

const surface = () => gallery.surfaceMesh(150);

const SYSTEMS = [
  ['Heat on a surface', () => heat(surface()), ['cholmod', 'hypre']],
  ['Biharmonic on a surface', () => bending(surface()), ['cholmod']],
  ['Tetrahedral solid', () => gallery.tetrahedralSolid(14).A, ['cholmod']],
  ['Rotated anisotropy', () => gallery.anisotropic2d(300), ['cholmod', 'hypre']],
  ['Poisson 48³', () => gallery.poisson3d(48), ['hypre']],
  ['Helmholtz', () => gallery.helmholtz2d(256), ['superlu']],
];
const MODES = [
  ['Modes of a surface', () => heat(surface())],
  ['Modes of a solid', () => gallery.tetrahedralSolid(12).A],
];

export default ({ only = '' }, print) =>
  withNativePeers(async (peers) => {
    const rows = [];
    const chosen = (list) => list.filter(([name]) => name.includes(only));
    for (const [name, make, rivals] of chosen(SYSTEMS)) {
      const A = make();
      const b = await peers.share(A);
      const { converged, method, preconditioner, timings } = await solve(A, b);
      if (!converged) throw new Error(`${name} did not converge.`);
      const solver = await createSolver(A);
      const { next } = await medians({ next: () => milliseconds(() => solver.solve(b)) }, 3);
      solver.destroy();
      const theirs = [];
      for (const peer of rivals) theirs.push(await peers.call('answers', { peer }));
      const best = (key) => Math.min(...theirs.map((times) => times[key]));
      rows.push([
        name,
        A.rows,
        `${method} + ${preconditioner}`,
        ratio(timings.total, best('first')),
        ratio(next, best('next')),
      ]);
    }
    for (const [name, make] of chosen(MODES)) {
      const A = make();
      await peers.share(A);
      let result;
      const ours = await milliseconds(
        async () => (result = await eigsh(A, { k: 10, which: 'smallest' })),
      );
      const theirs = await peers.call('modes');
      if (!result.converged || Math.abs(result.values[9] / theirs.last - 1) > 1e-6)
        throw new Error(`${name} differ.`);
      rows.push([name, A.rows, result.method, ratio(ours, theirs.milliseconds), '–']);
    }
    print(
      markdownTable(
        ["Our time over the best peer's", 'Unknowns', 'Route', 'First answer', 'Next answer'],
        rows,
      ),
    );
  });
