// All that is read off the rows of a matrix, in one pass that is kept for later questions.
import { KrylovError } from '../errors.js';
import { byEntry, byRow, changed, toRows } from '../portable/uses.js';
import { atOnce, inSlices, type Job } from '../yield.js';
import { findEntry, type Csr } from './csr.js';
import { coreLoops, ownRows } from './loops/index.js';
import { largestPart, zeros, type Numbers } from './numbers.js';
import { asymmetricEntry } from './symmetry.js';

export interface RowSurvey {
  /** Of each row: the size of the largest entry, the sum of the sizes, and up to its sign the size of the sum. */
  readonly maxima: Float64Array;
  readonly sums: Float64Array;
  readonly balances: Float64Array;
  /** The real part of the diagonal, and up to its sign the size. */
  readonly diagonal: Float64Array;
  readonly diagonalSizes: Float64Array;
  /** The sum of the real parts. */
  readonly realSums: Float64Array;
  /** Of the rows' maxima that are not zero. */
  readonly smallest: number;
  readonly largest: number;
  readonly longest: number;
  /** The sum of all entries' distances from the diagonal. */
  readonly distance: number;
  /** A hash of the real parts, in which mirrored entries cancel if they are equal to the last bit. */
  readonly skew: number;
}

/** Keeps the result of a job for as long as its matrix lives. */
export function remembered<Result>(job: (A: Csr) => Job<Result>): (A: Csr) => Job<Result> {
  const results = new WeakMap<Csr, { value: Result }>();
  return function* (A) {
    if (!results.has(A)) results.set(A, { value: yield* job(A) });
    return results.get(A)!.value;
  };
}

/** The size of each entry, up to its sign. */
export function signedSizes({ re, im }: Numbers): Float64Array {
  if (!im) return re;
  const sizes = new Float64Array(re.length);
  for (let k = 0; k < re.length; k++) sizes[k] = Math.hypot(re[k], im[k]);
  return sizes;
}

export const surveyRows = remembered(function* (A): Job<RowSurvey> {
  const perRow = (): Float64Array => new Float64Array(A.rows);
  const { re, im } = A.values;
  const [maxima, sums, realSums, diagonal] = [perRow(), perRow(), perRow(), perRow()];
  const [totals, skew] = [Float64Array.of(Infinity, 0, 0, 0), new Int32Array(1)];
  const sizes = signedSizes(A.values);
  const results = [toRows(maxima), toRows(sums), toRows(realSums), toRows(diagonal)] as const;
  yield* coreLoops.job('scanRows', A, [
    ...ownRows(A),
    byEntry(re),
    byEntry(sizes),
    ...results,
    changed(totals),
    changed(skew),
  ]);
  const [balances, diagonalSizes] = im ? [perRow(), perRow()] : [realSums, diagonal];
  if (im) {
    yield* inSlices(A.rows, im.length, (start, end) => {
      for (let row = start; row < end; row++) {
        let imaginary = 0;
        for (let k = A.rowPtr[row]; k < A.rowPtr[row + 1]; k++) imaginary += im[k];
        balances[row] = Math.hypot(realSums[row], imaginary);
        diagonalSizes[row] = sizes[findEntry(A, row, row)] ?? 0;
      }
    });
  }
  const [smallest, most, longest, distance] = totals;
  const largest = im ? largestPart(A.values) : most;
  return {
    maxima,
    sums,
    realSums,
    balances,
    diagonal,
    diagonalSizes,
    smallest,
    largest,
    longest,
    distance,
    skew: skew[0],
  };
});

export function rowSurvey(A: Csr): RowSurvey {
  return atOnce(surveyRows(A));
}

export type Asymmetry = { row: number; col: number } | undefined;

export const searchAsymmetry = remembered((A) => asymmetryOf(A, -1));

/** With a `conjugation` of 1, a complex matrix is compared with its plain transpose. */
export function* asymmetryOf(A: Csr, conjugation: 1 | -1): Job<Asymmetry> {
  const { maxima, skew } = yield* surveyRows(A);
  if (skew === 0 && !A.values.im) return undefined;
  const { rowPtr, colIdx } = A;
  const [{ re, im = new Float64Array(0) }, next] = [A.values, rowPtr.slice()];
  let found = -1;
  yield* inSlices(A.rows, colIdx.length, (start, end) => {
    if (found < 0)
      found = asymmetricEntry(start, end, rowPtr, colIdx, re, im, conjugation, maxima, next);
  });
  if (found < 0) return undefined;
  return { row: rowPtr.findIndex((start) => start > found) - 1, col: colIdx[found] };
}

/** The first entry that is not the conjugate of its mirror image, if there is one. */
export function findAsymmetry(A: Csr): Asymmetry {
  return atOnce(searchAsymmetry(A));
}

/** What `surveyRows` finds of the rows, for the columns. Those of a Hermitian matrix are the same. */
export const surveyColumns = remembered(function* (A): Job<
  Pick<RowSurvey, 'maxima' | 'sums' | 'balances' | 'smallest'>
> {
  if (A.rows === A.cols && !(yield* searchAsymmetry(A))) return yield* surveyRows(A);
  const [maxima, sums] = [new Float64Array(A.cols), new Float64Array(A.cols)];
  const totals = zeros(A.cols, Boolean(A.values.im));
  const sizes = signedSizes(A.values);
  const { re, im } = A.values;
  yield* coreLoops.job('scanColumns', { rows: re.length }, [
    byRow(A.colIdx),
    byRow(re),
    byRow(sizes),
    changed(maxima),
    changed(sums),
    changed(totals.re),
  ]);
  im?.forEach((value, k) => (totals.im![A.colIdx[k]] += value));
  return { maxima, sums, balances: signedSizes(totals), smallest: extremesOf(maxima)[0] };
});

/** The smallest size that is not zero, and the largest. */
export function extremesOf(sizes: Float64Array): [smallest: number, largest: number] {
  let smallest = Infinity;
  let largest = 0;
  for (let i = 0; i < sizes.length; i++) {
    if (sizes[i] < smallest && sizes[i] > 0) smallest = sizes[i];
    if (sizes[i] > largest) largest = sizes[i];
  }
  return [smallest, largest];
}

export function spreadOf(sizes: Float64Array): number {
  const [smallest, largest] = extremesOf(sizes);
  return Math.max(1, largest / smallest);
}

export function requireHermitian(A: Csr, user: string, cure: string): void {
  const entry = findAsymmetry(A);
  if (!entry) return;
  const { row, col } = entry;
  const [kind, relation] = A.values.im
    ? ['Hermitian', 'the conjugate of']
    : ['symmetric', 'equal to'];
  throw new KrylovError(
    'unsuitable-matrix',
    `${user} needs a ${kind} matrix, but entry (${row}, ${col}) is not ${relation} entry (${col}, ${row}). ${cure}`,
  );
}

const SAMPLED_ROWS = 4096;

/** All rows of a small matrix, or a few thousand. The golden ratio keeps them out of step with any grid. */
export function sampledRows(rows: number): number[] {
  return Array.from({ length: Math.min(rows, SAMPLED_ROWS) }, (_, turn) =>
    rows <= SAMPLED_ROWS ? turn : Math.floor(((turn * 0.6180339887498949) % 1) * rows),
  );
}
