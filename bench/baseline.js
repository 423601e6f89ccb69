// Against the plain WebGPU baseline, and mixed precision against f32.
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import { poisson2d } from '../src/gallery/index.ts';
import { createSolver } from '../src/index.ts';
import { perStep } from './kernels.js';
import { PlainSolver } from './plain-webgpu.js';
import { rightHandSide } from './problems.js';
import { markdownTable, medians } from './timing.js';

export default async function main(_, print) {
  const device = await ownDevice();
  const rows = [];
  for (const side of [512, 64]) {
    const A = poisson2d(side);
    const b = rightHandSide(A);
    const plain = await PlainSolver.create(device, A);
    for (const method of ['cg', 'bicgstab', 'gmres']) {
      const solvers = await Promise.all(
        ['f32', 'mixed'].map((precision) =>
          createSolver(A, { device, method, precision, rtol: 0 }),
        ),
      );
      const [f32, mixed] = solvers.map((solver) => perStep(solver, b, method));
      const baseline = method in plain && {
        plain: perStep({ solve: (...input) => plain[method](...input) }, b, method),
      };
      if (baseline) {
        const [x, ours] = [
          await plain[method](b, { maxIterations: 5 }),
          await solvers[0].solve(b, { maxIterations: 5 }),
        ];
        if (x.some((value, i) => Math.abs(value - ours.x[i]) > 1e-3))
          throw new Error('The baseline takes other steps.');
      }
      const times = await medians({ f32, mixed, ...baseline }, side < 100 ? 9 : 3);
      rows.push([
        `${method}, ${A.rows.toLocaleString('en')} unknowns`,
        baseline ? (times.plain / times.f32).toFixed(1) : '–',
        (times.mixed / times.f32).toFixed(2),
      ]);
      for (const solver of solvers) solver.destroy();
    }
    plain.destroy();
  }
  await print(markdownTable(['Time per step', "Baseline over 'f32'", "'mixed' over 'f32'"], rows));
}
