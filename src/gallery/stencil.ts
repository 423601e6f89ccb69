import { KrylovError, show } from '../errors.js';
import type { RealArray } from '../matrix/fields.js';
import type { BuiltMatrix } from '../matrix/sparse-matrix.js';

/** One direction of a grid, with the weights of the two neighbours along it. */
export interface Axis {
  readonly points: number;
  readonly before: number;
  readonly after: number;
}

const MAX_ENTRIES = 2 ** 29;

export function checkGrid(sizes: readonly number[], entriesPerPoint: number): void {
  for (const size of sizes) {
    if (!Number.isInteger(size) || size < 1) {
      throw new KrylovError(
        'invalid-option',
        `A grid size must be a positive integer, but it is ${show(size)}.`,
      );
    }
  }
  const entries = sizes.reduce((product, size) => product * size, entriesPerPoint);
  if (entries > MAX_ENTRIES) {
    throw new KrylovError(
      'too-large',
      `A ${sizes.join(' × ')} grid needs about ${12 * entries} bytes, for more than the limit of ${MAX_ENTRIES} entries. Use a smaller grid.`,
    );
  }
}

/** A constant stencil with zero boundary values. The first axis is numbered fastest. */
export function stencilMatrix(centre: number, axes: readonly Axis[]): BuiltMatrix<RealArray> {
  checkGrid(
    axes.map(({ points }) => points),
    2 * axes.length + 1,
  );
  const strides = [1];
  for (const { points } of axes) strides.push(points * strides[strides.length - 1]);
  const rows = strides[axes.length];
  const entries = axes.reduce((sum, { points }) => sum + 2 * (rows - rows / points), rows);
  const rowPtr = new Int32Array(rows + 1);
  const colIdx = new Int32Array(entries);
  const values = new Float64Array(entries);
  let count = 0;
  const add = (col: number, value: number): void => {
    colIdx[count] = col;
    values[count++] = value;
  };
  for (let row = 0; row < rows; row++) {
    for (let axis = axes.length - 1; axis >= 0; axis--) {
      if (row % strides[axis + 1] >= strides[axis]) add(row - strides[axis], axes[axis].before);
    }
    add(row, centre);
    for (let axis = 0; axis < axes.length; axis++) {
      if ((row % strides[axis + 1]) + strides[axis] < strides[axis + 1])
        add(row + strides[axis], axes[axis].after);
    }
    rowPtr[row + 1] = count;
  }
  return { rows, cols: rows, rowPtr, colIdx, values };
}
