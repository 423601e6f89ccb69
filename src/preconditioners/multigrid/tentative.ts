import type { Csr } from '../../matrix/csr.js';
import { collected } from '../../matrix/products.js';
import { groupByKey } from '../../matrix/rearrange.js';
import { byRow, changed } from '../../portable/uses.js';
import { inSlices, type Job } from '../../yield.js';
import type { Aggregates } from './aggregation.js';
import { passes } from './passes.js';
import type { Unknowns } from './settings.js';

/** A vector with a smaller share of its length left depends on the others in its aggregate. */
const DEPENDENT = 1e-8;

/**
 * The prolongator whose columns are the near-null-space vectors, cut into aggregates and made
 * orthonormal in each. The triangular factors are those vectors on the coarse level.
 */
export function* tentativeProlongator(
  fine: Unknowns,
  aggregates: Aggregates,
): Job<{ T: Csr; coarse: Unknowns }> {
  const { size, nearNullSpace } = fine;
  if (isScalar(fine) && !nearNullSpace[0].includes(0))
    return yield* ofOneVector(nearNullSpace[0], aggregates);
  const { pieces, coarse } = yield* orthonormalPieces(fine, aggregates);
  const [rows, vectors] = [nearNullSpace[0].length, nearNullSpace.length];
  const [rowPtr, colIdx] = [new Int32Array(rows + 1), new Int32Array(pieces.length)];
  let k = 0;
  for (let row = 0; row < rows; rowPtr[++row] = k) {
    const aggregate = aggregates.aggregateOf[Math.floor(row / size)];
    for (let j = 0; aggregate >= 0 && j < vectors; j++) {
      if (pieces[row * vectors + j] === 0) continue;
      colIdx[k] = aggregate * vectors + j;
      pieces[k++] = pieces[row * vectors + j];
    }
  }
  const [cols, values] = [aggregates.count * vectors, { re: pieces.subarray(0, k) }];
  return { T: { rows, cols, rowPtr, colIdx: colIdx.subarray(0, k), values }, coarse };
}

export function isScalar({ size, nearNullSpace }: Unknowns): boolean {
  return nearNullSpace.length === 1 && size === 1;
}

/**
 * Gives the entries of that prolongator by rows, with one for each vector. A dependent column becomes
 * zero, and so an unknown that the coarse level ignores.
 */
export function* orthonormalPieces(
  { size, nearNullSpace }: Unknowns,
  { aggregateOf, count }: Aggregates,
): Job<{ pieces: Float64Array; coarse: Unknowns }> {
  const [rows, vectors] = [nearNullSpace[0].length, nearNullSpace.length];
  const pieces = new Float64Array(rows * vectors);
  for (const [j, vector] of nearNullSpace.entries()) {
    yield* inSlices(rows, rows, (start, end) => {
      for (let row = start; row < end; row++) pieces[row * vectors + j] = vector[row];
    });
  }
  const { order, starts } = groupByKey(aggregateOf, count);
  const factors = new Float64Array(count * vectors ** 2);
  yield* passes.job(
    'orthonormalize',
    { rows: count, rowPtr: starts },
    [starts, order, size, vectors, DEPENDENT, changed(pieces), count * vectors, changed(factors)],
    { weight: size * vectors ** 2 },
  );
  const coarse = nearNullSpace.map((_, j) =>
    factors.subarray(j * count * vectors, (j + 1) * count * vectors),
  );
  return { pieces, coarse: { size: vectors, nearNullSpace: coarse } };
}

/** The usual case, in two passes. */
function* ofOneVector(
  vector: Float64Array,
  { aggregateOf, count }: Aggregates,
): Job<{ T: Csr; coarse: Unknowns }> {
  const [rows, squares] = [vector.length, new Float64Array(count)];
  const given = [byRow(vector), byRow(aggregateOf)] as const;
  yield* passes.job('addAggregateSquares', { rows }, [...given, changed(squares)]);
  const lengths = squares.map(Math.sqrt);
  const T = yield* collected(rows, count, rows, (listing, pace) =>
    passes.job('cutVector', { rows }, [...given, lengths, ...listing], pace),
  );
  return { T, coarse: { size: 1, nearNullSpace: [lengths] } };
}
