// The matrices of mathjs, and their JSON form, as triplets for the usual checks.
import { isRecord, KrylovError } from '../errors.js';

export interface MathjsMatrix {
  /** Tells whether the matrix is 'sparse' or 'dense'. */
  storage(): string;
  /** Gives the numbers of rows and columns. */
  size(): number[];
}

export function isMathjs(value: unknown): value is MathjsMatrix {
  return isRecord(value) && ('_size' in value || 'mathjs' in value);
}

/** In the order in which mathjs stores them. */
export function mathjsTriplets(matrix: unknown): Record<string, unknown> {
  const field = (name: string): unknown[] | undefined => {
    const value = isRecord(matrix) && (matrix[`_${name}`] ?? matrix[name]);
    return Array.isArray(value) ? value : undefined;
  };
  const [size, data, starts, index] = ['size', 'data', 'ptr', 'index'].map(field);
  if (!size || size.length > 2 || !(data ?? (starts && index)))
    throw new KrylovError(
      'invalid-matrix',
      'A mathjs matrix must be dense or sparse, and have at most two dimensions.',
    );
  const [rows, cols = 1] = size;
  const entries = data?.flat() ?? field('values') ?? index!.map(() => 1);
  let column = 0;
  const colIdx = entries.map((_, k) => {
    if (data) return k % Number(cols);
    while (k >= Number(starts![column + 1])) column++;
    return column;
  });
  const rowIdx = data ? entries.map((_, k) => Math.floor(k / Number(cols))) : index;
  const values = entries.some((entry) => isRecord(entry) && 'im' in entry)
    ? {
        re: entries.map((entry) => (isRecord(entry) ? entry.re : entry)),
        im: entries.map((entry) => (isRecord(entry) ? entry.im : 0)),
      }
    : entries;
  return { rows, cols, rowIdx, colIdx, values };
}
