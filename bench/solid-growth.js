// Time and memory of multigrid on the CPU as a solid with slivers grows, from its matrix alone. Runs in Node.
import { createSolver } from '../src/index.ts';
import { poorSolid } from '../test/support/solids.js';
import { cpuMilliseconds, markdownTable } from './timing.js';

const OPTIONS = { backend: 'cpu', method: 'cg', preconditioner: 'amg', memoryLimit: 2 ** 32 };

async function measure(n) {
  const { A, b } = poorSolid(n, { jitter: 0.3 });
  const times = [];
  const timed = async (work) => {
    const start = cpuMilliseconds();
    const result = await work();
    times.push((1000 * (cpuMilliseconds() - start)) / A.rows);
    return result;
  };
  const solver = await timed(() => createSolver(A, OPTIONS));
  const { iterations, reason } = await timed(() => solver.solve(b, { rtol: 1e-6 }));
  const bytes = [solver.deviceBytes, 1024 * process.resourceUsage().maxRSS];
  await timed(() => solver.update(A.values));
  solver.destroy();
  return [
    A.rows.toLocaleString('en'),
    reason === 'converged' ? iterations : `${iterations} (${reason})`,
    ...times.map((time) => time.toFixed(1)),
    ...bytes.map((size) => (size / 1000 / A.rows).toFixed(2)),
  ];
}

export default async function main(_, print) {
  await measure(4);
  const rows = [];
  for (const n of [11, 14, 19, 25]) rows.push(await measure(n));
  const header = [
    'Steps to 1e-6',
    'Set-up, µs',
    'Solve, µs',
    '`update`, µs',
    'Solver, kB',
    'Peak of the process, kB',
  ];
  print(markdownTable(['Unknowns, and for each', ...header], rows));
}
