// Steps to rtol 1e-12 in mixed precision on WebGPU, against f64 on the CPU, on public matrices.
import { solve } from '../src/index.ts';
import { findAsymmetry } from '../src/matrix/csr.ts';
import { parseCsr } from '../src/matrix/sparse-matrix.ts';
import { publicSystems } from './public-systems.js';
import { markdownTable, median } from './timing.js';

const CPU_STEPS = 5000;
const LONG_RUN = 200;
const ALLOWED_RATIO = 1.3;

export default async function main({ names, methods }, print) {
  const ratios = Object.fromEntries(methods.map((method) => [method, []]));
  const exceptions = [];
  let [solvedOnCpu, solvedOnGpu] = [0, 0];
  for await (const { name, A, b } of publicSystems(names)) {
    const hermitian = !findAsymmetry(parseCsr(A));
    for (const method of methods.filter((one) => hermitian || (one !== 'cg' && one !== 'minres'))) {
      for (const preconditioner of ['none', 'jacobi']) {
        const options = { method, preconditioner, rtol: 1e-12, maxIterations: CPU_STEPS };
        const cpu = await solve(A, b, { ...options, backend: 'cpu' }).catch(ifZeroDiagonal);
        if (!cpu?.converged) continue;
        const gpu = await solve(A, b, {
          ...options,
          backend: 'webgpu',
          maxIterations: 4 * CPU_STEPS,
        });
        solvedOnCpu++;
        solvedOnGpu += Number(gpu.converged);
        const ratio = gpu.converged ? gpu.iterations / cpu.iterations : Infinity;
        if (cpu.iterations > LONG_RUN) ratios[method].push(ratio);
        if (!gpu.converged || (cpu.iterations > LONG_RUN && ratio > ALLOWED_RATIO)) {
          const outcome = gpu.converged
            ? gpu.iterations
            : `${gpu.reason} at ${gpu.relativeResidual.toExponential(1)}`;
          exceptions.push([
            `${name}, ${method}, ${preconditioner}`,
            cpu.iterations,
            outcome,
            gpu.precision,
          ]);
        }
      }
    }
  }
  await print(
    `WebGPU reaches 1e-12 in ${solvedOnGpu} of the ${solvedOnCpu} runs in which the CPU does.`,
  );
  const groups = Object.entries({ ...ratios, all: Object.values(ratios).flat() });
  const rows = groups.map(([method, values]) => [method, values.length, median(values).toFixed(2)]);
  await print(
    markdownTable(['Method', `Runs above ${LONG_RUN} steps`, 'Median of WebGPU/CPU steps'], rows),
  );
  await print(
    markdownTable(
      [`Above ${ALLOWED_RATIO}`, 'CPU steps', 'WebGPU steps', 'Final precision'],
      exceptions,
    ),
  );
}

function ifZeroDiagonal(error) {
  if (error.code !== 'unsuitable-matrix') throw error;
}
