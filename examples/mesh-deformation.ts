// Biharmonic deformation: the smoothest displacement that takes each handle where it is wanted.
import { createSolver, type SparseMatrix } from 'webkrylov';
import { constrain, diagonal, multiply } from 'webkrylov/sparse';
import type { Point } from './mesh-model.js';
import type { Surface } from './mesh-surface.js';
import { bufferOf, readBack } from './shared/gpu.js';

/** A vertex takes four numbers, as a `vec3f` does in a shader's array. */
export const STRIDE = 4;

export interface Deformer {
  /** Takes the displacement of each handle, and gives that of every vertex. */
  displace(motions: Point[]): Promise<ArrayLike<number>>;
  destroy(): void;
}

/** Solves for the three axes at once. Both `b` and the answer hold `STRIDE` numbers for each vertex. */
interface AxesSolver {
  solve(b: Float64Array): Promise<ArrayLike<number>>;
  destroy(): void;
}

/** The factors stay on the device, and one recorded solve serves x, y and z. */
async function onGpu(A: SparseMatrix, device: GPUDevice): Promise<AxesSolver> {
  const solver = await createSolver(A, {
    device,
    method: 'direct',
    columns: 3,
    stride: STRIDE,
    // The matrix is so stiff that rounding x to f32 leaves a large residual, which this test allows for.
    stop: 'backward-error',
    rtol: 1e-7 / Math.sqrt(A.rows),
  });
  const buffers: GPUBuffer[] = [STRIDE * A.rows, STRIDE * A.rows, 3].map((length) =>
    bufferOf(device, new Float32Array(length)),
  );
  const [b, x, status] = buffers;
  return {
    async solve(forces) {
      device.queue.writeBuffer(b, 0, Float32Array.from(forces));
      const encoder = device.createCommandEncoder();
      solver.encode(encoder, { b, x, status });
      device.queue.submit([encoder.finish()]);
      // The page picks and measures on the host. To draw only, a material could read x where it is.
      const [shifts, [converged]] = await readBack(device, x, status);
      if (!converged) throw new Error('The GPU could not solve for this deformation.');
      return shifts;
    },
    destroy: () => [solver, ...buffers].forEach((owned) => owned.destroy()),
  };
}

async function onCpu(A: SparseMatrix<Float64Array>): Promise<AxesSolver> {
  const solver = await createSolver(A, { method: 'direct', backend: 'cpu' });
  return {
    async solve(b) {
      const { x } = await solver.solveMany(
        [0, 1, 2].map((axis) => new Float64Array(A.rows).map((_, i) => b[STRIDE * i + axis])),
      );
      return b.map((_, k) => x[k % STRIDE]?.[Math.floor(k / STRIDE)] ?? 0);
    },
    destroy: () => solver.destroy(),
  };
}

export async function createDeformer(
  surface: Surface,
  handles: number[],
  device?: GPUDevice,
): Promise<Deformer> {
  const { L, mass, count } = surface;
  const bending = multiply(L, multiply(diagonal(mass.map((own) => 1 / own)), L));
  // A part without a handle stays where it is.
  const held = new Set(handles.map((handle) => surface.partOf[handle]));
  const still = surface.parts.filter((part) => !held.has(part)).map(({ vertices }) => vertices[0]);
  const { A } = constrain(bending, new Float64Array(count), { indices: [...handles, ...still] });
  const solver = await (device ? onGpu(A, device) : onCpu(A));
  return {
    displace(motions) {
      // This is the b of `constrain`, which only the rows of the handles enter.
      const b = new Float64Array(STRIDE * count);
      handles.forEach((handle, i) => {
        for (let k = bending.rowPtr[handle]; k < bending.rowPtr[handle + 1]; k++) {
          const vertex = bending.colIdx[k];
          const sign = vertex === handle ? 1 : handles.includes(vertex) ? 0 : -1;
          for (const axis of [0, 1, 2])
            b[STRIDE * vertex + axis] += sign * bending.values[k] * motions[i][axis];
        }
      });
      return solver.solve(b);
    },
    destroy: () => solver.destroy(),
  };
}
