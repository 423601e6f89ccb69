// Distances and modes on one connected part of a surface. The other parts get NaN.
import { createSolver, eigsh, type Solver } from 'webkrylov';
import { add, constrain, diagonal, submatrix } from 'webkrylov/sparse';
import { dot, lengthOf, pointAt } from './mesh-model.js';
import type { Part, Surface } from './mesh-surface.js';

/** Heat falls by a factor e over each √time, and f64 ends at about e⁻⁷⁰⁰. */
const MOST_DECAY = 500;
const MODES = 15;

export interface Mode {
  eigenvalue: number;
  shape: Float64Array;
}

export class PartFields {
  private solvers: Promise<Solver<Float64Array>[]> | undefined;
  private foundModes: Mode[] | undefined;
  private readonly L;
  private readonly M;

  constructor(
    readonly surface: Surface,
    readonly part: Part,
  ) {
    this.L = submatrix(surface.L, part.vertices, part.vertices);
    this.M = diagonal(this.restricted(surface.mass));
  }

  /** Heat spreads from the source for a moment; the distance is the function with its directions. */
  async distancesFrom(source: number, signal?: AbortSignal): Promise<Float64Array> {
    const { surface, part, L, M } = this;
    const time = Math.max(surface.meanEdge, part.span / MOST_DECAY) ** 2;
    // A distance is known only up to a constant, so one vertex is held at zero.
    const held = constrain(L, new Float64Array(L.rows), { indices: [0] }).A;
    // Only factors in f64 get the tiny heat far from the source right.
    this.solvers ??= Promise.all(
      [add(M, L, time), held].map((A) => createSolver(A, { method: 'direct', backend: 'cpu' })),
    );
    const [flow, poisson] = await this.solvers;
    const spike = Float64Array.from(part.vertices, (vertex) => Number(vertex === source));
    const heat = this.extended((await flow.solve(spike, { signal })).x);
    const divergence = surface.assembler.vector((face) => {
      const { area, gradients } = surface.faces[face];
      const values = pointAt(surface.triangles, face).map((vertex) => heat[vertex]);
      const peak = Math.max(...values.map(Math.abs));
      const uphill = [0, 1, 2].map((axis) =>
        gradients.reduce((sum, g, i) => sum + (g[axis] * values[i]) / peak, 0),
      );
      return gradients.map((g) => (-area * dot(g, uphill)) / lengthOf(uphill) || 0);
    });
    const { x } = await poisson.solve(this.restricted(divergence).fill(0, 0, 1), { signal });
    const atSource = x[part.vertices.indexOf(source)];
    return this.extended(x.map((value) => Math.max(0, value - atSource)));
  }

  /** The lowest modes but the flat one. */
  async modes(signal?: AbortSignal): Promise<Mode[]> {
    if (this.foundModes) return this.foundModes;
    const k = Math.min(MODES + 1, this.L.rows);
    const { values, vectors } = await eigsh(this.L, { M: this.M, k, which: 'smallest', signal });
    const all = vectors.map((vector, i) => ({
      eigenvalue: values[i],
      shape: this.extended(vector),
    }));
    return (this.foundModes = all.slice(1));
  }

  destroy(): void {
    this.solvers?.then(
      (solvers) => solvers.forEach((solver) => solver.destroy()),
      () => {},
    );
  }

  private restricted(values: Float64Array): Float64Array {
    return Float64Array.from(this.part.vertices, (vertex) => values[vertex]);
  }

  private extended(values: Float64Array): Float64Array {
    const all = new Float64Array(this.surface.count).fill(NaN);
    this.part.vertices.forEach((vertex, i) => (all[vertex] = values[i]));
    return all;
  }
}
