import pictureCode from './cloth-picture.wgsl?raw';
import { Pins, VIEW } from './cloth-pins.js';
import { createCloth, meanStretch, pleatedCurtain, type SolverName } from './cloth-simulation.js';
import { bufferOf, readBack } from './shared/gpu.js';
import { byId, withCommas } from './shared/page.js';
import { Shader } from './shared/shader.js';
import { chosen, runSimulation, type Simulation, statusFigures } from './shared/simulation.js';

const canvas = byId('cloth', HTMLCanvasElement);
const wind = byId('wind', HTMLInputElement);

async function start(device: GPUDevice, side: number): Promise<Simulation> {
  const cloth = await createCloth(device, side);
  const pins = new Pins(device, cloth, canvas);
  const view = Float32Array.from(VIEW.flatMap((direction) => [...direction, 0]));
  const paint = new Shader(device, pictureCode, side).painter(
    canvas,
    { view: bufferOf(device, view, GPUBufferUsage.UNIFORM), positions: cloth.positions },
    { entryPoint: 'triangles', corners: 6 * (side - 1) ** 2 },
  );
  let solver: SolverName = 'cholesky';

  return {
    advance(encoder) {
      solver = chosen('solver') === 'jacobi' ? 'jacobi' : 'cholesky';
      pins.advance();
      cloth.step(encoder, solver, wind.valueAsNumber);
      paint(encoder);
    },
    reset() {
      const shape = pleatedCurtain(side);
      cloth.reset(shape);
      pins.reset(shape, [0, Math.round((side - 1) / 2), side - 1]);
    },
    async measure() {
      const figure = `stretch-${solver}`;
      const [status, positions] = await readBack(device, cloth.status, cloth.positions);
      const { steps, residual } = statusFigures(status);
      return {
        [figure]: `${(100 * meanStretch(positions, side)).toFixed(2)}%`,
        'dispatches-cholesky': cloth.dispatches.cholesky,
        'dispatches-jacobi': cloth.dispatches.jacobi,
        unknowns: withCommas(3 * side * side),
        steps,
        residual,
      };
    },
  };
}

const picture = new URL('pictures/cloth.jpg', import.meta.url);
await runSimulation(
  canvas,
  { picture, alt: 'A chequered cloth that hangs in folds from its pins' },
  start,
);
