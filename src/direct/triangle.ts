// One triangular factor, and the ways to solve with it.
import type { SweepPlan } from '../backends/program.js';
import { RowBuilder } from '../matrix/builder.js';
import { type Csr, diagonal, residual } from '../matrix/csr.js';
import {
  addScaled,
  copyOf,
  entrywise,
  norm,
  type Numbers,
  randomNumbers,
  reciprocals,
} from '../matrix/numbers.js';
import { groupByKey, indexRange } from '../matrix/rearrange.js';
import { sweep } from '../matrix/sweep.js';

/** The diagonal is stored, and is nonzero. */
export interface Triangle {
  readonly matrix: Csr;
  readonly lower: boolean;
}

function substitutionOrder({ matrix, lower }: Triangle): Int32Array {
  const order = indexRange(0, matrix.rows);
  return lower ? order : order.toReversed();
}

/** Rows grouped so that each depends only on earlier groups. */
export function levelsOf(triangle: Triangle): { order: Int32Array; starts: Int32Array } {
  const { rows, rowPtr, colIdx } = triangle.matrix;
  const levels = new Int32Array(rows).fill(-1);
  let count = 0;
  for (const row of substitutionOrder(triangle)) {
    let level = 0;
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++)
      level = Math.max(level, levels[colIdx[k]] + 1);
    levels[row] = level;
    count = Math.max(count, level + 1);
  }
  return groupByKey(levels, count);
}

/** The solve as a sweep: by levels if `parallel`, else in plain order, which suits a cache. */
export function planSweep(
  triangle: Triangle,
  parallel: boolean,
): SweepPlan & { readonly csr: Csr } {
  const { rows, rowPtr, colIdx, values } = triangle.matrix;
  const { order, starts } = parallel
    ? levelsOf(triangle)
    : { order: substitutionOrder(triangle), starts: undefined };
  const inverse = reciprocals(diagonal(triangle.matrix));
  const builder = new RowBuilder(rows, Boolean(values.im), colIdx.length);
  for (const row of order) {
    const [a, b] = [inverse.re[row], inverse.im?.[row] ?? 0];
    builder.add(row, a, b);
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) {
      const [re, im] = [values.re[k], values.im?.[k] ?? 0];
      if (colIdx[k] !== row) builder.add(colIdx[k], b * im - a * re, -a * im - b * re);
    }
    builder.endRow();
  }
  return { csr: builder.finish(rows), levels: starts };
}

const MOST_SWEEPS = 8;
const CLOSE_ENOUGH = 0.15;

/** How many Jacobi sweeps come close to the exact solve, on a smooth and on a rough vector. */
export function sweepsNeeded(triangle: Triangle): number | undefined {
  const { matrix } = triangle;
  const inverse = reciprocals(diagonal(matrix));
  const plan = planSweep(triangle, false).csr;
  const probes = [0.1, Infinity].map((roughness) => {
    const b = randomNumbers(matrix.rows, Boolean(matrix.values.im), 0);
    for (let i = 0; i < b.re.length; i++) b.re[i] += 1 / roughness;
    const exact = copyOf(b);
    sweep(plan, exact);
    return { b, exact, x: entrywise(inverse, b) };
  });
  for (let sweeps = 1; sweeps <= MOST_SWEEPS; sweeps++) {
    for (const { b, x } of probes) addScaled(x, 1, entrywise(inverse, residual(matrix, x, b)));
    if (probes.every(({ x, exact }) => distance(x, exact) <= CLOSE_ENOUGH * norm(exact)))
      return sweeps;
  }
  return undefined;
}

function distance(x: Numbers, y: Numbers): number {
  const difference = copyOf(x);
  addScaled(difference, -1, y);
  return norm(difference);
}
