// The part of the released API that needs a device. profiles.json holds version 1 of the format.
import { expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import { relativeError } from '../support/algebra.js';
import { newDevice } from '../support/devices.js';
import profiles from './profiles.json';

const A = poisson2d(2);

it.each(profiles)('uses the whole of a stored $name profile', async (profile) => {
  const result = await solve(A, [2, 2, 2, 2], { backend: 'webgpu', method: 'cg', profile });
  expect(result.profile).toMatchObject(profile);
  expect(relativeError(result.x, [1, 1, 1, 1])).toBeLessThan(1e-8);
});

it('keeps the options and fields of solves on GPUBuffers', async () => {
  const device = await newDevice();
  const usage = GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
  const [b, x, x0, values, status] = [0, 1, 2, 3, 4].map(() =>
    device.createBuffer({ size: 64, usage }),
  );
  const solver = await createSolver(A, { device, method: 'cg' });
  const { signal } = new AbortController();
  const stops = { rtol: 1e-3, atol: 0, maxIterations: 5, signal, onProgress() {}, onSetup() {} };
  const result = await solver.solve(b, { x, x0, ...stops });
  const fields =
    'x converged reason iterations matvecs relativeResidual history method preconditioner ' +
    'precision backend attempts timings';
  expect(Object.keys(result)).toEqual(expect.arrayContaining(fields.split(' ')));
  const buffers = { b, x, x0, values, status, maxIterations: 2 };
  expect(() => solver.encode(device.createCommandEncoder(), buffers)).not.toThrow();
  const following = { ...buffers, maxIterations: 'auto' };
  expect(() => solver.encode(device.createCommandEncoder(), following)).not.toThrow();
  solver.destroy();
  device.destroy();
});
