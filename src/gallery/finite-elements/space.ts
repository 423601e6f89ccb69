// Continuous Lagrange elements on a square that is cut into equal squares.

export interface Mesh {
  /** Along each side. */
  readonly cells: number;
  /** Both coordinates of the lower left corner. */
  readonly corner: number;
  readonly h: number;
}

/** A function and its gradient at one point. */
export interface Local {
  readonly value: number;
  readonly dx: number;
  readonly dy: number;
}

/** The value and slope of each shape function on (0, 1), for degrees 1 and 2. */
const SHAPES = {
  1: (t: number) => [
    [1 - t, -1],
    [t, 1],
  ],
  2: (t: number) => [
    [(1 - t) * (1 - 2 * t), 4 * t - 3],
    [4 * t * (1 - t), 4 - 8 * t],
    [t * (2 * t - 1), 4 * t - 1],
  ],
};

/** The unknowns are values at the nodes, numbered x fastest. */
export class Space {
  readonly size: number;
  /** Unknowns along each side, and the nodes left out before the first. */
  private readonly side: number;
  private readonly skipped: number;

  constructor(
    readonly mesh: Mesh,
    private readonly degree: 1 | 2,
    boundary: 'zero' | 'free',
  ) {
    this.skipped = boundary === 'zero' ? 1 : 0;
    this.side = degree * mesh.cells + 1 - 2 * this.skipped;
    this.size = this.side ** 2;
  }

  /** For each shape function of a cell; -1 where the value is fixed at zero. */
  unknownsOf(cell: number): number[] {
    const { degree, side, skipped, mesh } = this;
    const along = (index: number): number[] =>
      Array.from({ length: degree + 1 }, (_, k) => degree * index + k - skipped);
    const columns = along(cell % mesh.cells);
    return along(Math.floor(cell / mesh.cells)).flatMap((j) =>
      columns.map((i) => (Math.min(i, j) < 0 || Math.max(i, j) >= side ? -1 : i + side * j)),
    );
  }

  /** The shape functions at a point of the unit square. */
  shapesAt(s: number, t: number): Local[] {
    const { h } = this.mesh;
    return SHAPES[this.degree](t).flatMap(([y, ySlope]) =>
      SHAPES[this.degree](s).map(([x, xSlope]) => ({
        value: x * y,
        dx: (xSlope * y) / h,
        dy: (x * ySlope) / h,
      })),
    );
  }

  interpolate(f: (x: number, y: number) => number): Float64Array {
    const { degree, side, skipped, mesh } = this;
    const place = (index: number): number => mesh.corner + ((index + skipped) * mesh.h) / degree;
    return Float64Array.from({ length: this.size }, (_, node) =>
      f(place(node % side), place(Math.floor(node / side))),
    );
  }
}

export const gradientProduct = (u: Local, v: Local): number => u.dx * v.dx + u.dy * v.dy;

export const gradientGapSquared = (u: Local, v: Local): number =>
  (u.dx - v.dx) ** 2 + (u.dy - v.dy) ** 2;
