import type { Csr } from '../../matrix/csr.js';
import { collected } from '../../matrix/products.js';
import { groupByKey, indexRange } from '../../matrix/rearrange.js';
import { byRow, changed } from '../../portable/uses.js';
import { atOnce } from '../../yield.js';
import type { Aggregates } from './aggregation.js';
import { passes } from './passes.js';
import type { Unknowns } from './settings.js';

/** A vector with a smaller share of its length left depends on the others in its aggregate. */
const DEPENDENT = 1e-8;

/**
 * The prolongator whose columns are the near-null-space vectors, cut into aggregates and made
 * orthonormal in each. The triangular factors are those vectors on the coarse level.
 */
export function tentativeProlongator(
  fine: Unknowns,
  { aggregateOf, count }: Aggregates,
): { T: Csr; coarse: Unknowns } {
  const rows = fine.nearNullSpace[0].length;
  if (isScalar(fine) && !fine.nearNullSpace[0].includes(0))
    return ofOneVector(fine.nearNullSpace[0], { aggregateOf, count });
  const aggregateOfRow = new Int32Array(rows);
  for (let node = 0; node < aggregateOf.length; node++) {
    for (let row = fine.nodeStarts[node]; row < fine.nodeStarts[node + 1]; row++)
      aggregateOfRow[row] = aggregateOf[node];
  }
  const { order, starts } = groupByKey(aggregateOfRow, count);
  const Q = fine.nearNullSpace.map((vector) => vector.slice());
  const coarse = Q.map(() => new Float64Array(count * Q.length));
  const nodeStarts = new Int32Array(count + 1);
  for (let node = 0; node < count; node++) {
    const members = order.subarray(starts[node], starts[node + 1]);
    nodeStarts[node + 1] = nodeStarts[node] + orthonormalize(Q, members, coarse, nodeStarts[node]);
  }

  const rowPtr = new Int32Array(rows + 1);
  const colIdx = new Int32Array(rows * Q.length);
  const re = new Float64Array(rows * Q.length);
  let k = 0;
  for (let row = 0; row < rows; rowPtr[++row] = k) {
    const node = aggregateOfRow[row];
    const rank = node < 0 ? 0 : nodeStarts[node + 1] - nodeStarts[node];
    for (let j = 0; j < rank; j++) {
      if (Q[j][row] === 0) continue;
      colIdx[k] = nodeStarts[node] + j;
      re[k++] = Q[j][row];
    }
  }
  const cols = nodeStarts[count];
  return {
    T: { rows, cols, rowPtr, colIdx: colIdx.subarray(0, k), values: { re: re.subarray(0, k) } },
    coarse: { nodeStarts, nearNullSpace: coarse.map((vector) => vector.subarray(0, cols)) },
  };
}

export function isScalar({ nodeStarts, nearNullSpace }: Unknowns): boolean {
  return nearNullSpace.length === 1 && nodeStarts.length === nearNullSpace[0].length + 1;
}

/** The usual case, in two passes. */
function ofOneVector(
  vector: Float64Array,
  { aggregateOf, count }: Aggregates,
): { T: Csr; coarse: Unknowns } {
  const [rows, squares] = [vector.length, new Float64Array(count)];
  const given = [byRow(vector), byRow(aggregateOf)] as const;
  passes.run('addAggregateSquares', { rows }, [...given, changed(squares)]);
  const lengths = squares.map(Math.sqrt);
  const T = atOnce(
    collected(rows, count, rows, (listing, pace) =>
      passes.job('cutVector', { rows }, [...given, lengths, ...listing], pace),
    ),
  );
  return { T, coarse: { nodeStarts: indexRange(0, count + 1), nearNullSpace: [lengths] } };
}

/** Gram-Schmidt on the given rows. The independent vectors end up first; gives their number. */
function orthonormalize(
  Q: Float64Array[],
  rows: Int32Array,
  R: Float64Array[],
  offset: number,
): number {
  let rank = 0;
  for (let j = 0; j < Q.length; j++) {
    const before = Math.sqrt(dotOver(rows, Q[j], Q[j]));
    for (let i = 0; i < rank; i++) {
      const overlap = (R[j][offset + i] = dotOver(rows, Q[i], Q[j]));
      for (const row of rows) Q[j][row] -= overlap * Q[i][row];
    }
    const length = rank === 0 ? before : Math.sqrt(dotOver(rows, Q[j], Q[j]));
    if (!(length > DEPENDENT * before)) continue;
    for (const row of rows) Q[rank][row] = Q[j][row] / length;
    R[j][offset + rank++] = length;
  }
  return rank;
}

function dotOver(rows: Int32Array, x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < rows.length; i++) sum += x[rows[i]] * y[rows[i]];
  return sum;
}
