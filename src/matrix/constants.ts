// The constant vectors that a matrix annihilates, as every Laplacian without a boundary value does.
import type { Csr } from './csr.js';
import { F64_ROUNDOFF, magnitude, planes } from './numbers.js';

/** A line whose sum is below this share of its entries' sizes sums to zero but for rounding. */
const ZERO_SUM = 32 * F64_ROUNDOFF;

/** Unknowns in groups. A negative part means none. */
export interface Parts {
  readonly partOf: Int32Array;
  readonly count: number;
}

/** The groups of unknowns that nonzero entries join. */
export function connectedParts({ rows, rowPtr, colIdx, values }: Csr): Parts {
  const parent = new Int32Array(rows);
  for (let row = 0; row < rows; row++) parent[row] = row;
  const rootOf = (start: number): number => {
    let node = start;
    while (parent[node] !== node) node = parent[node] = parent[parent[node]];
    return node;
  };
  for (let row = 0, k = 0; row < rows; row++) {
    let root = rootOf(row);
    for (const end = rowPtr[row + 1]; k < end; k++) {
      if (parent[colIdx[k]] === root || magnitude(values, k) === 0) continue;
      const other = rootOf(colIdx[k]);
      if (other < root) root = parent[root] = other;
      else parent[other] = root;
    }
  }
  let count = 0;
  for (let row = 0; row < rows; row++)
    parent[row] = parent[row] === row ? count++ : parent[parent[row]];
  return { partOf: parent, count };
}

/** Marks the rows, and the columns, that do not sum to zero. */
export function unbalancedLines(
  A: Csr,
  share: number = ZERO_SUM,
): { rows: Uint8Array; columns: Uint8Array } {
  const { rowPtr, colIdx } = A;
  const [rows, columns] = [new Uint8Array(A.rows), new Uint8Array(A.cols)];
  for (const entries of planes(A.values)) {
    const [sums, sizes] = [new Float64Array(A.cols), new Float64Array(A.cols)];
    for (let row = 0, k = 0; row < A.rows; row++) {
      let sum = 0;
      let size = 0;
      for (const end = rowPtr[row + 1]; k < end; k++) {
        sum += entries[k];
        size += Math.abs(entries[k]);
        sums[colIdx[k]] += entries[k];
        sizes[colIdx[k]] += Math.abs(entries[k]);
      }
      if (Math.abs(sum) > share * size) rows[row] = 1;
    }
    for (let col = 0; col < A.cols; col++)
      if (Math.abs(sums[col]) > share * sizes[col]) columns[col] = 1;
  }
  return { rows, columns };
}

/** The parts in which no unknown is marked, numbered anew. */
export function unmarkedParts({ partOf, count }: Parts, marks: Uint8Array): Parts {
  const numbers = new Int32Array(count);
  for (let i = 0; i < marks.length; i++) if (marks[i]) numbers[partOf[i]] = -1;
  let kept = 0;
  for (let part = 0; part < count; part++) if (numbers[part] === 0) numbers[part] = kept++;
  return {
    partOf: kept === 0 ? new Int32Array(0) : partOf.map((part) => numbers[part]),
    count: kept,
  };
}
