// The ways to an answer that the report times, each on the CPU and on a GPU.
import { poisson3d, surfaceMesh, tetrahedralSolid } from '../../src/gallery/index.ts';
import { createSolver, grid, solve } from '../../src/index.ts';
import type { Grid, SolveOptions, SparseMatrix } from '../../src/index.ts';
import { randomNumbers } from '../../src/matrix/numbers.ts';
import { bending } from '../problems.js';
import { callsOf, framesOn, type Runner } from './runners.ts';

export interface Route {
  name: string;
  /** By how much the GPU's answer may differ from the CPU's, relative to its length. */
  tolerance: number;
  /** Builds the problem. Without a device, its runner works on the CPU. */
  make(large: boolean): { unknowns: number; runner(device?: GPUDevice): Promise<Runner> };
}

const placeOf = (device?: GPUDevice): SolveOptions => (device ? { device } : { backend: 'cpu' });

/** The numbers fit f32, so that a buffer holds the same problem as an array. */
const loadFor = (length: number, seed = 1): Float64Array =>
  randomNumbers(length, false, seed).re.map(Math.fround);

const asItIs = (x: Float64Array): Float64Array => x;

function diffusion(kept: boolean): Route['make'] {
  return (large) => {
    const A = poisson3d(large ? 100 : 32);
    const b = loadFor(A.rows);
    const runner = async (device?: GPUDevice): Promise<Runner> => {
      const solver = kept ? await createSolver(A, placeOf(device)) : undefined;
      return callsOf(() => solver?.solve(b) ?? solve(A, b, placeOf(device)), asItIs, solver);
    };
    return { unknowns: A.rows, runner };
  };
}

const keptFactors: Route['make'] = (large) => {
  const A: SparseMatrix<Float64Array> = bending(surfaceMesh(large ? 160 : 40));
  const B = [1, 2, 3].map((seed) => loadFor(A.rows, seed));
  const interleaved = (columns: Float64Array[]): Float64Array =>
    new Float64Array(4 * A.rows).map((_, k) => columns[k % 4]?.[k >> 2] ?? 0);
  const runner = async (device?: GPUDevice): Promise<Runner> => {
    const options = { ...placeOf(device), method: 'direct' } as const;
    if (device) {
      const solver = await createSolver(A, { ...options, columns: 3, stride: 4 });
      return framesOn(device, solver, { b: Float32Array.from(interleaved(B)) });
    }
    const solver = await createSolver(A, { ...options, stop: 'backward-error' });
    return callsOf(() => solver.solveMany(B), interleaved, solver);
  };
  return { unknowns: A.rows, runner };
};

const newFactors: Route['make'] = (large) => {
  const { A: exact } = tetrahedralSolid(large ? 15 : 6, { poissonRatio: 0.45 });
  const A = { ...exact, values: exact.values.map(Math.fround) };
  const b = loadFor(A.rows);
  const runner = async (device?: GPUDevice): Promise<Runner> => {
    const solver = await createSolver(A, { ...placeOf(device), method: 'direct' });
    if (!device)
      return callsOf(() => solver.update(A.values).then(() => solver.solve(b)), asItIs, solver);
    return framesOn(device, solver, {
      b: Float32Array.from(b),
      values: Float32Array.from(A.values),
    });
  };
  return { unknowns: A.rows, runner };
};

/** A tank that is open at the top, with a ball in its middle. */
const pressure: Route['make'] = (large) => {
  const side = large ? 128 : 32;
  const cells = new Uint32Array(side ** 3).map((_, cell) => {
    const place = [1, side, side ** 2].map((step) => Math.floor(cell / step) % side);
    if (place[2] === side - 1) return 1;
    return Math.hypot(...place.map((index) => index - side / 2)) < side / 5 ? 2 : 0;
  });
  const tank = (): Grid => grid({ shape: [side, side, side], cells });
  const [b, rtol] = [loadFor(cells.length), 1e-4];
  const runner = async (device?: GPUDevice): Promise<Runner> => {
    if (!device) return callsOf(() => solve(tank(), b, { backend: 'cpu', rtol }), asItIs);
    const solver = await createSolver(tank(), { device, precision: 'f32', rtol });
    return framesOn(device, solver, { b: Float32Array.from(b), cells });
  };
  return { unknowns: cells.length, runner };
};

export const ROUTES: Route[] = [
  { name: '3-D diffusion, with set-up', tolerance: 1e-5, make: diffusion(false) },
  { name: '3-D diffusion, the next answer', tolerance: 1e-5, make: diffusion(true) },
  { name: 'A bending surface, x, y and z from kept factors', tolerance: 1e-3, make: keptFactors },
  { name: 'A solid, factored anew in each frame', tolerance: 1e-3, make: newFactors },
  { name: 'Pressure on a grid, with new walls in each frame', tolerance: 2e-3, make: pressure },
];
