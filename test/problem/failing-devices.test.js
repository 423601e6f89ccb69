// Failing devices, and calls that overlap or are cut short.
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { hasHardwareAdapter, ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { bilinearForm } from '../../src/estimate/index.ts';
import { poisson2d } from '../../src/gallery/index.ts';
import { createSolver, eigs, eigsh, lstsq, solve, svds } from '../../src/index.ts';
import { arnoldi } from '../../src/processes/index.ts';
import { regularize } from '../../src/regularize/index.ts';
import { relativeError, trueResidual } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { BACKENDS, intercept, newDevice, solveWith, watch } from '../support/devices.js';
import { expectError } from '../support/errors.js';
import { blockRhs, ones } from '../support/problems.js';

const A = poisson2d(30);
const b = blockRhs(1, A.rows);

/** Each makes a real device report a real error. */
const FAULTS = {
  'out of memory': {
    code: 'out-of-memory',
    inject: (device) =>
      intercept(device, 'createBuffer', (create, descriptor) => {
        // 256 GiB, within the default limits.
        device.createTexture({
          size: [8192, 8192, 256],
          format: 'rgba32float',
          usage: GPUTextureUsage.COPY_DST,
        });
        return create(descriptor);
      }),
  },
  'a validation error in set-up': {
    code: 'device-error',
    inject: (device) =>
      intercept(device, 'createBindGroup', (create, descriptor) =>
        create({ ...descriptor, entries: [] }),
      ),
  },
  'a validation error in a submit': {
    code: 'device-error',
    inject: (device) =>
      intercept(device, 'createCommandEncoder', (create) => {
        const encoder = create();
        encoder.popDebugGroup();
        return encoder;
      }),
  },
  'a failed pipeline': {
    code: 'device-error',
    inject: (device) =>
      intercept(device, 'createShaderModule', (create, { code }) =>
        create({ code: `${code} nonsense` }),
      ),
  },
  'readbacks full of zeros': {
    code: 'device-error',
    inject: (device) => intercept(device.queue, 'submit', () => {}),
  },
  'loss before the solve': { code: 'device-lost', inject: (device) => device.destroy() },
};

describe("a failing device of the application's", () => {
  let device, watcher;
  beforeEach(async () => {
    device = await newDevice();
    watcher = watch(device);
  });
  afterEach(() => {
    expect(watcher.alive.size).toBe(0);
    device.destroy();
  });
  const run = (options) => solve(A, b, { device, method: 'cg', precision: 'f32', ...options });

  it.each(Object.keys(FAULTS))('throws on %s', async (name) => {
    const uncaptured = [];
    device.addEventListener('uncapturederror', ({ error }) => uncaptured.push(error.message));
    FAULTS[name].inject(device);
    await expectError(run, FAULTS[name].code, /GPU/);
    expect(uncaptured).toEqual([]);
  });

  it('throws on loss during a solve, and on every later call', async () => {
    const solver = await createSolver(A, { device, method: 'cg', precision: 'f32' });
    await expectError(
      () => solver.solve(b, { onProgress: () => device.destroy() }),
      'device-lost',
      /lost/,
    );
    await expectError(() => solver.solve(b), 'device-lost', /lost/);
    solver.destroy();
  });

  it('is usable again after a fault has passed', async () => {
    const solver = await createSolver(A, { device, method: 'cg', precision: 'f32' });
    const undo = FAULTS['a validation error in a submit'].inject(device);
    await expectError(() => solver.solve(b), 'device-error', /GPU/);
    undo();
    expect((await solver.solve(b)).converged).toBe(true);
    solver.destroy();
  });

  it.each(['cg', 'gmres'])('never lets %s succeed on kernels that do nothing', async (method) => {
    intercept(device, 'createCommandEncoder', (create) => {
      const encoder = create();
      intercept(encoder, 'beginComputePass', (begin) =>
        Object.assign(begin(), { dispatchWorkgroups() {} }),
      );
      return encoder;
    });
    expect(await run({ method })).toMatchObject({ converged: false, relativeResidual: 1 });
  });

  it('is not held up where readbacks finish only at a submit, as in Firefox', async () => {
    const agent = vi
      .spyOn(navigator, 'userAgent', 'get')
      .mockReturnValue('Gecko/20100101 Firefox/140.0');
    onTestFinished(() => agent.mockRestore());
    const waiting = [];
    intercept(device, 'createBuffer', (create, descriptor) => {
      const buffer = create(descriptor);
      intercept(buffer, 'mapAsync', (map, ...range) =>
        map(...range).then(() => new Promise((resolve) => waiting.push(resolve))),
      );
      return buffer;
    });
    intercept(device.queue, 'submit', (submit, commands) => {
      submit(commands);
      for (const resolve of waiting.splice(0)) resolve();
    });
    expect((await run()).converged).toBe(true);
  });
});

describe("backend 'auto'", () => {
  const large = poisson2d(210);
  const rhs = ones(large.rows);
  const options = { method: 'cg', precision: 'f32', rtol: 1e-3 };
  let devices, restore;

  /** Presents the adapter as hardware, and lets `prepare` meddle with each device. */
  async function pretendHardware(prepare) {
    const current = await ownDevice();
    current.destroy();
    await current.lost;
    devices = [];
    restore = intercept(navigator.gpu, 'requestAdapter', async (request) => {
      const adapter = await request();
      const requestDevice = async (descriptor) => {
        devices.push(await adapter.requestDevice(descriptor));
        prepare(devices.at(-1));
        return devices.at(-1);
      };
      return {
        info: { architecture: 'test', description: '' },
        features: adapter.features,
        limits: adapter.limits,
        requestDevice,
      };
    });
  }
  afterEach(async () => {
    restore?.();
    for (const device of devices ?? []) device.destroy();
    await Promise.all((devices ?? []).map((device) => device.lost));
    [devices, restore] = [];
  });

  it('keeps small systems, and all systems on software adapters, on the CPU', async () => {
    expect((await solve(A, b, options)).backend).toBe('cpu');
    const expected = (await hasHardwareAdapter()) ? 'webgpu' : 'cpu';
    expect((await solve(large, rhs, { ...options, maxIterations: 1 })).backend).toBe(expected);
  });

  it.each(['out of memory', 'a failed pipeline'])(
    'moves to the CPU on %s, and says so',
    async (name) => {
      await pretendHardware(FAULTS[name].inject);
      const result = await solve(large, rhs, options);
      expect(result).toMatchObject({
        converged: true,
        backend: 'cpu',
        attempts: [
          { backend: 'webgpu', outcome: FAULTS[name].code },
          { backend: 'cpu', outcome: 'converged' },
        ],
      });
    },
  );

  it('carries on from its last good iterate on a new device, and then on the CPU', async () => {
    await pretendHardware(() => {});
    const losses = [220, 260];
    const onProgress = ({ iteration }) => {
      if (iteration > losses[0] && losses.shift()) devices.at(-1).destroy();
    };
    const result = await solveWith({ batchSteps: 16 }, large, rhs, { ...options, onProgress });
    expect(result.attempts).toMatchObject([
      { backend: 'webgpu', outcome: 'device-lost' },
      { backend: 'webgpu', outcome: 'device-lost' },
      { backend: 'cpu', outcome: 'converged' },
    ]);
    expect(trueResidual(large, result.x, rhs)).toBeLessThanOrEqual(1e-3);
    // From zero, the first step of the second attempt would repeat the very first step.
    expect(result.history[result.attempts[0].iterations + 1]).toBeLessThan(result.history[1] / 3);
  });

  it('lets eigsh fall back too', async () => {
    await pretendHardware(FAULTS['a failed pipeline'].inject);
    const result = await eigsh(large, { k: 1, maxIterations: 3 });
    expect(result.attempts).toMatchObject([
      { outcome: 'device-error' },
      { backend: 'cpu', iterations: 3 },
    ]);
  });

  it.each([
    ['lstsq', lstsq, {}],
    ['regularize', regularize, { rule: 'none' }],
  ])('lets %s fall back too', async (_, minimize, settings) => {
    await pretendHardware(FAULTS['a failed pipeline'].inject);
    const run = (backend) => minimize(large, rhs, { ...settings, backend, maxIterations: 3 });
    const result = await run('auto');
    expect(result.attempts).toMatchObject([
      { outcome: 'device-error' },
      { backend: 'cpu', iterations: 3 },
    ]);
    expect(result.x).toEqual((await run('cpu')).x);
  });

  describe('with a matrix that is set up on the device', () => {
    const huge = poisson2d(350);
    const [vector, short] = [blockRhs(1, huge.rows), { maxIterations: 2 }];
    const CALLS = {
      lstsq: (backend) => lstsq(huge, vector, { ...short, backend, method: 'lsqr' }),
      eigsh: (backend) => eigsh(huge, { ...short, backend, k: 1 }),
      eigs: (backend) => eigs(huge, { ...short, backend, k: 1 }),
      svds: (backend) => svds(huge, { ...short, backend, k: 1 }),
      regularize: (backend) => regularize(huge, vector, { ...short, backend }),
      bilinearForm: (backend) => bilinearForm(huge, vector, vector, { ...short, backend }),
      solve: (backend) => solve(huge, vector, { ...short, backend, method: 'cg' }),
    };
    const cases = [
      ...Object.keys(CALLS).map((name) => [name, 'a failed pipeline']),
      ...['out of memory', 'a validation error in a submit', 'readbacks full of zeros'].map(
        (fault) => ['lstsq', fault],
      ),
    ];

    itEach(cases, (one) => one === cases[0])('moves %s to the CPU on %s', async (name, fault) => {
      await pretendHardware(FAULTS[fault].inject);
      const { attempts, backend, x, values, value } = await CALLS[name]('auto');
      expect(attempts[0]).toMatchObject({ backend: 'webgpu', outcome: FAULTS[fault].code });
      expect(backend).toBe('cpu');
      const onCpu = await CALLS[name]('cpu');
      expect(
        relativeError(
          x ?? values?.re ?? values ?? [value],
          onCpu.x ?? onCpu.values?.re ?? onCpu.values ?? [onCpu.value],
        ),
      ).toBeLessThan(1e-12);
    });

    longIt.each([
      ['set-up', huge],
      ['its steps', large],
    ])('moves a Krylov process to the CPU after a failure in %s', async (_, matrix) => {
      await pretendHardware(FAULTS['a failed pipeline'].inject);
      const run = (backend) => arnoldi(matrix, ones(matrix.rows), { backend, steps: 2 });
      expect((await run('auto')).H).toEqual((await run('cpu')).H);
      expect(devices).toHaveLength(1);
    });
  });
});

describe.each(BACKENDS)('calls on %s', (backend) => {
  const strip = ({ x, history }) => ({ x, history });
  const rhs = [1, 2, 3].map((j) => blockRhs(j, A.rows));

  it.each(['cg', 'gmres'])(
    'abort stops %s within a batch and leaves the solver usable',
    async (method) => {
      const solver = await createSolver(A, { backend, method });
      const before = await solver.solve(b);
      const [controller, reason, seen] = [new AbortController(), new Error('enough'), []];
      const onProgress = ({ iteration }) => {
        seen.push(iteration);
        controller.abort(reason);
      };
      await expect(
        solver.solve(b, { rtol: 0, signal: controller.signal, onProgress }),
      ).rejects.toBe(reason);
      await expect(solver.solve(b, { signal: controller.signal })).rejects.toBe(reason);
      expect(strip(await solver.solve(b))).toEqual(strip(before));
      expect(seen).toHaveLength(1);
      solver.destroy();
    },
  );

  it('a timer can abort a long solve', async () => {
    const endless = solve(A, b, {
      backend,
      method: 'gmres',
      rtol: 0,
      maxIterations: 1e9,
      signal: AbortSignal.timeout(50),
    });
    await expect(endless).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  it('concurrent and overlapping solves equal sequential ones', async () => {
    const options = { backend, method: 'bicgstab' };
    const sequential = [];
    for (const column of rhs) sequential.push(strip(await solve(A, column, options)));
    expect((await Promise.all(rhs.map((column) => solve(A, column, options)))).map(strip)).toEqual(
      sequential,
    );
    const solver = await createSolver(A, options);
    expect((await Promise.all(rhs.map((column) => solver.solve(column)))).map(strip)).toEqual(
      sequential,
    );
    solver.destroy();
  });

  it('use after destroy is an error, and so is a solve under way', async () => {
    const solver = await createSolver(A, { backend, method: 'cg' });
    await expectError(
      () => solver.solve(b, { rtol: 0, onProgress: () => solver.destroy() }),
      'destroyed',
      /destroyed/,
    );
    for (const call of [
      () => solver.solve(b),
      () => solver.solveMany([b]),
      () => solver.update(A.values),
    ]) {
      await expectError(call, 'destroyed', /destroyed/);
    }
    expect(solver.deviceBytes).toBe(0);
  });
});
