// Biharmonic deformation: the smoothest displacement that takes each handle where it is wanted.
import { createSolver, type SparseMatrix } from 'webkrylov';
import { constrain, diagonal, multiply } from 'webkrylov/sparse';
import type { Point } from './mesh-model.js';
import type { Surface } from './mesh-surface.js';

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

export async function createDeformer(surface: Surface, handles: number[]): Promise<Deformer> {
  const { L, mass, count } = surface;
  const bending = multiply(L, multiply(diagonal(mass.map((own) => 1 / own)), L));
  // A part without a handle stays where it is.
  const held = new Set(handles.map((handle) => surface.partOf[handle]));
  const still = surface.parts.filter((part) => !held.has(part)).map(({ vertices }) => vertices[0]);
  const { A } = constrain(bending, new Float64Array(count), { indices: [...handles, ...still] });
  const solver = await onCpu(A);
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
