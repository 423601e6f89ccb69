// What a kept solver expects of new values.
import { KrylovError } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import {
  type StoredSystem,
  entryCount,
  type SystemMatrix,
  hasEntries,
} from '../operators/system-matrix.js';

/** How many values the caller gave. */
export function valueCount({ matrix, reorder }: StoredSystem): number {
  return reorder?.targets.length ?? entryCount(matrix);
}

export function requireValues(A: SystemMatrix): Csr {
  if (hasEntries(A)) return A;
  throw new KrylovError('invalid-matrix', 'An operator has no values to replace.');
}
