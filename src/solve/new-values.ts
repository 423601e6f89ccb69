// Takes new values from the order in which the caller stores the matrix to the solver's own.
import { KrylovError } from '../errors.js';
import { reordered } from '../matrix/assemble.js';
import type { Csr } from '../matrix/csr.js';
import { requireFiniteSums } from '../matrix/sparse-matrix.js';
import { type Values, parseValues } from '../matrix/values.js';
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

/** Gives the matrix with a checked copy of the values. */
export function withValues(stored: StoredSystem, input: Values): Csr {
  const [matrix, { reorder }, length] = [requireValues(stored.matrix), stored, valueCount(stored)];
  const values = parseValues(input, 'values', 'invalid-matrix');
  if (reorder && values.re.length === length)
    return requireFiniteSums({ ...matrix, values: reordered(reorder, values) });
  // With duplicates summed, the only order is the sorted one.
  if (values.re.length === matrix.colIdx.length) return { ...matrix, values };
  throw new KrylovError(
    'invalid-matrix',
    `values has length ${values.re.length}, but the matrix stores ${length} entries. ` +
      "Give them in the order of the matrix's own values, where duplicates are summed.",
  );
}
