// The GPU side of the heat demo: buffers, pipelines and the commands of one frame.
import { createSolver } from 'webkrylov';
import { poisson2d } from 'webkrylov/gallery';
import code from './heat.wgsl?raw';
import { createScreen } from './shared/screen.js';

const SIDE = 128;
const CELLS = SIDE * SIDE;
const BRUSHES = { heat: 1, wall: 2, erase: 3 };
const STATUS_FLOATS = 3;

export async function createPlate(device, canvas) {
  // Only the pattern matters: the values are assembled on the GPU, from the walls.
  const A = poisson2d(SIDE);
  const solver = await createSolver(A, { device, method: 'cg', precision: 'f32', rtol: 2e-5 });

  const buffer = (data, usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC) => {
    const made = device.createBuffer({
      size: data.byteLength,
      usage: usage | GPUBufferUsage.COPY_DST,
    });
    device.queue.writeBuffer(made, 0, data);
    return made;
  };
  const frame = buffer(new Float32Array(8), GPUBufferUsage.UNIFORM);
  const [temperature, walls, rhs, values, status] = [
    CELLS,
    CELLS,
    CELLS,
    A.values.length,
    STATUS_FLOATS,
  ].map((length) => buffer(new Float32Array(length)));
  const readout = buffer(new Float32Array(STATUS_FLOATS + CELLS), GPUBufferUsage.MAP_READ);
  const bindings = [
    frame,
    temperature,
    walls,
    rhs,
    buffer(A.rowPtr),
    buffer(A.colIdx),
    values,
    walls,
  ];

  const screen = createScreen(device, canvas);
  const module = device.createShaderModule({ code });
  const stage = (entryPoint) => ({ module, entryPoint, constants: { SIDE } });
  const bound = (pipeline, used) => {
    const entries = used.map((binding) => ({ binding, resource: { buffer: bindings[binding] } }));
    const group = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    return (pass) => {
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
    };
  };
  const compute = (name) => device.createComputePipeline({ layout: 'auto', compute: stage(name) });
  const setUp = [
    bound(compute('paint'), [0, 1, 2, 3]),
    bound(compute('assemble'), [0, 2, 4, 5, 6]),
  ];
  const drawing = {
    layout: 'auto',
    vertex: stage('cover'),
    fragment: { ...stage('shade'), targets: [{ format: screen.format }] },
  };
  const shade = bound(device.createRenderPipeline(drawing), [1, 7]);

  return {
    /** A hot spot inside a ring with two gaps. */
    reset() {
      const polar = (cell) => {
        const [x, y] = [cell % SIDE, Math.floor(cell / SIDE)].map(
          (index) => (index + 0.5) / SIDE - 0.5,
        );
        return { radius: Math.hypot(x, y), angle: Math.atan2(y, x) };
      };
      const field = (value) =>
        Float32Array.from({ length: CELLS }, (_, cell) => value(polar(cell)));
      device.queue.writeBuffer(
        temperature,
        0,
        field(({ radius }) => (radius < 0.15 ? 4 : 0)),
      );
      device.queue.writeBuffer(
        walls,
        0,
        field(({ radius, angle }) =>
          Number(Math.abs(radius - 0.25) < 0.012 && Math.abs(Math.sin(angle + 0.6)) > 0.25),
        ),
      );
    },

    /** One time step and its picture, in one submit and with no await. */
    advance(tau, { from = [0, 0], to = from, brush } = {}) {
      device.queue.writeBuffer(frame, 0, Float32Array.of(...from, ...to, BRUSHES[brush] ?? 0, tau));
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginComputePass();
      for (const bind of setUp) {
        bind(pass);
        pass.dispatchWorkgroups(CELLS / 64);
      }
      pass.end();

      solver.encode(encoder, {
        values,
        b: rhs,
        x0: rhs,
        x: temperature,
        status,
        maxIterations: 80,
      });

      const view = screen.texture().createView();
      const render = encoder.beginRenderPass({
        colorAttachments: [{ view, loadOp: 'clear', storeOp: 'store' }],
      });
      shade(render);
      render.draw(3);
      render.end();
      device.queue.submit([encoder.finish()]);
      void screen.present();
    },

    /** For the figures beside the picture; the simulation does not need it. */
    async measure() {
      const encoder = device.createCommandEncoder();
      encoder.copyBufferToBuffer(status, 0, readout, 0, status.size);
      encoder.copyBufferToBuffer(temperature, 0, readout, status.size, temperature.size);
      device.queue.submit([encoder.finish()]);
      await readout.mapAsync(GPUMapMode.READ);
      const [converged, steps, residual, ...cells] = new Float32Array(readout.getMappedRange());
      readout.unmap();
      return {
        converged,
        steps,
        residual,
        total: cells.reduce((a, b) => a + b),
        hottest: Math.max(...cells),
      };
    },
  };
}
