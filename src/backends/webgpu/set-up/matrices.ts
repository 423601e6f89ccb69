// Sparse matrices on the device: upload, transposes and products.
import arrays from '../../../../shaders/set-up/arrays.wgsl?raw';
import products from '../../../../shaders/set-up/products.wgsl?raw';
import type { Pattern } from '../../../matrix/csr.js';
import { BINDING_ALIGNMENT } from '../buffers.js';
import { floatBits, roundUp } from '../format.js';
import { addRowTasks, lanesFor } from '../row-tasks.js';
import { LONGEST_ROW, MOST_STEPS } from './work.js';
import type { DeviceArray, DeviceMatrix, DevicePattern, DeviceWork } from './work.js';

const SCAN_RUN = 64;
/** Values go up in pieces, so that neither side holds a second copy of them all. */
const UPLOAD_ENTRIES = 2 ** 21;
/** A product is tried with room for rows of these lengths in turn. */
const ROW_ROOMS = [32, 128, 1024, 4096];
const SCRATCH_WORDS = 2 ** 23;
const ENTRIES_PER_THREAD = 24;
/** The kernel merge_rows gives these verdicts, and counts in 32 bits. */
const [NEEDS_ROOM, OVER_BUDGET, LARGEST_BUDGET] = [1, 2, 2 ** 31];

/** Replaces each of the first `length` counts by the sum of those before it. */
export function scan(work: DeviceWork, counts: DeviceArray, length: number = counts.length): void {
  const runs = Math.ceil(length / SCAN_RUN);
  const totals = work.array('u32', runs, 'partial sums');
  const args = { counts, totals, length, run: SCAN_RUN };
  if (runs > 1) {
    work.run(arrays, 'sum_runs', runs, args);
    scan(work, totals);
  }
  work.run(arrays, 'scan_runs', runs, args);
  work.free(totals);
}

export function clear(work: DeviceWork, result: DeviceArray): void {
  work.run(arrays, 'clear', result.length, { result });
}

export function copy(
  work: DeviceWork,
  source: DeviceArray,
  result: DeviceArray,
  count: number,
  offset: number = 0,
): void {
  work.run(arrays, 'copy', count, { source, result, offset });
}

/**
 * Makes room for a matrix, with the tasks of spmv-csr.wgsl after the row starts. Unless `rowPtr` is known
 * on the host, all rows are shared as one of mean length would be.
 */
export function newMatrix(
  work: DeviceWork,
  label: string,
  [rows, cols, count]: readonly number[],
  rowPtr?: Int32Array,
  values: DeviceArray = work.array('f32', count, `entries of the ${label}`),
): DeviceMatrix & { tasks: number } {
  const { shareRows, workgroupSize } = work.backend.target.profile;
  const tasks: number[] = [];
  if (shareRows && rowPtr) addRowTasks(tasks, rowPtr, 0, rows, workgroupSize);
  else if (shareRows) {
    const lanes = lanesFor(count / Math.max(1, rows), workgroupSize);
    for (let row = 0; row < rows; row += workgroupSize / lanes) tasks.push(row, lanes);
  }
  tasks.push(rows);
  const base = roundUp(rows + 1 + tasks.length, BINDING_ALIGNMENT / 4);
  const pattern = work.array('u32', base + Math.max(count, 16), `columns of the ${label}`);
  work.write(pattern, Uint32Array.from(tasks), rows + 1);
  return {
    rows,
    cols,
    count,
    base,
    pattern,
    values,
    tasks: shareRows ? (tasks.length - 1) / 2 : rows,
  };
}

export type NewMatrix = ReturnType<typeof newMatrix>;

export async function uploadPattern(
  work: DeviceWork,
  A: Pattern,
  label: string,
): Promise<NewMatrix> {
  const matrix = newMatrix(work, label, [A.rows, A.cols, A.colIdx.length], A.rowPtr);
  work.write(matrix.pattern, A.rowPtr);
  for (let first = 0; first < matrix.count; first += 2 * UPLOAD_ENTRIES) {
    work.write(
      matrix.pattern,
      A.colIdx.subarray(first, first + 2 * UPLOAD_ENTRIES),
      matrix.base + first,
    );
    await work.pause();
  }
  return matrix;
}

/** Uploads the values times `scale`, a power of two, as float pairs. */
export async function uploadValues(
  work: DeviceWork,
  values: Float64Array,
  scale: number,
  [high, low]: readonly DeviceArray[],
): Promise<void> {
  const piece = Math.min(values.length, UPLOAD_ENTRIES, work.backend.target.bindingBytes / 16);
  const words = work.array('u32', 2 * piece, 'raw values');
  for (let offset = 0; offset < values.length; offset += piece) {
    await work.pause('upload', offset / values.length);
    const some = values.subarray(offset, offset + piece);
    work.write(words, some);
    work.run(arrays, 'split', some.length, {
      words,
      high,
      low,
      offset,
      shift: Math.round(Math.log2(scale)),
    });
    await work.flush();
  }
  work.free(words);
}

/** Gives the pattern of Aᵀ and the place in A of each of its entries, unless a column is too long. */
export async function transposePattern(
  work: DeviceWork,
  a: DevicePattern,
  label: string,
  longestColumn: number = LONGEST_ROW,
): Promise<(NewMatrix & { sources: DeviceArray }) | undefined> {
  const next = work.array('u32', a.cols + 1, 'column counts');
  const overflow = work.array('u32', 1, 'overflow flag');
  work.run(products, 'count_columns', a.rows, { a, counts: next, overflow, most: longestColumn });
  const [tooLong] = await work.flush(overflow);
  if (tooLong) return undefined;
  const result = newMatrix(work, label, [a.cols, a.rows, a.count]);
  const sources = work.array('u32', a.count, `sources of the ${label}`);
  const { pattern: columns, base } = result;
  scan(work, next);
  copy(work, next, columns, next.length);
  work.run(products, 'scatter', a.rows, { a, next, sources, columns, base });
  work.run(products, 'sort_rows', a.cols, { sources, columns, base });
  work.free(next, overflow);
  return { ...result, sources };
}

/** Negates the values in place, and only once: a renewal leaves them alone. */
export function negated(work: DeviceWork, a: NewMatrix): NewMatrix {
  work.run(arrays, 'negate', a.count, { values: a.values });
  return a;
}

export function gatherValues(
  work: DeviceWork,
  sources: DeviceArray,
  values: DeviceArray,
  result: DeviceArray,
  factor: number = 1,
): void {
  work.run(arrays, 'gather', sources.length, {
    sources,
    values,
    result,
    factor: floatBits(factor),
  });
}

/**
 * Gives the pattern of A·B, with sorted rows. Those of B must be sorted too. It gives up as soon as
 * the whole exceeds the budget, or a row is too much for its thread.
 */
export async function productPattern(
  work: DeviceWork,
  a: DevicePattern,
  b: DevicePattern,
  label: string,
  {
    multiplications = Infinity,
    entries = Infinity,
  }: { multiplications?: number; entries?: number } = {},
): Promise<NewMatrix | undefined> {
  const { rows } = a;
  // Its last word takes the verdict, so that one readback gives both that and the total.
  const counts = work.array('u32', rows + 2, 'row counts');
  const tally = work.array('u32', 3, 'tally of a product');
  const given = {
    a,
    b,
    counts,
    tally,
    most_steps: MOST_STEPS,
    most_multiplications: Math.min(multiplications, LARGEST_BUDGET),
    most_entries: Math.min(entries, LARGEST_BUDGET),
  };
  const typical = Math.min(b.cols, 2 * Math.max(a.count / rows, b.count / b.rows));
  let c: NewMatrix | undefined;
  for (const room of ROW_ROOMS.filter((length) => length >= typical)) {
    const words = Math.min(SCRATCH_WORDS, work.backend.target.bindingBytes / 8);
    const batch = Math.max(1, Math.min(rows, Math.floor(words / room)));
    const columns = work.array('u32', batch * room, 'scratch columns');
    for (const array of [counts, tally]) clear(work, array);
    for (let first = 0; first < rows; first += batch) {
      const args = { ...given, columns, first, room, base: 0 };
      work.run(products, 'merge_rows', Math.min(batch, rows - first), args);
    }
    scan(work, counts, rows + 1);
    copy(work, tally, counts, 1, rows + 1);
    work.free(columns);
    const [count, verdict] = await work.flush(counts, rows, 2);
    if (verdict === NEEDS_ROOM) continue;
    if (verdict === OVER_BUDGET) break;
    c = newMatrix(work, label, [rows, b.cols, count]);
    copy(work, counts, c.pattern, rows + 1);
    work.run(products, 'merge_rows', rows, {
      ...given,
      columns: c.pattern,
      first: 0,
      room,
      base: c.base,
    });
    break;
  }
  work.free(counts, tally);
  return c;
}

/** Queues c = factor·a·b. */
export function multiplyInto(
  work: DeviceWork,
  c: NewMatrix,
  a: DeviceMatrix,
  b: DeviceMatrix,
  factor: number = 1,
): void {
  const lanes = Math.max(1, Math.ceil(c.count / c.rows / ENTRIES_PER_THREAD));
  work.run(products, 'multiply', c.rows * lanes, {
    a,
    b,
    c,
    result: c.values,
    lanes,
    factor: floatBits(factor),
  });
}
