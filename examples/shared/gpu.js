// Small helpers for demos that simulate and draw with shaders of their own.
import { createScreen } from './screen.js';

/** More would only make a slow GPU lag behind the brush. */
const FRAMES_IN_FLIGHT = 2;

export function bufferOf(device, data, usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC) {
  const buffer = device.createBuffer({
    size: data.byteLength,
    usage: usage | GPUBufferUsage.COPY_DST,
  });
  device.queue.writeBuffer(buffer, 0, data);
  return buffer;
}

/** The passes of a shader on a square grid. Each takes its buffers by binding, and gives a recorder. */
export function gridShader(device, canvas, code, SIDE) {
  const module = device.createShaderModule({ code });
  const stage = (entryPoint) => ({ module, entryPoint, constants: { SIDE } });
  const binder = (pipeline, buffers) => {
    const entries = Object.entries(buffers).map(([binding, buffer]) => ({
      binding: Number(binding),
      resource: { buffer },
    }));
    const group = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    return (pass) => {
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      return pass;
    };
  };
  return {
    compute(name, buffers) {
      const bind = binder(
        device.createComputePipeline({ layout: 'auto', compute: stage(name) }),
        buffers,
      );
      return (encoder) => {
        const pass = bind(encoder.beginComputePass());
        pass.dispatchWorkgroups((SIDE * SIDE) / 64);
        pass.end();
      };
    },
    /** Draws with `cover` and `shade`, and submits the frame. */
    finish(buffers) {
      const screen = createScreen(device, canvas);
      const fragment = { ...stage('shade'), targets: [{ format: screen.format }] };
      const bind = binder(
        device.createRenderPipeline({ layout: 'auto', vertex: stage('cover'), fragment }),
        buffers,
      );
      return (encoder) => {
        const view = screen.texture().createView();
        const pass = bind(
          encoder.beginRenderPass({
            colorAttachments: [{ view, loadOp: 'clear', storeOp: 'store' }],
          }),
        );
        pass.draw(3);
        pass.end();
        device.queue.submit([encoder.finish()]);
        void screen.present();
      };
    },
  };
}

/** The floats in each buffer, as they all are at this moment. */
export function readBack(device, ...buffers) {
  const encoder = device.createCommandEncoder();
  const copies = buffers.map((buffer) => {
    const copy = device.createBuffer({
      size: buffer.size,
      usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
    });
    encoder.copyBufferToBuffer(buffer, 0, copy, 0, buffer.size);
    return copy;
  });
  device.queue.submit([encoder.finish()]);
  return Promise.all(
    copies.map(async (copy) => {
      await copy.mapAsync(GPUMapMode.READ);
      const floats = new Float32Array(copy.getMappedRange().slice(0));
      copy.destroy();
      return floats;
    }),
  );
}

/** Calls `frame` whenever the screen and the GPU are ready for one. */
export function animate(device, frame) {
  let inFlight = 0;
  const next = () => {
    if (inFlight < FRAMES_IN_FLIGHT) {
      frame();
      inFlight++;
      void device.queue.onSubmittedWorkDone().then(() => inFlight--);
    }
    requestAnimationFrame(next);
  };
  next();
}

/** Keeps the elements with these ids up to date. */
export async function showFigures(measure) {
  for (;;) {
    for (const [id, text] of Object.entries(await measure()))
      document.getElementById(id).textContent = text;
    await new Promise((resolve) => setTimeout(resolve, 400));
  }
}
