// Measures what the library's model of a GPU assumes.
import { medians, milliseconds, perRepeat } from '../bench/timing.js';

const FLOATS = 2 ** 22;
const TASKS = 256;
const shader = (body) => `
  @group(0) @binding(0) var<storage, read_write> data: array<vec4f>;
  @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) { ${body} }`;

/** In milliseconds, and in bytes for each. */
export async function measureConstants(device) {
  const { STORAGE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
  const buffer = device.createBuffer({ size: 4 * FLOATS, usage: STORAGE | COPY_SRC });
  const staging = device.createBuffer({ size: 16, usage: COPY_DST | MAP_READ });
  const compile = (body) =>
    device.createComputePipelineAsync({
      layout: 'auto',
      compute: { module: device.createShaderModule({ code: shader(body) }) },
    });
  const read = async (record) => {
    const encoder = device.createCommandEncoder();
    record?.(encoder);
    encoder.copyBufferToBuffer(buffer, 0, staging, 0, staging.size);
    device.queue.submit([encoder.finish()]);
    await staging.mapAsync(GPUMapMode.READ);
    staging.unmap();
  };
  const repeated = async (body, workgroups) => {
    const pipeline = await compile(body);
    const group = device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: [{ binding: 0, resource: { buffer } }],
    });
    return perRepeat((count) =>
      read((encoder) => {
        const pass = encoder.beginComputePass();
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, group);
        for (let i = 0; i < count; i++) pass.dispatchWorkgroups(workgroups);
        pass.end();
      }),
    );
  };
  const { stream, chain, ...times } = await medians(
    {
      dispatch: await repeated('data[id.x] += 1.0;', 1),
      stream: await repeated('data[id.x] += 1.0;', FLOATS / 256),
      chain: await repeated(
        `for (var i = 0; i < ${TASKS}; i++) { data[id.x] += 1.0; storageBarrier(); }`,
        1,
      ),
      readback: () => milliseconds(read),
      // A new number keeps the browser's cache out of it.
      pipeline: () =>
        milliseconds(() => compile(`data[id.x] = sqrt(data[id.x]) * ${Math.random()};`)),
    },
    3,
  );
  for (const used of [buffer, staging]) used.destroy();
  return { ...times, serialTask: chain / TASKS, bytes: (8 * FLOATS) / stream };
}
