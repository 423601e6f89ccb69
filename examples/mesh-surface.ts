// The matrices of a triangle mesh, and its connected parts.
import type { SparseMatrix } from 'webkrylov';
import { type Assembler, assembler } from 'webkrylov/sparse';
import { cross, dot, edgesOf, lengthOf, minus, type Point, pointAt } from './mesh-model.js';

export interface Face {
  area: number;
  /** The gradient of each corner's hat function. */
  gradients: Point[];
}

/** A connected part. */
export interface Part {
  vertices: number[];
  area: number;
  /** No two of its points are farther apart than this, along the surface. */
  span: number;
}

export class Surface {
  readonly count: number;
  readonly faces: Face[] = [];
  readonly meanEdge: number;
  readonly assembler: Assembler;
  /** The cotangent Laplacian. */
  readonly L: SparseMatrix<Float64Array>;
  /** The area that belongs to each vertex. */
  readonly mass: Float64Array;
  readonly parts: Part[] = [];
  readonly partOf: Part[];

  constructor(
    readonly positions: Float64Array,
    readonly triangles: Int32Array,
  ) {
    this.count = positions.length / 3;
    let edgeSum = 0;
    for (let face = 0; face < triangles.length / 3; face++) {
      const edges = edgesOf(pointAt(triangles, face).map((vertex) => pointAt(positions, vertex)));
      const normal = cross(edges[0], edges[1]);
      // A deformation may flatten a triangle.
      const square = dot(normal, normal) || Infinity;
      const gradients = edges.map((edge) => cross(normal, edge).map((value) => value / square));
      this.faces.push({ area: lengthOf(normal) / 2, gradients });
      for (const edge of edges) edgeSum += lengthOf(edge);
    }
    this.meanEdge = edgeSum / triangles.length;
    this.assembler = assembler({ nodes: this.count, elements: triangles, nodesPerElement: 3 });
    this.L = this.assembler.matrix((face) => {
      const { area, gradients } = this.faces[face];
      return gradients.flatMap((g) => gradients.map((h) => area * dot(g, h)));
    });
    this.mass = this.assembler.vector((face) => Array<number>(3).fill(this.faces[face].area / 3));
    this.partOf = Array.from({ length: this.count });
    const walked = new Float64Array(this.count);
    for (let seed = 0; seed < this.count; seed++)
      if (!this.partOf[seed]) this.parts.push(this.partFrom(seed, walked));
  }

  gap(from: number, to: number): number {
    return lengthOf(minus(pointAt(this.positions, from), pointAt(this.positions, to)));
  }

  /** A breadth-first search, which notes in `walked` the length of its path to each vertex. */
  private partFrom(seed: number, walked: Float64Array): Part {
    const { rowPtr, colIdx } = this.L;
    const part = (this.partOf[seed] = { vertices: [seed], area: 0, span: 0 });
    for (const vertex of part.vertices) {
      part.area += this.mass[vertex];
      part.span = Math.max(part.span, 2 * walked[vertex]);
      for (const next of colIdx.subarray(rowPtr[vertex], rowPtr[vertex + 1])) {
        if (this.partOf[next]) continue;
        this.partOf[next] = part;
        walked[next] = walked[vertex] + this.gap(vertex, next);
        part.vertices.push(next);
      }
    }
    return part;
  }
}
