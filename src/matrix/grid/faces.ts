// Walks the faces of a grid, and makes couplings and entries from them.
import { sortRows } from '../assemble.js';
import { RowBuilder } from '../builder.js';
import type { Csr } from '../csr.js';
import { type Axis, HELD, type Stencil, UNKNOWN } from './stencil.js';

/** So many cells from `first` on each have a face to the cell that lies `offset` further. */
export type FaceRun = (first: number, count: number, offset: number) => void;

/** Visits all faces across one axis of a grid of `size` cells. */
export function forFaces({ extent, stride, periodic }: Axis, size: number, visit: FaceRun): void {
  const inner = (extent - 1) * stride;
  for (let first = 0; first < size && inner > 0; first += extent * stride) {
    visit(first, inner, stride);
    if (periodic) visit(first + inner, stride, -inner);
  }
}

export function couplingsOf({
  axes,
  cells,
  weights,
  diagonal,
}: Pick<Stencil, 'axes' | 'cells' | 'weights' | 'diagonal'>): Float64Array {
  const size = cells.length;
  const couplings = new Float64Array((axes.length + 1) * size);
  const ground = couplings.subarray(axes.length * size);
  if (typeof diagonal === 'number') ground.fill(diagonal);
  else ground.set(diagonal);
  for (let p = 0; p < size; p++) if (cells[p] !== UNKNOWN) ground[p] = 0;
  axes.forEach((axis, own) => {
    const [from, to] = [axis.index * size, own * size];
    forFaces(axis, size, (first, count, offset) => {
      for (let p = first, q = first + offset; p < first + count; p++, q++) {
        const weight = weights ? weights[from + p] : 1;
        if (cells[p] === UNKNOWN && cells[q] === UNKNOWN) couplings[to + p] = weight;
        else if (cells[p] === UNKNOWN && cells[q] === HELD) ground[p] += weight;
        else if (cells[p] === HELD && cells[q] === UNKNOWN) ground[q] += weight;
      }
    });
  });
  return couplings;
}

export function groundOf({ axes, rows, couplings }: Stencil): Float64Array {
  return couplings.subarray(axes.length * rows);
}

/** The sum of each cell's couplings, without the grid's factor. */
export function couplingSums({ axes, rows, couplings }: Stencil): Float64Array {
  const sums = new Float64Array(rows);
  axes.forEach((axis, own) =>
    forFaces(axis, rows, (first, count, offset) => {
      for (let p = first; p < first + count; p++) {
        sums[p] += couplings[own * rows + p];
        sums[p + offset] += couplings[own * rows + p];
      }
    }),
  );
  return sums;
}

/**
 * A held cell or a wall gets the largest diagonal entry of the unknowns. That keeps the matrix
 * regular, and adds no eigenvalue beyond either end of their spectrum.
 */
export function assemble(stencil: Stencil): Csr {
  const { axes, rows, cells, couplings, factor } = stencil;
  const ground = groundOf(stencil);
  const diagonal = couplingSums(stencil).map((sum, p) => sum + ground[p]);
  const largest = diagonal.reduce(
    (most, entry, p) => (cells[p] === UNKNOWN ? Math.max(most, entry) : most),
    -Infinity,
  );
  const builder = new RowBuilder(rows, false, (2 * axes.length + 1) * rows);
  const add = (col: number, weight: number): void => {
    if (weight !== 0) builder.add(col, -factor * weight);
  };
  for (let p = 0; p < rows; p++) {
    for (let own = axes.length - 1; own >= 0; own--) {
      const q = neighbour(axes[own], p, -1);
      add(q, couplings[own * rows + q]);
    }
    add(p, cells[p] === UNKNOWN ? -diagonal[p] : -((largest > -Infinity && largest) || 1));
    for (let own = 0; own < axes.length; own++)
      add(neighbour(axes[own], p, 1), couplings[own * rows + p]);
    builder.endRow();
  }
  const matrix = builder.finish(rows);
  return axes.some(({ periodic }) => periodic) ? sortRows(matrix) : matrix;
}

/** It wraps round the box, where the coupling is zero unless the axis is periodic. */
function neighbour({ extent, stride }: Axis, p: number, step: 1 | -1): number {
  const place = Math.floor(p / stride) % extent;
  return p + (((place + step + extent) % extent) - place) * stride;
}
