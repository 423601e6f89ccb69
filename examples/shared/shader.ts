// A demo's own WGSL as passes. Each pass takes its resources by the names that they have in the shader.
import { bufferOf } from './gpu.js';
import { createScreen } from './screen.js';

export type Pass = (encoder: GPUCommandEncoder) => void;
type Resources = Record<string, GPUBuffer | GPUTextureView | GPUSampler>;

/** A vertex shader whose one triangle covers the canvas. `place` runs from 0 to 1, rightwards and downwards. */
const COVER = `
struct Corner { @builtin(position) position: vec4f, @location(0) place: vec2f }

@vertex
fn cover(@builtin(vertex_index) index: u32) -> Corner {
  let place = 2.0 * vec2f(vec2u(index & 1u, index >> 1u));
  return Corner(vec4f(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0), place);
}`;

/** A buffer of so many zeros, of four bytes each. */
export function zeros(device: GPUDevice, length: number, usage?: number): GPUBuffer {
  return bufferOf(device, new Float32Array(length), usage);
}

export class Shader {
  private readonly module: GPUShaderModule;
  private readonly bindings = new Map<string, number>();

  /** The code may use the constant `SIDE`. Its compute shaders have workgroups of 64. */
  constructor(
    private readonly device: GPUDevice,
    code: string,
    side: number,
  ) {
    this.module = device.createShaderModule({ code: `${code}${COVER}\nconst SIDE = ${side}u;` });
    for (const [, binding, name] of code.matchAll(/@binding\((\d+)\) var(?:<.*?>)? (\w+)/g))
      this.bindings.set(name, Number(binding));
  }

  compute(entryPoint: string, threads: number, resources: Resources): Pass {
    const compute = { module: this.module, entryPoint };
    const pipeline = this.device.createComputePipeline({ layout: 'auto', compute });
    const group = this.bind(pipeline, resources);
    return (encoder) => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      pass.dispatchWorkgroups(Math.ceil(threads / 64));
      pass.end();
    };
  }

  /**
   * Gives a function that draws with the fragment shader `shade`, and submits the frame. It covers the
   * canvas, unless `mesh` names a vertex shader and the number of its corners.
   */
  painter(
    canvas: HTMLCanvasElement,
    resources: Resources,
    mesh = { entryPoint: 'cover', corners: 3 },
  ): Pass {
    const { device, module } = this;
    const screen = createScreen(device, canvas);
    const depth = device.createTexture({
      size: [canvas.width, canvas.height],
      format: 'depth24plus',
      usage: GPUTextureUsage.RENDER_ATTACHMENT,
    });
    const pipeline = device.createRenderPipeline({
      layout: 'auto',
      vertex: { module, entryPoint: mesh.entryPoint },
      fragment: {
        module,
        entryPoint: 'shade',
        targets: [{ format: screen.format }],
      },
      depthStencil: { format: depth.format, depthWriteEnabled: true, depthCompare: 'less' },
    });
    const group = this.bind(pipeline, resources);
    return (encoder) => {
      const view = screen.texture().createView();
      const pass = encoder.beginRenderPass({
        colorAttachments: [
          { view, clearValue: [0.055, 0.075, 0.125, 1], loadOp: 'clear', storeOp: 'store' },
        ],
        depthStencilAttachment: {
          view: depth.createView(),
          depthClearValue: 1,
          depthLoadOp: 'clear',
          depthStoreOp: 'discard',
        },
      });
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      pass.draw(mesh.corners);
      pass.end();
      device.queue.submit([encoder.finish()]);
      void screen.present();
    };
  }

  private bind(pipeline: GPUPipelineBase, resources: Resources): GPUBindGroup {
    const entries = Object.entries(resources).map(([name, resource]) => {
      // Debuggers and WebGPU's error messages show the label.
      resource.label ||= name;
      return {
        binding: this.bindings.get(name)!,
        resource: resource instanceof GPUBuffer ? { buffer: resource } : resource,
      };
    });
    return this.device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
  }
}

/** Counts the dispatches that a pass records. Nothing runs, since the commands are never submitted. */
export function countDispatches(device: GPUDevice, record: Pass): number {
  let count = 0;
  const encoder = device.createCommandEncoder();
  const begin = encoder.beginComputePass.bind(encoder);
  encoder.beginComputePass = (descriptor) =>
    Object.assign(begin(descriptor), { dispatchWorkgroups: () => count++ });
  record(encoder);
  return count;
}
