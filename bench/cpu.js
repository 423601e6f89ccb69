// The CPU back end against PETSc and SciPy, on one thread each. Runs in Node.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { poisson2d } from '../src/gallery/index.ts';
import { createSolver, solve } from '../src/index.ts';
import { readMatrix, writeMatrixMarket } from '../src/io/index.ts';
import { withNativePeers } from './peers.js';
import { methodsFor, rightHandSide, speedProblems } from './problems.js';
import { markdownTable, medians, milliseconds, ratio } from './timing.js';

const [FEW, MANY] = [30, 90];

async function stepTable(peers, problems) {
  const rows = [];
  for await (const { name, A, symmetric } of problems) {
    const b = await peers.share(A);
    const cells = { cg: '–' };
    for (const method of methodsFor(symmetric)) {
      const solver = await createSolver(A, { method, backend: 'cpu', rtol: 0 });
      const runs = {
        async ours(maxIterations) {
          const { timings, relativeResidual } = await solver.solve(b, { maxIterations });
          return { milliseconds: timings.solve, residual: relativeResidual };
        },
        petsc: (steps) => peers.call('petsc', { method, steps }),
        scipy: (steps) => peers.call('scipy', { method, steps }),
      };
      const [ours, theirs] = [await runs.ours(5), await runs.petsc(5)];
      if (Math.abs(ours.residual / theirs.residual - 1) > 1e-6)
        throw new Error(`PETSc's ${method} takes other steps.`);
      const perStep = (run) => async () =>
        (await run(MANY)).milliseconds - (await run(FEW)).milliseconds;
      const times = await medians(
        Object.fromEntries(Object.entries(runs).map(([who, run]) => [who, perStep(run)])),
        A.rows < 20_000 ? 9 : 3,
      );
      cells[method] = `${ratio(times.ours, times.petsc)} / ${ratio(times.ours, times.scipy)}`;
      solver.destroy();
    }
    rows.push([name, ...Object.values(cells)]);
  }
  return markdownTable(
    ["Time per step over PETSc's / SciPy's", 'CG', 'BiCGSTAB', 'GMRES(30)'],
    rows,
  );
}

async function wholeTasks(peers) {
  const A = poisson2d(512);
  const b = await peers.share(A);
  const multigrid = (preconditioner) => async () => {
    const outcome = await peers.call('petsc', { method: 'cg', preconditioner, rtol: 1e-8 });
    if (outcome.residual > 1.01e-8)
      throw new Error(`PETSc with ${preconditioner} did not converge.`);
    return outcome.milliseconds;
  };
  const solves = await medians({
    ours: () => milliseconds(() => solve(A, b)),
    gamg: multigrid('gamg'),
    hypre: multigrid('hypre'),
  });

  const options = { backend: 'cpu', method: 'cg', preconditioner: 'amg' };
  const [kept, values] = [await createSolver(A, options), A.values.map((value) => 1.1 * value)];
  const setUps = await medians({
    whole: () => milliseconds(() => createSolver(A, options)),
    update: () => milliseconds(() => kept.update(values)),
  });

  const path = join(peers.folder, 'large.mtx');
  const large = poisson2d(1001);
  writeFileSync(
    path,
    writeMatrixMarket({
      ...large,
      values: rightHandSide({ rows: large.values.length }).map((x) => x * Math.PI),
    }),
  );
  const reads = await medians(
    {
      ours: () => milliseconds(() => readMatrix(readFileSync(path))),
      scipy: () => peers.call('read', { path }),
    },
    1,
  );
  return markdownTable(
    ['Whole task', 'Our time over theirs'],
    [
      [
        "`solve(A, b)` on Poisson 512², against PETSc's CG with GAMG",
        ratio(solves.ours, solves.gamg),
      ],
      ["The same, against CG with hypre's BoomerAMG", ratio(solves.ours, solves.hypre)],
      ['`update` with multigrid, against our own whole set-up', ratio(setUps.update, setUps.whole)],
      ['Reading 5 million entries of 17 digits, against SciPy', ratio(reads.ours, reads.scipy)],
    ],
  );
}

export default ({ names, only }, print) =>
  withNativePeers(async (peers) => {
    print(`Node ${process.versions.node}, ${await peers.call('versions')}`);
    if (only !== 'tasks') print(await stepTable(peers, speedProblems(names, only)));
    if (!only || only === 'tasks') print(await wholeTasks(peers));
  });
