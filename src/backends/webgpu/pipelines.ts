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

  private async create({
    label: name,
    code,
    bindings,
    parameterType,
  }: Dispatch): Promise<Pipeline> {
    const { device } = this;
    const label = `webkrylov ${name}`;
    const types: GPUBufferBindingType[] = [parameterType, ...bindings.map(({ type }) => type)];
    try {
      const layout = device.createBindGroupLayout({
        label,
        entries: types.map((type, binding) => ({
          binding,
          visibility: COMPUTE_STAGE,
          buffer: { type },
        })),
      });
      const pipeline = await device.createComputePipelineAsync({
        label,
        layout: device.createPipelineLayout({ label, bindGroupLayouts: [layout] }),
        compute: { module: device.createShaderModule({ label, code }), entryPoint: 'main' },
      });
      return { pipeline, layout };
    } catch (cause) {
      throw deviceError(cause);
    }
  }
}
