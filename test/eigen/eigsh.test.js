import { describe, expect, it } from 'vitest';
import { eigshWith } from '../../src/eigen/eigsh.ts';
import { poisson2d, poisson3d } from '../../src/gallery/index.ts';
import { eigsh } from '../../src/index.ts';
import { longIt, longOnGpu } from '../support/breadth.js';
import { BACKENDS, PROFILES } from '../support/devices.js';
import { diagonal, scaledMatrix, scaledValues, tridiagonal } from '../support/problems.js';
import { expectEigenpairs, laplacianSpectrum } from '../support/spectra.js';

describe.each(BACKENDS)('eigsh on %s', (backend) => {
  const A = poisson2d(20);
  const spectrum = laplacianSpectrum(20, 20);

  it('finds six of the largest by default', async () => {
    expectEigenpairs(A, await eigsh(A, { backend }), spectrum.toReversed().slice(0, 6));
  });

  it('finds the smallest', async () => {
    expectEigenpairs(A, await eigsh(A, { backend, k: 8, which: 'smallest' }), spectrum.slice(0, 8));
  });

  it('takes magnitudes from both ends', async () => {
    const D = diagonal([...Array.from({ length: 200 }, (_, i) => Math.sin(i)), -5, 4, -3, 2]);
    expectEigenpairs(D, await eigsh(D, { backend, k: 4, which: 'magnitude' }), [-5, 4, -3, 2]);
  });

  longOnGpu(backend)('finds a multiplicity above the block size', async () => {
    const cube = poisson3d(7);
    const result = await eigsh(cube, { backend, k: 18, which: 'smallest' });
    expectEigenpairs(cube, result, laplacianSpectrum(7, 7, 7).slice(0, 18));
    const D = diagonal([...Array.from({ length: 300 }, (_, i) => i / 100), ...Array(9).fill(5)]);
    expectEigenpairs(D, await eigsh(D, { backend, k: 11 }), [...Array(9).fill(5), 2.99, 2.98]);
  });

  it('handles the identity, the zero matrix, n = 1 and k = n', async () => {
    for (const entries of [Array(30).fill(1), Array(30).fill(0), [7], [5, 4, 3, 2, 1]]) {
      const D = diagonal(entries);
      expectEigenpairs(D, await eigsh(D, { backend }), entries.slice(0, 6));
      expectEigenpairs(D, await eigsh(D, { backend, method: 'lanczos' }), entries.slice(0, 6));
    }
  });

  it('finds the zero eigenvalue of a graph Laplacian', async () => {
    const path = tridiagonal(60, -1, 2, -1);
    path.values[0] = path.values[path.values.length - 1] = 1;
    const expected = [0, 1, 2, 3].map((i) => 2 - 2 * Math.cos((i * Math.PI) / 60));
    expectEigenpairs(path, await eigsh(path, { backend, k: 4, which: 'smallest' }), expected);
  });

  longOnGpu(backend)('handles a Hermitian matrix', async () => {
    const H = tridiagonal(80, [-0.6, 0.8], 2, [-0.6, -0.8]);
    expectEigenpairs(
      H,
      await eigsh(H, { backend, k: 2 }),
      laplacianSpectrum(80).toReversed().slice(0, 2),
    );
  });

  it.each([1e-150, 1e150])('is as accurate at scale %s', async (factor) => {
    const scaled = scaledMatrix(A, factor);
    expectEigenpairs(
      scaled,
      await eigsh(scaled, { backend, k: 4 }),
      scaledValues(spectrum.toReversed().slice(0, 4), factor),
    );
  });

  it('stays in f32 when asked to', async () => {
    const result = await eigsh(A, { backend, k: 4, precision: 'f32' });
    expectEigenpairs(A, result, spectrum.toReversed().slice(0, 4), 2e-5);
    expect(result.precision).toBe(backend === 'cpu' ? 'f64' : 'f32');
  });

  it('reports the iteration limit, progress and abort', async () => {
    expect(await eigsh(A, { backend, maxIterations: 5 })).toMatchObject({
      converged: false,
      reason: 'max-iterations',
      iterations: 5,
    });
    const controller = new AbortController();
    const onProgress = ({ iteration }) => controller.abort(new Error(`stopped after ${iteration}`));
    await expect(eigsh(A, { backend, signal: controller.signal, onProgress })).rejects.toThrow(
      /stopped after \d+/,
    );
  });
});

longIt('eigsh works in the hardware profile with a split basis', async () => {
  const A = poisson2d(20);
  const overrides = { profile: PROFILES['hardware with subgroups'], bindingBytes: 60_000 };
  const result = await eigshWith(A, { backend: 'webgpu', k: 4, precision: 'f32' }, overrides);
  expectEigenpairs(A, result, laplacianSpectrum(20, 20).toReversed().slice(0, 4), 2e-5);
});
