// Problems whose coefficients or connections vary wildly.
import { fromTriplets } from '../matrix/assemble.js';
import type { RealArray } from '../matrix/fields.js';
import { randomNumbers } from '../matrix/numbers.js';
import { realMatrix, type BuiltMatrix } from '../matrix/sparse-matrix.js';
import { checkOptions, integer, NON_NEGATIVE, POSITIVE } from '../option-checks.js';
import { poisson2d } from './finite-differences.js';
import { checkGrid } from './stencil.js';

export interface JumpOptions {
  /** The coefficient on the dark squares; it is 1 on the others. Default 1e6. */
  contrast?: number;
  /** Squares along each side. Default 8. */
  squares?: number;
}

/** −∇·(k∇u) on n × n points, with k a chequerboard and harmonic means between its squares. */
export function jumpingCoefficients2d(n: number, options?: JumpOptions): BuiltMatrix<RealArray> {
  const rules = {
    contrast: POSITIVE,
    squares: integer(1),
  };
  const { contrast = 1e6, squares = 8 } = checkOptions(options, rules, 'jumpingCoefficients2d');
  const A = poisson2d(n);
  const square = (position: number): number => Math.floor((position * squares) / n);
  const coefficient = (point: number): number =>
    (square(point % n) + square(Math.floor(point / n))) % 2 === 0 ? 1 : contrast;
  for (let row = 0; row < A.rows; row++) {
    const [start, end, own] = [A.rowPtr[row], A.rowPtr[row + 1], coefficient(row)];
    // Each missing neighbour is a boundary point.
    let total = (5 - (end - start)) * own;
    for (let k = start; k < end; k++) {
      A.values[k] = -2 / (1 / own + 1 / coefficient(A.colIdx[k]));
      if (A.colIdx[k] !== row) total -= A.values[k];
    }
    A.values[A.colIdx.indexOf(row, start)] = total;
  }
  return A;
}

export interface GraphOptions {
  /** Edges from each new vertex. Default 4. */
  edges?: number;
  /** Added to the diagonal. Default 0, which leaves the matrix singular. */
  shift?: number;
  /** The same seed gives the same random choices. */
  seed?: number;
}

/** The Laplacian of a connected graph with power-law degrees (Barabási and Albert 1999). */
export function powerLawGraph(n: number, options?: GraphOptions): BuiltMatrix<RealArray> {
  const rules = { edges: integer(1), shift: NON_NEGATIVE, seed: integer(0) };
  const { edges = 4, shift = 0, seed = 0 } = checkOptions(options, rules, 'powerLawGraph');
  checkGrid([n], 4 * edges + 1);
  const count = (n - 1) * edges;
  const random = randomNumbers(count, false, seed).re;
  // Drawing an end of an earlier edge picks a vertex in proportion to its degree.
  const ends = new Int32Array(2 * count);
  const [rowIdx, colIdx] = [new Int32Array(2 * count + n), new Int32Array(2 * count + n)];
  const re = new Float64Array(2 * count + n).fill(-1).fill(shift, 2 * count);
  for (let edge = 0; edge < count; edge++) {
    const earlier = edge - (edge % edges);
    const [from, to] = [
      1 + earlier / edges,
      earlier > 0 ? ends[Math.floor((random[edge] + 1) * earlier)] : 0,
    ];
    ends[2 * edge] = rowIdx[2 * edge] = colIdx[2 * edge + 1] = from;
    ends[2 * edge + 1] = colIdx[2 * edge] = rowIdx[2 * edge + 1] = to;
    re[2 * count + from]++;
    re[2 * count + to]++;
  }
  for (let vertex = 0; vertex < n; vertex++)
    rowIdx[2 * count + vertex] = colIdx[2 * count + vertex] = vertex;
  const A = fromTriplets({ rows: n, cols: n, rowIdx, colIdx, values: { re } });
  return realMatrix(A);
}
