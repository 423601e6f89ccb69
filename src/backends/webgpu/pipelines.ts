import { deviceError } from './device-watch.js';
import type { Dispatch } from './kernel.js';

export interface Pipeline {
  readonly pipeline: GPUComputePipeline;
  readonly layout: GPUBindGroupLayout;
}

const COMPUTE_STAGE = 4;

/** Compiles each distinct shader once per device, all at the same time. */
export class PipelineCache {
  private readonly byCode = new Map<string, Promise<Pipeline>>();
  private readonly ready = new Map<string, Pipeline>();

  constructor(private readonly device: GPUDevice) {}

  get(dispatch: Dispatch): Promise<Pipeline> {
    let pipeline = this.byCode.get(dispatch.code);
    if (!pipeline) {
      pipeline = this.create(dispatch);
      this.byCode.set(dispatch.code, pipeline);
      // A failure may pass, as when memory was short.
      pipeline.catch(() => this.byCode.delete(dispatch.code));
    }
    return pipeline;
  }

  /** For callers that cannot wait. The device compiles before it first runs the pipeline. */
  getNow(dispatch: Dispatch): Pipeline {
    let ready = this.ready.get(dispatch.code);
    if (!ready) {
      const { layout, descriptor } = this.describe(dispatch);
      ready = { layout, pipeline: this.device.createComputePipeline(descriptor) };
      this.ready.set(dispatch.code, ready);
    }
    return ready;
  }

  private async create(dispatch: Dispatch): Promise<Pipeline> {
    try {
      const { layout, descriptor } = this.describe(dispatch);
      const ready = { layout, pipeline: await this.device.createComputePipelineAsync(descriptor) };
      this.ready.set(dispatch.code, ready);
      return ready;
    } catch (cause) {
      throw deviceError(cause);
    }
  }

  private describe(dispatch: Dispatch): {
    layout: GPUBindGroupLayout;
    descriptor: GPUComputePipelineDescriptor;
  } {
    const { device } = this;
    const label = `webkrylov ${dispatch.label}`;
    const types = [dispatch.parameterType, ...dispatch.bindings.map(({ type }) => type)];
    const entries = types.map((type, binding) => ({
      binding,
      visibility: COMPUTE_STAGE,
      buffer: { type },
    }));
    const layout = device.createBindGroupLayout({ label, entries });
    const descriptor = {
      label,
      layout: device.createPipelineLayout({ label, bindGroupLayouts: [layout] }),
      compute: {
        module: device.createShaderModule({ label, code: dispatch.code }),
        entryPoint: 'main',
      },
    };
    return { layout, descriptor };
  }
}
