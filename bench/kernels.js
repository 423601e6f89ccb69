// Kernels and whole steps on WebGPU, as shares of the triad's bandwidth.
import { GpuBackend } from '../src/backends/webgpu/backend.ts';
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import { poisson2d } from '../src/gallery/index.ts';
import { createSolver } from '../src/index.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { Workspace } from '../src/scheduler/workspace.ts';
import { describeAdapter, marginal, markdownTable, medians, percent } from './timing.js';
import { createTriad } from './triad.js';

export default async function main(_, print) {
  const device = await ownDevice();
  const A = poisson2d(512);
  const n = A.rows;
  const spmv = 8 * A.colIdx.length + 12 * n;
  const backend = new GpuBackend(device);
  const space = new Workspace(backend, { complex: false, extended: false });
  const [x, y, result] = [space.block('x', n), space.block('y', n), space.register()];
  const programs = {
    SpMV: space.record('SpMV', (step) => step.product(y, space.matrix('A', parseCsr(A)), x)),
    dot: space.record('dot', (step) => step.assign(result, step.dot(x, y))),
  };
  const machine = await backend.load(space, Infinity);
  const b = randomNumbers(n, false, 1);
  machine.upload(x, b);

  const bytes = { SpMV: spmv, dot: 8 * n };
  const measurements = { triad: await createTriad(device, n) };
  for (const [name, program] of Object.entries(programs)) {
    const run = (repeats) => {
      machine.run(Array(repeats).fill(program));
      return machine.read();
    };
    measurements[name] = () => marginal(run, 2, 22);
  }
  const steps = {
    cg: spmv + 36 * n,
    minres: spmv + 72 * n,
    bicgstab: 2 * spmv + 60 * n,
    gmres: spmv + 272 * n,
  };
  for (const [method, least] of Object.entries(steps)) {
    const solver = await createSolver(A, { device, method, precision: 'f32', rtol: 0 });
    bytes[`${method} step`] = least;
    measurements[`${method} step`] = () =>
      marginal((maxIterations) => solver.solve(b.re, { maxIterations }), 1, 31);
  }
  const { triad, ...times } = await medians(measurements);
  await print(describeAdapter(device));
  const rows = Object.entries(times).map(([name, time]) => [
    name,
    percent(bytes[name] / time / triad),
  ]);
  await print(markdownTable(['Poisson 512²', "Share of the triad's bandwidth"], rows));
}
