// The CPU's loops over a grid, in portable code. ../../grid-levels.ts describes the layout.
// `work` holds x for all levels, then b, and then a row of residuals for each corner of a colour.
import type { int, Integers, Reals, Singles } from '../../../portable/arrays.js';
import { addJoinedRow, FROM_ZERO, joinRow, RELAXED, RESIDUAL, splitRow, sweepRun } from './runs.js';

export { gridProduct } from '../../../matrix/grid/product.js';

/** A table of levels has these words for each: its three extents, its start, its plane and its pitch. */
const WORDS: int = 6;

function blocksAlong(levels: Integers, level: int, axis: int): int {
  return (levels[WORDS * level + axis] + 1) >> 1;
}

/** The place of the first cell in row (j, k) of a level. The second lies a plane further. */
function rowStart(levels: Integers, level: int, j: int, k: int): int {
  const block = ((k >> 1) * blocksAlong(levels, level, 1) + (j >> 1)) * levels[WORDS * level + 5];
  return (
    levels[WORDS * level + 3] + (2 * (j & 1) + 4 * (k & 1)) * levels[WORDS * level + 4] + block
  );
}

/** The corner of a colour that has the bits of `lane` for y and z. */
function cornerOf(lane: int, colour: int): int {
  return 2 * lane + ((lane ^ (lane >> 1) ^ colour) & 1);
}

/** Copies a vector to the finest level's b, or that level's x to a vector. */
export function transfer(
  inward: boolean,
  vector: Reals,
  work: Singles,
  size: int,
  levels: Integers,
): void {
  const nx = levels[0];
  const plane = levels[4];
  for (let k: int = 0, p: int = 0; k < levels[2]; k++) {
    for (let j: int = 0; j < levels[1]; j++, p += nx) {
      const row = rowStart(levels, 0, j, k);
      if (inward) splitRow(work, size + row, plane, vector, p, nx);
      else joinRow(vector, p, work, row, plane, nx);
    }
  }
}

/** Adds the next level's solution to one colour. */
export function prolong(
  work: Singles,
  levels: Integers,
  level: int,
  lanes: int,
  colour: int,
): void {
  const bx = blocksAlong(levels, level, 0);
  const plane = levels[WORDS * level + 4];
  const coarsePlane = levels[WORDS * (level + 1) + 4];
  const pitch = levels[WORDS * level + 5];
  let row = levels[WORDS * level + 3];
  for (let k: int = 0; k < blocksAlong(levels, level, 2); k++) {
    for (let j: int = 0; j < blocksAlong(levels, level, 1); j++, row += pitch) {
      const coarse = rowStart(levels, level + 1, j, k);
      for (let lane: int = 0; lane < lanes; lane++) {
        addJoinedRow(work, row + cornerOf(lane, colour) * plane, coarse, coarsePlane, bx);
      }
    }
  }
}

/** Relaxes one colour, or adds up its residuals for the next level. A block has so many `lanes` of it. */
export function sweep(
  fromZero: boolean,
  restricts: boolean,
  records: Integers,
  work: Singles,
  size: int,
  levels: Integers,
  level: int,
  lanes: int,
  colour: int,
  periodic: boolean,
): void {
  const result = restricts ? RESIDUAL : fromZero ? FROM_ZERO : RELAXED;
  const bx = blocksAlong(levels, level, 0);
  const by = blocksAlong(levels, level, 1);
  const bz = blocksAlong(levels, level, 2);
  const plane = levels[WORDS * level + 4];
  const pitch = levels[WORDS * level + 5];
  let row = levels[WORDS * level + 3];
  for (let k: int = 0; k < bz; k++) {
    for (let j: int = 0; j < by; j++, row += pitch) {
      for (let lane: int = 0; lane < lanes; lane++) {
        const corner = cornerOf(lane, colour);
        const start = row + corner * plane;
        const target = restricts ? 2 * size + lane * (bx + 4) : start;
        // One neighbour across each axis is in the same block, and the other in the next or the last.
        const below = corner & 2 ? -2 * plane : 2 * plane + (j > 0 ? -1 : by - 1) * pitch;
        const above = corner & 2 ? -2 * plane + (j < by - 1 ? 1 : 1 - by) * pitch : 2 * plane;
        let back = corner & 4 ? -4 * plane : 4 * plane + (k > 0 ? -1 : bz - 1) * pitch * by;
        const front = corner & 4 ? -4 * plane + (k < bz - 1 ? 1 : 1 - bz) * pitch * by : 4 * plane;
        if (lanes === 2) back = 0;
        for (let i: int = 0; i < bx;) {
          const wraps = periodic && i === (corner & 1 ? bx - 1 : 0);
          const end = wraps ? i + 1 : periodic && corner & 1 ? bx - 1 : bx;
          const left = corner & 1 ? -plane : plane + (wraps ? bx - 1 : -1);
          const right = corner & 1 ? -plane + (wraps ? 1 - bx : 1) : plane;
          // prettier-ignore
          sweepRun(result, records, work, size, target + i, start + i, end - i, left, right, below, above, back, front);
          i = end;
        }
      }
      if (restricts) gatherRow(work, size, levels, level + 1, j, k, lanes);
    }
  }
}

/** Makes row (j, k) of a level's b from the rows of residuals. */
function gatherRow(
  work: Singles,
  size: int,
  levels: Integers,
  level: int,
  j: int,
  k: int,
  lanes: int,
): void {
  const nx = levels[WORDS * level];
  const plane = levels[WORDS * level + 4];
  const row = size + rowStart(levels, level, j, k);
  const gap = nx + 4;
  for (let i: int = 0, from = 2 * size; i < nx; i++, from++) {
    let sum = work[from] + work[from + gap];
    if (lanes > 2) sum += work[from + 2 * gap] + work[from + 3 * gap];
    work[row + (i & 1) * plane + (i >> 1)] = sum;
  }
}
