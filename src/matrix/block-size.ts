import type { Pattern } from './csr.js';

const SAMPLES = 256;
/** For each size. Entries that are zero are often not stored, but chance alone fills a third of a block of three. */
const LEAST_FILL = [
  [6, 0.85],
  [3, 0.55],
  [2, 0.85],
];

/** How many unknowns a node of the mesh seems to have, if they are numbered node by node. */
export function blockSizeOf({ rows, cols, rowPtr, colIdx }: Pattern): number {
  const fillOf = (size: number): number => {
    const nodes = rows / size;
    let [entries, blocks] = [0, 0];
    for (let turn = 0; turn < Math.min(nodes, SAMPLES); turn++) {
      const node = nodes <= SAMPLES ? turn : Math.floor(((turn * 0.6180339887498949) % 1) * nodes);
      const columns = colIdx.subarray(rowPtr[node * size], rowPtr[(node + 1) * size]);
      entries += columns.length;
      blocks += new Set(columns.map((col) => col / size)).size;
    }
    return entries / (blocks * size * size);
  };
  const fitting = LEAST_FILL.find(
    ([size, least]) =>
      rows === cols && rows >= 8 * size && rows % size === 0 && fillOf(size) >= least,
  );
  return fitting?.[0] ?? 1;
}
