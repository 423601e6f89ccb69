// Takes new values from the order in which the caller stores the matrix to our own.
import { KrylovError } from '../errors.js';
import { reordered } from './assemble.js';
import type { Csr } from './csr.js';
import { type ParsedMatrix, requireFiniteSums } from './sparse-matrix.js';
import { type Values, parseValues } from './values.js';

/** Gives the matrix with a checked copy of the values. */
export function withValues({ matrix, reorder }: ParsedMatrix, input: Values): Csr {
  const length = reorder?.targets.length ?? matrix.colIdx.length;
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
