// What a kept solver expects of new values.
import { KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import {
  type StoredSystem,
  entryCount,
  type SystemMatrix,
  hasEntries,
  isGridMatrix,
} from '../operators/system-matrix.js';

/** How many values the caller gave. */
export function valueCount({ matrix, reorder }: StoredSystem): number {
  return reorder?.targets.length ?? entryCount(matrix);
}

export function requireValues(A: SystemMatrix): Csr {
  if (hasEntries(A)) return A;
  throw new KrylovError(
    'invalid-matrix',
    isGridMatrix(A)
      ? 'A grid has no values to replace. Make a new grid, or give solver.encode its cells, weights or diagonal.'
      : 'An operator has no values to replace.',
  );
}
