// Sums and products of sparse matrices.
import { Loops, type Pace } from '../portable/loops.js';
import { byEntry, byRow, changed, toRows, type Use } from '../portable/uses.js';
import { atOnce, type Job } from '../yield.js';
import { sortRows } from './assemble.js';
import { RowBuilder } from './builder.js';
import type { Csr, Pattern } from './csr.js';
import { ownRows, sameRows } from './loops/index.js';
import * as plain from './loops/products.js';
import binary from './loops/products.ts?wasm';
import { zeros } from './numbers.js';

const loops = new Loops(plain, binary);

/** The multiplications in A·B. */
export function productCost({ colIdx }: Pattern, { rowPtr }: Pattern): number {
  const cost = new Float64Array(1);
  loops.run('countProducts', { rows: colIdx.length }, [byRow(colIdx), rowPtr, changed(cost)]);
  return cost[0];
}

/** A·B with the columns of each row in no order. */
export function unsortedProduct(A: Csr, B: Csr): Csr {
  return atOnce(multiplying(A, B, false));
}

export function matrixProduct(A: Csr, B: Csr): Csr {
  return atOnce(multiplying(A, B, true));
}

/** Untouched memory costs nothing, so up to this many entries are reserved at once. */
const FREE_RESERVE = 2 ** 24;
/** The entries that a loop lists before they are collected. */
const MOST_LISTED = 2 ** 17;

type Listing = [
  total: Int32Array,
  ends: Use<Int32Array>,
  columns: Int32Array,
  values: Float64Array,
  room: number,
];

/** Collects the rows that a loop lists, which have at most `entries` in all. */
export function* collected(
  rows: number,
  cols: number,
  entries: number,
  list: (listing: Listing, pace: Pace) => Job<void>,
): Job<Csr> {
  const result = new RowBuilder(rows, false, Math.min(entries, FREE_RESERVE));
  const length = Math.min(entries, MOST_LISTED + cols) + 1;
  const [columns, values] = [new Int32Array(length), new Float64Array(length)];
  yield* list(
    [new Int32Array(1), toRows(result.rowPtr.subarray(1)), columns, values, MOST_LISTED],
    {
      after(row, own) {
        const count = result.rowPtr[row] - result.count;
        result.reserve(count);
        result.colIdx.set(own(columns).subarray(0, count), result.count);
        result.values.re.set(own(values).subarray(0, count), result.count);
        result.count += count;
      },
    },
  );
  return result.finish(cols);
}

/** By rows (Gustavson 1978). The pattern does not depend on the values. */
export function* multiplying(
  A: Csr,
  B: Csr,
  sorted: boolean,
  cost: number = productCost(A, B),
): Job<Csr> {
  const left = [...ownRows(A), byEntry(A.values.re)] as const;
  const [seenBy, sums] = [new Int32Array(B.cols), new Float64Array(B.cols)];
  const weight = 1 + cost / (A.colIdx.length + 1);
  const product = yield* collected(A.rows, B.cols, cost, (listing, pace) =>
    loops.job(
      'multiplyRows',
      A,
      [...left, B.rowPtr, B.colIdx, B.values.re, sorted, seenBy, sums, ...listing],
      { ...pace, weight },
    ),
  );
  if (!A.values.im && !B.values.im) return product;
  return yield* remultiplying(A, B, product);
}

/** A·B where its pattern is known. */
export function* remultiplying(A: Csr, B: Csr, pattern: Pattern): Job<Csr> {
  const [a, b] = [A.values, B.values];
  const values = zeros(pattern.colIdx.length, Boolean(a.im ?? b.im));
  const sums = new Float64Array(B.cols);
  const terms = [
    [values.re, 1, a.re, b.re],
    [values.re, -1, a.im, b.im],
    [values.im, 1, a.im, b.re],
    [values.im, 1, a.re, b.im],
  ] as const;
  const weight = 1 + (A.colIdx.length * B.colIdx.length) / (B.rows * pattern.colIdx.length + 1);
  for (const [target, sign, left, right] of terms) {
    if (!target || !left || !right) continue;
    const factors = [...sameRows(A, left), B.rowPtr, B.colIdx, right] as const;
    yield* loops.job(
      'addKnownRows',
      pattern,
      [...ownRows(pattern), changed(target, 'entries'), sign, ...factors, sums],
      { weight },
    );
  }
  return { ...pattern, values };
}

/** first + factor·second */
export function matrixSum(first: Csr, factor: number, second: Csr): Csr {
  const [A, B] = [first, second].map(sortRows);
  const merged = (a: Float64Array | undefined, b: Float64Array | undefined): Csr => {
    const [left, right] = [
      a ?? new Float64Array(A.colIdx.length),
      b ?? new Float64Array(B.colIdx.length),
    ];
    return atOnce(
      collected(A.rows, A.cols, left.length + right.length, (listing, pace) =>
        loops.job(
          'mergeRows',
          A,
          [...ownRows(A), byEntry(left), ...sameRows(B, right), factor, ...listing],
          pace,
        ),
      ),
    );
  };
  const sum = merged(A.values.re, B.values.re);
  if (!A.values.im && !B.values.im) return sum;
  return { ...sum, values: { re: sum.values.re, im: merged(A.values.im, B.values.im).values.re } };
}
