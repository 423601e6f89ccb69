// Cholesky factors from the GPU at the sizes that they are meant for, under the hardware profile.
import { expect } from 'vitest';
import { logged } from '../../bench/dispatch-log.js';
import { HARDWARE_MODEL } from '../../src/backends/webgpu/model.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import * as gallery from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import { add, diagonal } from '../../src/sparse/index.ts';
import { relativeError, trueResidual } from '../support/algebra.js';
import { longIt } from '../support/breadth.js';
import { PROFILES } from '../support/devices.js';
import { framesOn } from '../support/frames.js';
import { blockRhs } from '../support/problems.js';

const device = await ownDevice();
const { upload, encoded } = framesOn(device);

longIt('one large solve is factored on the device', async () => {
  const { A } = gallery.elasticity3d(17);
  const b = blockRhs(1, A.rows);
  const result = await solve(A, b, { device, profile: PROFILES.hardware, method: 'direct' });
  expect(result.attempts).toMatchObject([
    { method: 'direct', setup: 'device', outcome: 'converged' },
  ]);
  expect(trueResidual(A, result.x, b)).toBeLessThanOrEqual(1e-8);
});

longIt(
  'a frame of a soft body with 20,000 unknowns fits the budget of a discrete GPU',
  async () => {
    const { A: plate } = gallery.elasticity3d(57, 57, 1);
    const A = add(plate, diagonal(new Float64Array(plate.rows).fill(0.01)));
    const solver = await createSolver(A, { device, profile: PROFILES.hardware, rtol: 1e-4 });
    const [b, values] = [blockRhs(1, A.rows), upload(A.values.map((value) => 3 * value))];
    const { result, dispatches, pipelines, tasks, bytes } = await logged(device, () =>
      encoded(solver, b, { values, maxIterations: 4 }),
    );
    solver.destroy();
    expect([result.converged, pipelines]).toEqual([1, 0]);
    const expected = await solve(A, b, { backend: 'cpu', method: 'direct' });
    expect(
      relativeError(
        result.x.map((value) => 3 * value),
        expected.x,
      ),
    ).toBeLessThan(1e-3);
    expect(dispatches).toBeLessThanOrEqual(500);
    const { dispatch, serialTask, discreteBytes } = HARDWARE_MODEL;
    expect(dispatches * dispatch + tasks * serialTask + bytes / discreteBytes).toBeLessThan(8);
  },
);
