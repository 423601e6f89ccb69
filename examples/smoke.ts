import { attachBrush } from './shared/brush.js';
import { readBack } from './shared/gpu.js';
import { byId, withCommas } from './shared/page.js';
import { Shader, zeros } from './shared/shader.js';
import { chosen, runSimulation, type Simulation, statusFigures } from './shared/simulation.js';
import pictureCode from './smoke-picture.wgsl?raw';
import { type Ball, createSmoke, type SolverName } from './smoke-simulation.js';

const RADIUS = 0.11;
const HOME = [0.52, 0.45, 0.5];
/** The ball goes at most so far in a frame, so that it pushes the air and does not jump. */
const SPEED = 0.03;
/** The ball moves in the middle of the box, which is so much further from the eye than the front is. */
const PERSPECTIVE = 1.25;
/** The ball stays so near to the centre on each axis that air can always pass it. */
const RANGE = 0.45 - RADIUS;

const canvas = byId('box', HTMLCanvasElement);
const glow = byId('glow', HTMLInputElement);

function placeUnder([across, down]: number[]): number[] {
  const offsets = [across - 0.5, 0.5 - down, 0];
  return offsets.map((offset) => 0.5 + Math.max(-RANGE, Math.min(RANGE, PERSPECTIVE * offset)));
}

function ballTowards(from: number[], goal: number[]): Ball {
  const way = goal.map((place, axis) => place - from[axis]);
  const velocity = way.map((part) => part * Math.min(1, SPEED / Math.hypot(...way)));
  return { centre: from.map((place, axis) => place + velocity[axis]), radius: RADIUS, velocity };
}

async function start(device: GPUDevice, side: number): Promise<Simulation> {
  const smoke = await createSmoke(device, side);
  // Every pixel marches through the box, and more than this many would show no more.
  canvas.width = canvas.height = Math.min(512, 8 * side);
  const scene = zeros(device, 8, GPUBufferUsage.UNIFORM);
  const paint = new Shader(device, pictureCode, side).painter(canvas, {
    scene,
    volume: smoke.volume,
    linear: device.createSampler({ magFilter: 'linear', minFilter: 'linear' }),
  });
  let [centre, goal] = [HOME, HOME];
  let solver: SolverName = 'multigrid';
  attachBrush(canvas, (_: number[], point: number[]) => (goal = placeUnder(point)));

  return {
    advance(encoder) {
      solver = chosen('solver') === 'jacobi' ? 'jacobi' : 'multigrid';
      const ball = ballTowards(centre, goal);
      centre = ball.centre;
      smoke.step(encoder, solver, ball);
      device.queue.writeBuffer(scene, 0, Float32Array.of(...centre, RADIUS, Number(glow.checked)));
      paint(encoder);
    },
    reset() {
      centre = goal = HOME;
      smoke.reset();
    },
    async measure() {
      const used = solver;
      const [left, [status]] = await Promise.all([
        smoke.divergenceLeft(),
        readBack(device, smoke.status),
      ]);
      return {
        [`divergence-${used}`]: `${(100 * left).toPrecision(2)}%`,
        unknowns: withCommas(side ** 3),
        steps: used === 'multigrid' ? statusFigures(status).steps : '–',
      };
    },
  };
}

const picture = new URL('pictures/smoke.jpg', import.meta.url);
await runSimulation(canvas, { picture, alt: 'A plume of smoke that rises round a ball' }, start);
