// Block recurrences break down on dependent columns, so they get an independent set.
import { combination, selectIndependent } from '../dense/independent.js';
import { norm, type Numbers, scaled } from '../matrix/numbers.js';

/** The Gram matrix in f64 resolves no smaller angle. */
const SMALLEST_ANGLE = 1e-7;

/** What the others have beyond their combination of the chosen is left to a later round. */
export function reduce(
  residuals: readonly Numbers[],
  roundoff: number,
): { chosen: number[]; complete: (solutions: Numbers[]) => Numbers[] } {
  const tolerance = Math.max(SMALLEST_ANGLE, 1000 * roundoff);
  // Beside the largest, a column this small would be lost in the squares.
  const least = roundoff * Math.max(...residuals.map(norm));
  const visible = residuals.map((column) => (norm(column) < least ? scaled(column, 0) : column));
  const { order, rank, coefficients } = selectIndependent(visible, tolerance);
  const pivots = order.slice(0, rank);
  const chosen = pivots.toSorted((a, b) => a - b);
  return {
    chosen,
    complete(solutions) {
      const byPivot = pivots.map((j) => solutions[chosen.indexOf(j)]);
      return residuals.map(
        (_, j) => solutions[chosen.indexOf(j)] ?? combination(byPivot, coefficients, j),
      );
    },
  };
}
