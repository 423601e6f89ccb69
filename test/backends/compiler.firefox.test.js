// What only the second WebGPU implementation can show: its compiler breaks plain two-sum.
import { describe, expect, it } from 'vitest';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { errorsOf } from '../../src/backends/webgpu/device-check.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { trueResidual } from '../support/algebra.js';
import { solveWith } from '../support/devices.js';
import { wellPosed } from '../support/problems.js';

describe('wgpu on lavapipe', () => {
  it('breaks unguarded float pairs, and the check sees it', async () => {
    const { shared, target } = new GpuBackend(await ownDevice());
    expect((await errorsOf(shared, { ...target, pairKind: 'unguarded' })).pairs).toBeGreaterThan(
      1e-9,
    );
  });

  it('falls back to integers from there and solves to 1e-13', async () => {
    const pairKinds = ['unguarded', 'integer'];
    expect(await new GpuBackend(await ownDevice(), { pairKinds }).pairKind()).toBe('integer');
    const { A, b } = wellPosed({ hermitian: false });
    const result = await solveWith({ pairKinds }, A, b, {
      backend: 'webgpu',
      method: 'gmres',
      rtol: 1e-13,
    });
    expect(result.precision).toBe('mixed');
    expect(trueResidual(A, result.x, b)).toBeLessThan(1e-13);
  });
});
