// The blur operator's side on WebGPU.
import source from '../../../shaders/blur.wgsl?raw';
import { USAGE } from '../../backends/webgpu/buffers.js';
import { KrylovError } from '../../errors.js';
import type { Encode } from '../../matrix/linear-operator.js';

export interface BlurShape {
  readonly width: number;
  readonly height: number;
  /** From the centre outwards. */
  readonly weights: Float64Array;
  readonly mixing: readonly Float64Array[];
}

/** As in the shader. */
const WORKGROUP = 64;
const RUN = 4;

type Pipelines = Record<'along_rows' | 'along_columns', GPUComputePipeline>;

const compiled = new WeakMap<GPUDevice, Pipelines>();

function pipelinesFor(device: GPUDevice): Pipelines {
  let pipelines = compiled.get(device);
  if (!pipelines) {
    const module = device.createShaderModule({ label: 'webkrylov blur', code: source });
    const create = (entryPoint: keyof Pipelines): GPUComputePipeline =>
      device.createComputePipeline({ layout: 'auto', compute: { module, entryPoint } });
    pipelines = { along_rows: create('along_rows'), along_columns: create('along_columns') };
    compiled.set(device, pipelines);
  }
  return pipelines;
}

export function gpuBlur(
  device: GPUDevice,
  forward: BlurShape,
  backward: BlurShape,
): { encode: Encode; encodeAdjoint: Encode; destroy(): void } {
  const { width, height } = forward;
  const channels = forward.mixing.length;
  const bytes = 4 * width * height * channels;
  const { maxStorageBufferBindingSize, maxComputeWorkgroupsPerDimension } = device.limits;
  const longest = Math.max(width, height);
  if (bytes > maxStorageBufferBindingSize || longest > maxComputeWorkgroupsPerDimension) {
    throw new KrylovError(
      'too-large',
      `A ${width} × ${height} picture of ${bytes} bytes exceeds the limits of the device.`,
    );
  }
  const owned: GPUBuffer[] = [];
  const create = (size: number): GPUBuffer => {
    const usage = USAGE.storage | USAGE.copyTarget;
    owned.push(device.createBuffer({ label: 'webkrylov blur', size, usage }));
    return owned[owned.length - 1];
  };
  const between = create(bytes);
  const pipelines = pipelinesFor(device);

  const encoderOf = ({ weights, mixing }: BlurShape): Encode => {
    const shares = mixing.flatMap((row) => [...row, 0, 0, 0].slice(0, 4));
    const floats = new Float32Array(4 + 16 + weights.length);
    new Int32Array(floats.buffer).set([width, height, channels, weights.length - 1]);
    floats.set(shares, 4);
    floats.set(weights, 4 + 16);
    const shape = create(16 * Math.ceil(floats.length / 4));
    device.queue.writeBuffer(shape, 0, floats);
    const bind = (pipeline: GPUComputePipeline, ...buffers: GPUBuffer[]): GPUBindGroup =>
      device.createBindGroup({
        layout: pipeline.getBindGroupLayout(0),
        entries: [shape, ...buffers].map((buffer, binding) => ({ binding, resource: { buffer } })),
      });
    let bound: { x: GPUBuffer; y: GPUBuffer; groups: GPUBindGroup[] } | undefined;

    return (encoder, x, y) => {
      if (owned.length === 0) throw new KrylovError('destroyed', 'The blur was destroyed.');
      const { along_rows: first, along_columns: second } = pipelines;
      if (bound?.x !== x || bound.y !== y)
        bound = { x, y, groups: [bind(first, x, between), bind(second, between, y)] };
      const pass = encoder.beginComputePass({ label: 'webkrylov blur' });
      pass.setPipeline(first);
      pass.setBindGroup(0, bound.groups[0]);
      pass.dispatchWorkgroups(Math.ceil(width / (RUN * WORKGROUP)), height, channels);
      pass.setPipeline(second);
      pass.setBindGroup(0, bound.groups[1]);
      pass.dispatchWorkgroups(Math.ceil(width / WORKGROUP), Math.ceil(height / RUN));
      pass.end();
    };
  };
  return {
    encode: encoderOf(forward),
    encodeAdjoint: encoderOf(backward),
    destroy() {
      for (const buffer of owned.splice(0)) buffer.destroy();
    },
  };
}
