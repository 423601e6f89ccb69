// GMRES(30) on two million unknowns within the default limits, beside a tenth of that size.
import { convectionDiffusion2d } from '../src/gallery/index.ts';
import { createSolver } from '../src/index.ts';
import { markdownTable } from './timing.js';

const STEPS = 60;

export default async function main(_, print) {
  const runs = [];
  for (const side of [448, 1416]) {
    const A = convectionDiffusion2d(side);
    const solver = await createSolver(A, { backend: 'webgpu', method: 'gmres', rtol: 0 });
    const b = new Float64Array(A.rows).fill(1);
    await solver.solve(b, { maxIterations: 1 });
    const { timings, history, relativeResidual } = await solver.solve(b, { maxIterations: STEPS });
    if (Math.abs(history[STEPS] / relativeResidual - 1) > 1e-3)
      throw new Error('The estimate is not the true residual.');
    // The basis in f32, and the right-hand side and solution as pairs.
    const least = 12 * A.colIdx.length + 4 * A.rows * (1 + 31 + 4);
    runs.push({ unknowns: A.rows, time: timings.solve, bytes: solver.deviceBytes, least });
    solver.destroy();
  }
  const header = [
    'GMRES(30), unknowns',
    'Time per step',
    'Memory',
    'Device MB',
    'Over matrix plus vectors',
  ];
  const rows = runs.map(({ unknowns, time, bytes, least }) => [
    unknowns.toLocaleString('en'),
    `${(time / runs[0].time).toFixed(1)}×`,
    `${(bytes / runs[0].bytes).toFixed(1)}×`,
    Math.round(bytes / 1e6),
    `${(bytes / least).toFixed(2)}×`,
  ]);
  await print(markdownTable(header, rows));
}
