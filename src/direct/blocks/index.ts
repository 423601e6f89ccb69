// Turns complete factors into the dense blocks that a GPU applies.
import type { BlockTriangle, FactorBlocks } from '../../backends/factor-blocks.js';
import { KrylovError } from '../../errors.js';
import { scaled } from '../../matrix/numbers.js';
import type { Job } from '../../yield.js';
import type { StoredFactors } from '../stored-factors.js';
import { invertedBlocks } from './inversion.js';
import { BLOCK_ENTRY_BYTES, LARGEST_BLOCK } from './merging.js';
import { blockStructure, type BlockStructure } from './structure.js';

/** Refuses, before it computes any entry, blocks that would take more than `room` bytes. */
export function* factorBlocks(
  { triangles, inverse, below, sign, hermitian }: StoredFactors,
  { room = Infinity, largest = LARGEST_BLOCK }: { room?: number; largest?: number },
): Job<FactorBlocks> {
  const structures: BlockStructure[] = [];
  for (const triangle of triangles) structures.push(yield* blockStructure(triangle, largest));
  const entryBytes = (inverse.im ? 2 : 1) * BLOCK_ENTRY_BYTES;
  const bytes = structures.reduce((sum, { entries }) => sum + entryBytes * entries, 0);
  if (bytes > room)
    throw new KrylovError(
      'too-large',
      `The blocks of the complete factors for a GPU would need ${bytes} bytes, but memoryLimit ` +
        `leaves ${Math.max(0, room)}. Use backend 'cpu', or a preconditioner such as 'amg' or 'fsai'.`,
    );
  const finished: BlockTriangle[] = [];
  for (const [side, { unknowns, scales }] of triangles.entries()) {
    const values = yield* invertedBlocks(triangles[side], structures[side]);
    finished.push({ ...structures[side], ...values, unknowns, scales });
  }
  const [lower, upper = lower] = finished;
  return { lower, upper, hermitian, inverse: scaled(inverse, sign), below: scaled(below, sign) };
}
