import type { Pattern } from './csr.js';

const SAMPLES = 100;
/** The first size that fits is taken. Entries that are zero are often not stored, but chance alone fills a third of a block of three. */
const LEAST_FILL = [
  [6, 0.85],
  [3, 0.85],
  [2, 0.85],
  [3, 0.55],
];
/** A wide stencil fills blocks too, but as well when they are shifted by a column. */
const ALIGNED = 1.1;

/** How many unknowns a node of the mesh seems to have, if they are numbered node by node. */
export function blockSizeOf(A: Pattern): number {
  const { rows, cols } = A;
  const fitting = LEAST_FILL.find(([size, least]) => {
    const fill = rows === cols && rows >= 8 * size && rows % size === 0 ? fillOf(A, size, 0) : 0;
    return fill >= least && fill >= ALIGNED * fillOf(A, size, 1);
  });
  return fitting?.[0] ?? 1;
}

/** This is well above 1 if the entries come in blocks of this size, however many of them are left out. */
export function alignmentOf(A: Pattern, size: number): number {
  return fillOf(A, size, 0) / fillOf(A, size, 1);
}

function fillOf({ rows, rowPtr, colIdx }: Pattern, size: number, shift: number): number {
  const nodes = rows / size;
  const seenIn = new Uint8Array(nodes + 1);
  let entries = 0;
  let blocks = 0;
  for (let turn = 1; turn <= Math.min(nodes, SAMPLES); turn++) {
    const node =
      nodes <= SAMPLES ? turn - 1 : Math.floor(((turn * 0.6180339887498949) % 1) * nodes);
    for (let k = rowPtr[node * size]; k < rowPtr[(node + 1) * size]; k++, entries++) {
      const block = ((colIdx[k] + shift) / size) | 0;
      if (seenIn[block] !== turn) blocks++;
      seenIn[block] = turn;
    }
  }
  return entries / (blocks * size * size);
}
