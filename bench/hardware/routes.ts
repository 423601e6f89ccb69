// The ways to an answer that the report times, each on the CPU and on a GPU.
import { poisson3d, surfaceMesh } from '../../src/gallery/index.ts';
import { createSolver, solve } from '../../src/index.ts';
import type { SolveOptions, SparseMatrix } from '../../src/index.ts';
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

export const ROUTES: Route[] = [
  { name: '3-D diffusion, with set-up', tolerance: 1e-5, make: diffusion(false) },
  { name: '3-D diffusion, the next answer', tolerance: 1e-5, make: diffusion(true) },
  { name: 'A bending surface, x, y and z from kept factors', tolerance: 1e-3, make: keptFactors },
];
