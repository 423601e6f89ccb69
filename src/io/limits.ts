// The sizes that a file may declare. They are checked before anything is allocated for them.
import { KrylovError } from '../errors.js';
import { MAX_DIMENSION } from '../matrix/sparse-matrix.js';

const MAX_ENTRIES = 2 ** 28;
export const MAX_UNPACKED_BYTES = 2 ** 31;

function check(value: number, limit: number, what: string, where: string): number {
  if (!Number.isInteger(value) || value < 0)
    throw new KrylovError('invalid-file', `${where}: ${value} is not a ${what}.`);
  if (value <= limit) return value;
  throw new KrylovError('too-large', `${where}: the ${what} is ${value}; the limit is ${limit}.`);
}

export const checkDimension = (value: number, where: string): number =>
  check(value, MAX_DIMENSION, 'number of rows or columns', where);

export const checkCount = (value: number, where: string): number =>
  check(value, MAX_ENTRIES, 'number of entries', where);

export const checkUnpackedSize = (bytes: number, where: string): number =>
  check(bytes, MAX_UNPACKED_BYTES, 'number of unpacked bytes', where);

/** Up to so many rows cost little, whatever is in them. A vector may have more. */
const CHEAP_LINES = { matrix: 2 ** 21, vector: 2 ** 25 };

/** A few bytes must not make us allocate gigabytes for empty rows. */
export function checkFilled(rows: number, cols: number, entries: number): void {
  const lines = Math.max(rows, cols);
  if (
    !(
      lines > Math.max(CHEAP_LINES[Math.min(rows, cols) <= 64 ? 'vector' : 'matrix'], 100 * entries)
    )
  )
    return;
  throw new KrylovError(
    'too-large',
    `The file declares a ${rows} by ${cols} matrix with only ${entries} entries, so nearly all of it is empty. Check its size and its indices.`,
  );
}
