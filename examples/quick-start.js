// What `npm start` runs in the browser. It returns the exit code.
import { poisson3d } from '../src/gallery/index.ts';
import { KrylovError, solve } from '../src/index.ts';
import { readMatrix } from '../src/io/index.ts';

export default async function main(file, print) {
  try {
    const A = file
      ? await readMatrix(await (await fetch(`/files/${encodeURIComponent(file)}`)).arrayBuffer())
      : poisson3d(50);
    await print(
      `system      ${file ?? '3-D Poisson problem'}: ${A.rows} unknowns, ${A.colIdx.length} entries, b = ones`,
    );
    const { info } =
      (await navigator.gpu?.requestAdapter({ powerPreference: 'high-performance' })) ?? {};
    if (info)
      await print(
        `adapter     ${info.vendor} ${info.architecture}${info.isFallbackAdapter ? ' (software)' : ''}`,
      );

    let shown = 0;
    const result = await solve(A, new Float64Array(A.rows).fill(1), {
      backend: 'webgpu',
      onProgress({ iteration, residual }) {
        if (performance.now() - shown < 200) return;
        shown = performance.now();
        void print(`  step ${iteration}: residual ${residual.toExponential(2)}`);
      },
    });
    await print(
      `method      ${result.method}, preconditioner ${result.preconditioner}, precision ${result.precision}`,
    );
    await print(`iterations  ${result.iterations} (${result.reason})`);
    await print(`residual    ${result.relativeResidual.toExponential(2)} (true, relative)`);
    await print(`time        ${(result.timings.total / 1000).toFixed(2)} s`);
    return result.converged ? 0 : 1;
  } catch (error) {
    if (!(error instanceof KrylovError)) throw error;
    await print(error.message);
    return 2;
  }
}
