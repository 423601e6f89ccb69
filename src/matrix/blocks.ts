// One matrix from a grid of others.
import { RowBuilder } from './builder.js';
import type { Csr } from './csr.js';

/** An absent block is zero. */
export function blockMatrix(
  grid: readonly (readonly (Csr | undefined)[])[],
  heights: readonly number[],
  widths: readonly number[],
): Csr {
  const total = (sizes: readonly number[]): number => sizes.reduce((sum, size) => sum + size, 0);
  const all = grid.flat().filter((block) => block !== undefined);
  const complex = all.some(({ values }) => values.im);
  const result = new RowBuilder(
    total(heights),
    complex,
    total(all.map(({ colIdx }) => colIdx.length)),
  );
  grid.forEach((line, i) => {
    for (let row = 0; row < heights[i]; row++) {
      for (let j = 0, offset = 0; j < line.length; offset += widths[j++]) {
        const block = line[j];
        if (!block) continue;
        for (let k = block.rowPtr[row]; k < block.rowPtr[row + 1]; k++)
          result.copy(offset + block.colIdx[k], block.values, k);
      }
      result.endRow();
    }
  });
  return result.finish(total(widths));
}
