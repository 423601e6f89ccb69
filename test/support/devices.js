// Real devices, watched or with choices forced.
import { afterAll } from 'vitest';
import { LinearSolver } from '../../src/solve/linear-solver.ts';
import { HARDWARE, SOFTWARE } from '../../src/backends/webgpu/profile.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';

export const BACKENDS = ['cpu', 'webgpu'];

export const PROFILES = {
  software: SOFTWARE,
  'software with subgroups': { ...SOFTWARE, reduction: 'subgroup' },
  hardware: HARDWARE,
  'hardware with subgroups': { ...HARDWARE, reduction: 'subgroup' },
};

export async function newDevice() {
  const adapter = await navigator.gpu?.requestAdapter();
  if (!adapter) throw new Error('These tests need a WebGPU adapter.');
  return adapter.requestDevice({
    requiredFeatures: adapter.features.has('subgroups') ? ['subgroups'] : [],
  });
}

/** The library's own device, watched until the end of this suite. A new one would compile every shader again. */
export async function watchedDevice() {
  const device = await ownDevice();
  afterAll(() => {
    for (const object of [device, device.queue])
      for (const name of Object.keys(object)) delete object[name];
  });
  return { device, watcher: watch(device) };
}

/** `solve`, or `solveMany` for an array of vectors, with internal choices replaced. */
export async function solveWith(overrides, A, b, options) {
  const solver = new LinearSolver(A, options, 'solve', overrides);
  try {
    return await (Array.isArray(b) && typeof b[0] === 'object'
      ? solver.solveMany(b)
      : solver.solve(b));
  } finally {
    solver.destroy();
  }
}

/** Puts `wrapper(original, ...arguments)` in place of a method. Returns a function that undoes it. */
export function intercept(object, name, wrapper) {
  const original = object[name];
  object[name] = (...parameters) => wrapper(original.bind(object), ...parameters);
  return () => (object[name] = original);
}

/** Counts the calls that reach a device. */
export function watch(device) {
  const counts = {
    buffers: 0,
    pipelines: 0,
    bindGroups: 0,
    dispatches: 0,
    submits: 0,
    reads: [],
    writes: [],
  };
  const alive = new Set();
  const count = (object, name, counter) =>
    intercept(object, name, (call, ...parameters) => {
      counts[counter]++;
      return call(...parameters);
    });
  count(device, 'createComputePipeline', 'pipelines');
  count(device, 'createComputePipelineAsync', 'pipelines');
  count(device, 'createBindGroup', 'bindGroups');
  intercept(device.queue, 'submit', (submit, commands) => {
    counts.submits += commands.length;
    submit(commands);
  });
  intercept(device.queue, 'writeBuffer', (write, buffer, offset, data, ...range) => {
    counts.writes.push(data.byteLength);
    write(buffer, offset, data, ...range);
  });
  intercept(device, 'createBuffer', (create, descriptor) => {
    const buffer = create(descriptor);
    counts.buffers++;
    alive.add(buffer);
    intercept(buffer, 'destroy', (destroy) => alive.delete(buffer) && destroy());
    intercept(buffer, 'mapAsync', (map, mode, offset, size) => {
      counts.reads.push(size);
      return map(mode, offset, size);
    });
    return buffer;
  });
  intercept(device, 'createCommandEncoder', (create, descriptor) => {
    const encoder = create(descriptor);
    intercept(encoder, 'beginComputePass', (begin, passDescriptor) => {
      const pass = begin(passDescriptor);
      count(pass, 'dispatchWorkgroups', 'dispatches');
      return pass;
    });
    return encoder;
  });
  return {
    alive,
    aliveBytes: () => [...alive].reduce((sum, buffer) => sum + buffer.size, 0),
    /** The counts for one piece of work. */
    async during(work) {
      for (const key of Object.keys(counts)) counts[key] = Array.isArray(counts[key]) ? [] : 0;
      const result = await work();
      return { ...structuredClone(counts), result };
    },
  };
}

/** An operator's `encode`, from a shader of one workgroup that reads binding 0 and writes binding 1. */
export function shaderEncoder(device, code) {
  const pipeline = device.createComputePipeline({
    layout: 'auto',
    compute: { module: device.createShaderModule({ code }) },
  });
  return (encoder, ...buffers) => {
    const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
    const pass = encoder.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(
      0,
      device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }),
    );
    pass.dispatchWorkgroups(1);
    pass.end();
  };
}
