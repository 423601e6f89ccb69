// Matrices, load vectors and norms by Gauss quadrature on each cell.
import { fromTriplets } from '../../matrix/assemble.js';
import type { Csr } from '../../matrix/csr.js';
import { gaussRule } from './quadrature.js';
import type { Local, Mesh, Space } from './space.js';

export interface Point {
  readonly x: number;
  readonly y: number;
  readonly cell: number;
  /** Among the points of its cell. */
  readonly index: number;
}

export class Integrals {
  private readonly points: { s: number; t: number; weight: number }[];

  /** `order` is the number of points along each side of a cell. */
  constructor(
    private readonly mesh: Mesh,
    order: number,
  ) {
    const rule = gaussRule(order);
    this.points = rule.flatMap((second) =>
      rule.map((first) => ({
        s: first.node,
        t: second.node,
        weight: first.weight * second.weight * mesh.h ** 2,
      })),
    );
  }

  total(integrand: (at: Point) => number): number {
    let sum = 0;
    for (let cell = 0; cell < this.mesh.cells ** 2; cell++)
      this.visit(cell, (at, weight) => (sum += weight * integrand(at)));
    return sum;
  }

  /** The function of `space` that has these coefficients. */
  field(space: Space, coefficients: Float64Array): (at: Point) => Local {
    const shapes = this.shapes(space);
    let unknowns: number[] = [];
    let cell = -1;
    return (at) => {
      if (at.cell !== cell) [cell, unknowns] = [at.cell, space.unknownsOf(at.cell)];
      const sum = { value: 0, dx: 0, dy: 0 };
      shapes[at.index].forEach(({ value, dx, dy }, k) => {
        const coefficient = unknowns[k] < 0 ? 0 : coefficients[unknowns[k]];
        sum.value += coefficient * value;
        sum.dx += coefficient * dx;
        sum.dy += coefficient * dy;
      });
      return sum;
    };
  }

  load(space: Space, f: (at: Point) => number): Float64Array {
    const shapes = this.shapes(space);
    const result = new Float64Array(space.size);
    for (let cell = 0; cell < this.mesh.cells ** 2; cell++) {
      const unknowns = space.unknownsOf(cell);
      this.visit(cell, (at, weight) => {
        const share = weight * f(at);
        unknowns.forEach((row, k) => {
          if (row >= 0) result[row] += share * shapes[at.index][k].value;
        });
      });
    }
    return result;
  }

  /** Rows belong to the test functions v, and columns to the trial functions u. */
  matrix(test: Space, trial: Space, form: (at: Point) => (u: Local, v: Local) => number): Csr {
    const [vs, us] = [this.shapes(test), this.shapes(trial)];
    const width = us[0].length;
    const element = new Float64Array(vs[0].length * width);
    const capacity = this.mesh.cells ** 2 * element.length;
    const [rowIdx, colIdx] = [new Int32Array(capacity), new Int32Array(capacity)];
    const values = new Float64Array(capacity);
    let count = 0;
    for (let cell = 0; cell < this.mesh.cells ** 2; cell++) {
      element.fill(0);
      this.visit(cell, (at, weight) => {
        const integrand = form(at);
        let k = 0;
        for (const v of vs[at.index])
          for (const u of us[at.index]) element[k++] += weight * integrand(u, v);
      });
      const [rows, cols] = [test.unknownsOf(cell), trial.unknownsOf(cell)];
      element.forEach((entry, k) => {
        rowIdx[count] = rows[Math.floor(k / width)];
        colIdx[count] = cols[k % width];
        if (rowIdx[count] >= 0 && colIdx[count] >= 0) values[count++] = entry;
      });
    }
    return fromTriplets({
      rows: test.size,
      cols: trial.size,
      rowIdx: rowIdx.subarray(0, count),
      colIdx: colIdx.subarray(0, count),
      values: { re: values.subarray(0, count) },
    });
  }

  private shapes(space: Space): Local[][] {
    return this.points.map(({ s, t }) => space.shapesAt(s, t));
  }

  private visit(cell: number, use: (at: Point, weight: number) => void): void {
    const { cells, corner, h } = this.mesh;
    const [column, row] = [cell % cells, Math.floor(cell / cells)];
    this.points.forEach(({ s, t, weight }, index) =>
      use({ x: corner + (column + s) * h, y: corner + (row + t) * h, cell, index }, weight),
    );
  }
}
