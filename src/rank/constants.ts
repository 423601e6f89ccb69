// The constant vectors that a matrix annihilates, as every Laplacian without a boundary value does.
import type { Csr } from '../matrix/csr.js';
import { coreLoops } from '../matrix/loops/index.js';
import { rowSurvey, signedSizes, type RowSurvey } from '../matrix/survey.js';
import { byRow, changed, toRows } from '../portable/uses.js';
import { RANK_TOLERANCES } from './tolerances.js';

/** Unknowns in groups. A negative part means none. */
export interface Parts {
  readonly partOf: Int32Array;
  readonly count: number;
}

/** The groups of unknowns that are joined by entries larger than their row's `least`, or than zero. */
export function connectedParts({ rows, rowPtr, colIdx, values }: Csr, least?: Float64Array): Parts {
  const sizes = signedSizes(values);
  const parent = new Int32Array(rows);
  for (let row = 0; row < rows; row++) parent[row] = row;
  const rootOf = (start: number): number => {
    let node = start;
    while (parent[node] !== node) node = parent[node] = parent[parent[node]];
    return node;
  };
  for (let row = 0, k = 0; row < rows; row++) {
    let root = rootOf(row);
    const floor = least?.[row] ?? 0;
    for (const end = rowPtr[row + 1]; k < end; k++) {
      if (parent[colIdx[k]] === root || Math.abs(sizes[k]) <= floor) continue;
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

/** Marks the rows or columns that do not sum to zero. */
export function unbalanced(
  { sums, balances }: Pick<RowSurvey, 'sums' | 'balances'>,
  share: number = RANK_TOLERANCES.zeroSum,
): Uint8Array {
  const marks = new Uint8Array(sums.length);
  coreLoops.run('markUnbalanced', { rows: sums.length }, [
    byRow(sums),
    byRow(balances),
    share,
    toRows(marks),
  ]);
  return marks;
}

/** A quick way to see that every part has a mark: each other row is coupled to an earlier one. */
export function allReachMarks(A: Csr, marks: Uint8Array): boolean {
  if (!marks.includes(0)) return true;
  const count = new Int32Array(1);
  const { leads } = rowSurvey(A);
  coreLoops.run('countUnreached', { rows: A.rows }, [byRow(leads), byRow(marks), changed(count)]);
  return count[0] === 0;
}

/** The parts in which no unknown is marked, numbered anew. */
export function unmarkedParts({ partOf, count }: Parts, marks: Uint8Array): Parts {
  const numbers = new Int32Array(count);
  for (let i = marks.indexOf(1); i >= 0 && i < marks.length; i++)
    if (marks[i]) numbers[partOf[i]] = -1;
  let kept = 0;
  for (let part = 0; part < count; part++) if (numbers[part] === 0) numbers[part] = kept++;
  if (kept === count) return { partOf, count };
  return {
    partOf: kept === 0 ? new Int32Array(0) : partOf.map((part) => numbers[part]),
    count: kept,
  };
}
