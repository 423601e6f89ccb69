// Takes new values from the order in which the caller stores the matrix to our own.
import { KrylovError } from '../errors.js';
import { reordered } from './assemble.js';
import type { Csr } from './csr.js';
import { type ParsedMatrix, requireFiniteSums } from './sparse-matrix.js';
import { type Values, parseValues } from './values.js';

/** Gives the matrix with a checked copy of the values. */
export function withValues({ matrix, reorder }: ParsedMatrix, input: Values): Csr {
  const { rows, cols, rowPtr, colIdx } = matrix;
  const length = reorder?.targets.length ?? colIdx.length;
  const values = parseValues(input, 'values', 'invalid-matrix');
  if (reorder && values.re.length === length)
    return requireFiniteSums({ rows, cols, rowPtr, colIdx, values: reordered(reorder, values) });
  // With duplicates summed, the only order is the sorted one.
  if (values.re.length === colIdx.length) return { rows, cols, rowPtr, colIdx, values };
  throw new KrylovError(
    'invalid-matrix',
    `values has length ${values.re.length}, but the matrix stores ${length} entries. ` +
      "Give them in the order of the matrix's own values, where duplicates are summed.",
  );
}
