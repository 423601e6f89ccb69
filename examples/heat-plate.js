// The GPU side of the heat demo: buffers, pipelines and the commands of one frame.
import { createSolver } from 'webkrylov';
import { poisson2d } from 'webkrylov/gallery';
import code from './heat.wgsl?raw';
import { bufferOf, gridShader, readBack } from './shared/gpu.js';

const SIDE = 128;
const CELLS = SIDE * SIDE;
const BRUSHES = { heat: 1, wall: 2, erase: 3 };

export async function createPlate(device, canvas) {
  // Only the pattern matters: the values are assembled on the GPU, from the walls.
  const A = poisson2d(SIDE);
  const solver = await createSolver(A, { device, method: 'cg', precision: 'f32', rtol: 2e-5 });

  const floats = (length, usage) => bufferOf(device, new Float32Array(length), usage);
  const frame = floats(8, GPUBufferUsage.UNIFORM);
  const [temperature, walls, rhs, values, status] = [CELLS, CELLS, CELLS, A.values.length, 3].map(
    (length) => floats(length),
  );
  const shader = gridShader(device, canvas, code, SIDE);
  const paint = shader.compute('paint', { 0: frame, 1: temperature, 2: walls, 3: rhs });
  const assemble = shader.compute('assemble', {
    0: frame,
    2: walls,
    4: bufferOf(device, A.rowPtr),
    5: bufferOf(device, A.colIdx),
    6: values,
  });
  const finish = shader.finish({ 1: temperature, 7: walls });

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
      paint(encoder);
      assemble(encoder);
      solver.encode(encoder, {
        values,
        b: rhs,
        x0: rhs,
        x: temperature,
        status,
        maxIterations: 80,
      });
      finish(encoder);
    },

    /** For the figures beside the picture; the simulation does not need it. */
    async measure() {
      const [[converged, steps, residual], cells] = await readBack(device, status, temperature);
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
