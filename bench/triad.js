// The bandwidth yardstick: z = x + a·y on vec4f, written apart from the library.
import { medians, perRepeat } from './timing.js';

const SHAPES = [
  { threads: 256, turns: 1 },
  { threads: 64, turns: 16 },
  { threads: 4, turns: 512 },
];

/** `measure` gives bytes per millisecond, in the fastest of a few shapes. */
export async function createTriad(device, length) {
  const quads = Math.ceil(length / 4);
  const buffers = [0, 1, 2].map(() =>
    device.createBuffer({ size: 16 * quads, usage: GPUBufferUsage.STORAGE }),
  );
  const measures = SHAPES.map(({ threads, turns }) => {
    const code = `
      @group(0) @binding(0) var<storage, read> x: array<vec4f>;
      @group(0) @binding(1) var<storage, read> y: array<vec4f>;
      @group(0) @binding(2) var<storage, read_write> z: array<vec4f>;
      @compute @workgroup_size(${threads})
      fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
        let end = min((group.x + 1u) * ${threads * turns}u, ${quads}u);
        for (var i = group.x * ${threads * turns}u + thread; i < end; i += ${threads}u) {
          z[i] = x[i] + 0.3 * y[i];
        }
      }`;
    const pipeline = device.createComputePipeline({
      layout: 'auto',
      compute: { module: device.createShaderModule({ code }) },
    });
    const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
    const group = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    const run = (repeats) => {
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      for (let i = 0; i < repeats; i++) pass.dispatchWorkgroups(Math.ceil(quads / threads / turns));
      pass.end();
      device.queue.submit([encoder.finish()]);
      return device.queue.onSubmittedWorkDone();
    };
    const measure = perRepeat(run);
    return async () => (48 * quads) / (await measure());
  });
  const rates = Object.values(await medians(Object.fromEntries(measures.entries()), 1));
  return {
    measure: measures[rates.indexOf(Math.max(...rates))],
    destroy: () => buffers.forEach((buffer) => buffer.destroy()),
  };
}
