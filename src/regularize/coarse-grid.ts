// Transfers between two equally spaced grids on one interval.
import { mapPlanes, type Numbers } from '../matrix/numbers.js';

/** Whether the coarse points are among the fine ones, ends included. If not, both are cell centres. */
export function sharesNodes(fine: number, coarse: number): boolean {
  return fine % coarse !== 0 && (fine - 1) % (coarse - 1) === 0;
}

/** Picks the values at shared nodes, or takes the mean over each coarse cell. */
export function restrict(values: Numbers, coarse: number): Numbers {
  const fine = values.re.length;
  const edge = (cell: number): number => Math.round((cell * fine) / coarse);
  return mapPlanes(values, (plane) =>
    Float64Array.from({ length: coarse }, (_, i) => {
      if (sharesNodes(fine, coarse)) return plane[(i * (fine - 1)) / (coarse - 1)];
      const cell = plane.subarray(edge(i), edge(i + 1));
      return cell.reduce((sum, value) => sum + value) / cell.length;
    }),
  );
}

/** Interpolates linearly, and beyond the outer cell centres extrapolates. */
export function prolong(values: Numbers, fine: number): Numbers {
  const coarse = values.re.length;
  const position = (i: number): number =>
    sharesNodes(fine, coarse) ? (i * (coarse - 1)) / (fine - 1) : ((i + 0.5) * coarse) / fine - 0.5;
  return mapPlanes(values, (plane) =>
    Float64Array.from({ length: fine }, (_, i) => {
      const left = Math.min(Math.max(Math.floor(position(i)), 0), coarse - 2);
      return plane[left] + (position(i) - left) * (plane[left + 1] - plane[left]);
    }),
  );
}
