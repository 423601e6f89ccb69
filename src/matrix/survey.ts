// All that is read off the rows of a matrix, in one pass that is kept for later questions.
import { KrylovError } from '../errors.js';
import { byEntry, byRow, changed, toRows } from '../portable/uses.js';
import { atOnce, inSlices, type Job } from '../yield.js';
import { findEntry, type Csr } from './csr.js';
import { coreLoops, ownRows } from './loops/index.js';
import { largestPart, planes, zeros, type Numbers } from './numbers.js';
import { SYMMETRY_TOLERANCE } from './symmetry-tolerance.js';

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
  /** It is 1 for a row with nothing but zeros left of the diagonal. */
  readonly leads: Uint8Array;
  /** This is the least share of its row's maximum that any entry has, zeros aside. */
  readonly weakest: number;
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
    let result = results.get(A);
    if (!result) results.set(A, (result = { value: yield* job(A) }));
    return result.value;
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
  const leads = new Uint8Array(A.rows);
  const [totals, skew] = [Float64Array.of(Infinity, 0, 0, 0, 1), new Int32Array(1)];
  const sizes = signedSizes(A.values);
  const results = [toRows(maxima), toRows(sums), toRows(realSums), toRows(diagonal)] as const;
  yield* coreLoops.job('scanRows', A, [
    ...ownRows(A),
    byEntry(re),
    byEntry(sizes),
    ...results,
    toRows(leads),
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
  const [smallest, most, longest, distance, weakest] = totals;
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
    leads,
    weakest,
    skew: skew[0],
  };
});

export function rowSurvey(A: Csr): RowSurvey {
  return atOnce(surveyRows(A));
}

export type Asymmetry = { row: number; col: number } | undefined;

export const searchAsymmetry = remembered(function* (A): Job<Asymmetry> {
  const { maxima, skew } = yield* surveyRows(A);
  if (skew === 0 && !A.values.im) return undefined;
  const next = A.rowPtr.slice();
  let found: Asymmetry;
  yield* inSlices(A.rows, A.colIdx.length, (start, end) => {
    found ??= asymmetryIn(A, maxima, next, start, end);
  });
  return found;
});

/** The first entry that is not the conjugate of its mirror image, if there is one. */
export function findAsymmetry(A: Csr): Asymmetry {
  return atOnce(searchAsymmetry(A));
}

/** Tells whether A is complex and equals its plain transpose. */
export function isComplexSymmetric(A: Csr): boolean {
  return (
    Boolean(A.values.im) && planes(A.values).every((re) => !findAsymmetry({ ...A, values: { re } }))
  );
}

/** Rows are visited in order, so each one's mirror images come up from left to right. */
function asymmetryIn(
  { rowPtr, colIdx, values: { re, im } }: Csr,
  maxima: Float64Array,
  next: Int32Array,
  start: number,
  end: number,
): Asymmetry {
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    for (const last = rowPtr[row + 1]; k < last; k++) {
      const col = colIdx[k];
      const limit = rowPtr[col + 1];
      let mirror = next[col];
      while (mirror < limit && colIdx[mirror] < row) mirror++;
      const stored = mirror < limit && colIdx[mirror] === row;
      next[col] = stored ? mirror + 1 : mirror;
      let gap = Math.abs(re[k] - (stored ? re[mirror] : 0));
      if (im) gap += Math.abs(im[k] + (stored ? im[mirror] : 0));
      if (gap > 0 && gap > SYMMETRY_TOLERANCE * Math.min(maxima[row], maxima[col]))
        return { row, col };
    }
  }
  return undefined;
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
