// Measures what the library's model of a GPU assumes.
import { HARDWARE_MODEL } from '../../src/backends/webgpu/model.ts';
import { createTiledProduct } from '../tiled-product.js';
import { medians, milliseconds, perRepeat } from '../timing.js';
import { createTriad } from '../triad.js';
import { rounded, type Row } from './tables.ts';

const TASKS = 256;
const shader = (body: string): string => `
  @group(0) @binding(0) var<storage, read_write> data: array<f32>;
  @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) { ${body} }`;

type Dispatch = (pass: GPUComputePassEncoder) => void;

/** The milliseconds of the small things, whose cost does not depend on the problem. */
async function overheads(device: GPUDevice): Promise<Record<string, number>> {
  const { STORAGE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
  const buffer = device.createBuffer({ size: 256, usage: STORAGE | COPY_SRC });
  const staging = device.createBuffer({ size: 16, usage: COPY_DST | MAP_READ });
  const submit = (record: (encoder: GPUCommandEncoder) => void): void => {
    const encoder = device.createCommandEncoder();
    record(encoder);
    device.queue.submit([encoder.finish()]);
  };
  const read = async (): Promise<void> => {
    submit((encoder) => encoder.copyBufferToBuffer(buffer, 0, staging, 0, staging.size));
    await staging.mapAsync(GPUMapMode.READ);
    staging.unmap();
  };
  const compile = async (body: string): Promise<Dispatch> => {
    const pipeline = await device.createComputePipelineAsync({
      layout: 'auto',
      compute: { module: device.createShaderModule({ code: shader(body) }) },
    });
    const group = device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: [{ binding: 0, resource: { buffer } }],
    });
    return (pass) => {
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      pass.dispatchWorkgroups(1);
    };
  };
  /** The kernels take turns, and each waits for the one before, as those of a solver do. */
  const repeated = (kernels: Dispatch[], inOnePass: boolean): (() => Promise<number>) =>
    perRepeat((count: number) => {
      const all = Array.from({ length: count }, (_, i) => kernels[i % kernels.length]);
      for (const together of inOnePass ? [all] : all.map((one) => [one]))
        submit((encoder) => {
          const pass = encoder.beginComputePass();
          for (const dispatch of together) dispatch(pass);
          pass.end();
        });
      return read();
    });
  const tiny = [await compile('data[id.x] += 1.0;'), await compile('data[id.x] *= 0.5;')];
  const chain = await compile(
    `for (var i = 0; i < ${TASKS}; i++) { data[id.x] += 1.0; storageBarrier(); }`,
  );
  const times = await medians(
    {
      dispatch: repeated(tiny, true),
      submit: repeated(tiny, false),
      chain: repeated([chain], true),
      readback: () => milliseconds(read),
      // A new number keeps the browser's cache out of it.
      pipeline: () =>
        milliseconds(() => compile(`data[id.x] = sqrt(data[id.x]) * ${Math.random()};`)),
    },
    3,
  );
  for (const used of [buffer, staging]) used.destroy();
  return times;
}

export async function* priceRows(device: GPUDevice, large: boolean): AsyncGenerator<Row> {
  const times = await overheads(device);
  const model = HARDWARE_MODEL;
  const row = (price: string, factor: number, measured: number, ...assumed: number[]): Row => ({
    Price: price,
    Measured: rounded(factor * measured),
    Assumed: assumed.map((value) => rounded(factor * value)).join(' or ') || '–',
  });
  yield row('A dispatch within one pass, µs', 1e3, times.dispatch, model.dispatch);
  yield row('A dispatch with its own submit, µs', 1e3, times.submit);
  yield row('A task between two barriers, µs', 1e3, times.chain / TASKS, model.serialTask);
  yield row('A readback, ms', 1, times.readback, model.readback);
  yield row('Compiling a small shader, ms', 1, times.pipeline, model.pipeline);

  // The large triad does not fit in any GPU's cache.
  const triad = await createTriad(device, large ? 2 ** 24 : 2 ** 20);
  const product = await createTiledProduct(device, large ? undefined : 256);
  const { bytes, flops } = await medians({ bytes: triad.measure, flops: product.measure }, 3);
  for (const used of [triad, product]) used.destroy();
  yield row('Bandwidth, GB/s', 1e-6, bytes, model.discreteBytes, model.integratedBytes);
  yield row(
    'Dense product in f32, Gflop/s',
    1e-6,
    flops,
    model.discreteFlops,
    model.integratedFlops,
  );
}
