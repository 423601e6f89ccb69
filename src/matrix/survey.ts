// All that is read off the rows of a matrix, in one pass that is kept for later questions.
import { KrylovError } from '../errors.js';
import { atOnce, inSlices, type Job } from '../yield.js';
import { findEntry, type Csr } from './csr.js';
import { largestPart, planes, zeros, type Numbers } from './numbers.js';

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
  smallest: number;
  largest: number;
  longest: number;
  /** The sum of all entries' distances from the diagonal. */
  distance: number;
  /** A hash of the real parts, in which mirrored entries cancel if they are equal to the last bit. */
  skew: number;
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
  const [realSums, diagonal] = [perRow(), perRow()];
  const survey = {
    maxima: perRow(),
    sums: perRow(),
    realSums,
    balances: im ? perRow() : realSums,
    diagonal,
    diagonalSizes: im ? perRow() : diagonal,
    smallest: Infinity,
    largest: 0,
    longest: 0,
    distance: 0,
    skew: 0,
  };
  const sizes = signedSizes(A.values);
  yield* inSlices(A.rows, re.length, (start, end) => {
    scanRows(A, sizes, survey, start, end);
    for (let row = start; im && row < end; row++) {
      const imaginary = im.subarray(A.rowPtr[row], A.rowPtr[row + 1]).reduce((a, b) => a + b, 0);
      survey.balances[row] = Math.hypot(realSums[row], imaginary);
      survey.diagonalSizes[row] = sizes[findEntry(A, row, row)] ?? 0;
    }
  });
  if (im) survey.largest = largestPart(A.values);
  return survey;
});

export function rowSurvey(A: Csr): RowSurvey {
  return atOnce(surveyRows(A));
}

function scanRows(
  A: Csr,
  sizes: Float64Array,
  survey: RowSurvey,
  start: number,
  end: number,
): void {
  const { rowPtr, colIdx } = A;
  const { re } = A.values;
  const { maxima, sums, realSums, diagonal } = survey;
  const words = new Int32Array(re.buffer, re.byteOffset, 2 * re.length);
  // Plain declarations, since an engine boxes numbers that come from a destructuring.
  let smallest = Infinity;
  let largest = 0;
  let longest = 0;
  let distance = 0;
  let skew = 0;
  for (let row = start, k = rowPtr[start]; row < end; row++) {
    const last = rowPtr[row + 1];
    let most = 0;
    let total = 0;
    let sum = 0;
    if (last - k > longest) longest = last - k;
    for (; k < last; k++) {
      const size = Math.abs(sizes[k]);
      const offset = colIdx[k] - row;
      if (size > most) most = size;
      total += size;
      sum += re[k];
      if (offset === 0) {
        diagonal[row] = re[k];
        continue;
      }
      distance += Math.abs(offset);
      let hash = Math.imul(Math.imul(row + colIdx[k], 0x9e3779b1) ^ words[2 * k + 1], 0x85ebca6b);
      hash = Math.imul((hash ^ (hash >>> 15)) + words[2 * k] + Math.abs(offset), 0xc2b2ae35);
      skew = (skew + Math.imul(hash ^ (hash >>> 13), (offset >> 31) | 1)) | 0;
    }
    maxima[row] = most;
    sums[row] = total;
    realSums[row] = sum;
    if (most > largest) largest = most;
    if (most < smallest && most > 0) smallest = most;
  }
  survey.smallest = Math.min(survey.smallest, smallest);
  survey.largest = Math.max(survey.largest, largest);
  survey.longest = Math.max(survey.longest, longest);
  survey.distance += distance;
  survey.skew = (survey.skew + skew) | 0;
}

/** Assembly in another order leaves mirrored entries a few roundings apart. */
const SYMMETRY_TOLERANCE = 1e-12;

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
  yield* inSlices(sizes.length, sizes.length, (start, end) => {
    scanColumns(A.colIdx, sizes, maxima, sums, start, end);
    planes(A.values).forEach((plane, part) =>
      addToColumns(A.colIdx, plane, planes(totals)[part], start, end),
    );
  });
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

function scanColumns(
  colIdx: Int32Array,
  sizes: Float64Array,
  maxima: Float64Array,
  sums: Float64Array,
  start: number,
  end: number,
): void {
  for (let k = start; k < end; k++) {
    const size = Math.abs(sizes[k]);
    sums[colIdx[k]] += size;
    if (size > maxima[colIdx[k]]) maxima[colIdx[k]] = size;
  }
}

function addToColumns(
  colIdx: Int32Array,
  plane: Float64Array,
  totals: Float64Array,
  start: number,
  end: number,
): void {
  for (let k = start; k < end; k++) totals[colIdx[k]] += plane[k];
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
