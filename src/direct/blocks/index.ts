// Turns complete factors into the dense blocks that a GPU applies.
import type { BlockStructure, BlockTriangle, FactorBlocks } from '../../backends/factor-blocks.js';
import { KrylovError } from '../../errors.js';
import { scaled } from '../../matrix/numbers.js';
import { Portable } from '../../portable/load.js';
import { atOnce, type Job, paced, type Pause } from '../../yield.js';
import { NUMERIC_FORMS } from '../numeric-forms.js';
import { update } from '../numeric/kernels.js';
import type { StoredFactors } from '../stored-factors.js';
import { type DenseKernel, invertedBlocks, roomFor } from './inversion.js';
import { BLOCK_ENTRY_BYTES, LARGEST_BLOCK } from './merging.js';
import { blockStructure } from './structure.js';

/** Refuses, before it computes any entry, blocks that would take more than `room` bytes. */
export async function factorBlocks(
  factors: StoredFactors,
  room: number,
  pause: Pause,
): Promise<FactorBlocks> {
  const structures = await paced(structuresOf(factors, LARGEST_BLOCK), pause);
  const parts = factors.inverse.im ? 2 : 1;
  const entries = structures.reduce((sum, one) => sum + one.entries, 0);
  const bytes = parts * BLOCK_ENTRY_BYTES * entries;
  if (bytes > room)
    throw new KrylovError(
      'too-large',
      `The blocks of the complete factors for a GPU would need ${bytes} bytes, but memoryLimit ` +
        `leaves ${Math.max(0, room)}. Use backend 'cpu', or a preconditioner such as 'amg' or 'fsai'.`,
    );
  const numbers = parts * structures.reduce((sum, one) => sum + roomFor(one), 0);
  return Portable.run({ entries, bytes: 2 ** 20 + 8 * numbers }, NUMERIC_FORMS, (module) => {
    const kernel: DenseKernel = {
      reals: (length) => module.exports.reals(length),
      view: (handle) => module.reals(handle),
      update: module.exports.update,
    };
    return paced(withEntries(factors, structures, kernel), pause);
  });
}

/** This is for a caller that cannot wait, and takes several times as long. */
export function factorBlocksNow(factors: StoredFactors, largest: number): FactorBlocks {
  const kernel: DenseKernel = {
    reals: (length) => new Float64Array(length),
    view: (array) => array,
    update,
  };
  return atOnce(withEntries(factors, atOnce(structuresOf(factors, largest)), kernel));
}

function* structuresOf({ triangles }: StoredFactors, largest: number): Job<BlockStructure[]> {
  const structures: BlockStructure[] = [];
  for (const triangle of triangles) structures.push(yield* blockStructure(triangle, largest));
  return structures;
}

function* withEntries(
  { triangles, inverse, below, sign, hermitian }: StoredFactors,
  structures: readonly BlockStructure[],
  kernel: DenseKernel,
): Job<FactorBlocks> {
  const finished: BlockTriangle[] = [];
  for (const [side, { scales }] of triangles.entries()) {
    const values = yield* invertedBlocks(triangles[side], structures[side], kernel);
    finished.push({ ...structures[side], ...values, scales });
  }
  const [lower, upper = lower] = finished;
  return { lower, upper, hermitian, inverse: scaled(inverse, sign), below: scaled(below, sign) };
}
