// Cuts a matrix into runs of rows that fit a binding, each stored as CSR or as padded slices.
import { BlockSlicing } from '../../matrix/block-slicing.js';
import type { Csr } from '../../matrix/csr.js';
import { gather, mapPlanes, type Numbers, view } from '../../matrix/numbers.js';
import { indexRange, pick } from '../../matrix/rearrange.js';
import { Slicing } from '../../matrix/slicing.js';
import type { Profile } from '../profile.js';
import { type StoredMatrix, type ResidentMatrix, hostEntries } from '../program.js';
import { type BufferPlan, storageBuffer } from './buffers.js';
import { encode, roundUp } from './format.js';
import type { Target } from './kernel.js';
import { addRowTasks } from './row-tasks.js';
import { slicingCandidates, type SlicedFormat } from './slicing-choice.js';

type AnySlicing = Slicing<Csr> | BlockSlicing<Csr>;

/** The part of a sweep's level that lies in one chunk. */
export interface LevelPart {
  readonly firstItem: number;
  readonly items: number;
  readonly entries: number;
}

export interface MatrixChunk {
  readonly levels?: readonly LevelPart[];
  readonly firstRow: number;
  readonly rows: number;
  /** An item is four rows or block rows if sliced, a task if rows are shared, and a row otherwise. */
  readonly items: number;
  readonly starts: BufferPlan;
  readonly indices: BufferPlan;
  readonly entries: BufferPlan;
  /** These hold what rounding to f32 took from each entry. */
  readonly lowParts?: BufferPlan;
  /** Gives for each stored place the index of its entry in the matrix, or -1. */
  sources?(): Int32Array<ArrayBuffer>;
}

export interface MatrixLayout {
  readonly format: 'csr' | SlicedFormat;
  readonly chunks: MatrixChunk[];
}

export interface LaidOutMatrix extends ResidentMatrix {
  readonly layout: MatrixLayout;
}

/** Rows are sorted by length within windows of this many, which stay in the cache. */
const SORT_WINDOW = 4096;

export function layOutMatrix(
  matrix: StoredMatrix,
  target: Pick<Target, 'profile' | 'bindingBytes' | 'slicedRows'>,
): MatrixLayout {
  const { profile, bindingBytes } = target;
  const A = hostEntries(matrix);
  const capacity = 16 * Math.floor(bindingBytes / (A.values.im ? 128 : 64));
  const { slicing, order } = matrix.isSweep ? {} : firstSlicing(A, target, capacity);
  // A row takes up to three words in the buffer of starts and tasks.
  const maxUnits = Math.floor((bindingBytes / 12 - 8) / (slicing?.height ?? 1));
  const chunks = cut(slicing?.offsets ?? A.rowPtr, capacity, maxUnits).map(([first, end]) =>
    slicing
      ? slicedChunk(matrix, slicing, first, end, order)
      : csrChunk(matrix, profile, first, end),
  );
  return { format: order ? 'sorted' : (slicing?.format ?? 'csr'), chunks };
}

/** Measures the candidates on the host. No slice may have more than `capacity` entries. */
function firstSlicing(
  A: Csr,
  target: Pick<Target, 'profile' | 'slicedRows'>,
  capacity: number,
): { slicing?: AnySlicing; order?: Int32Array | undefined } {
  const shape = { ...A, count: A.colIdx.length, complex: Boolean(A.values.im) };
  for (const { format, height, entries, sliceEntries } of slicingCandidates(shape, target)) {
    const order = format === 'sorted' ? rowsByLength(A.rowPtr) : undefined;
    const ordered = order ? pick(A, order, indexRange(0, A.cols)) : A;
    const slicing =
      format === 'blocks'
        ? new BlockSlicing(A, height)
        : new Slicing(ordered, format === 'sorted' ? 'slices' : format, height);
    if (slicing.measure({ entries, sliceEntries: Math.min(sliceEntries, capacity) }))
      return { slicing, order };
  }
  return {};
}

/** Gives runs of rows or slices. A single row always fits, being no longer than a vector. */
function cut(offsets: ArrayLike<number>, capacity: number, maxUnits: number): [number, number][] {
  const runs: [number, number][] = [];
  let first = 0;
  for (let end = 1; end < offsets.length - 1; end++) {
    if (offsets[end + 1] - offsets[first] > capacity || end - first === maxUnits) {
      runs.push([first, end]);
      first = end;
    }
  }
  return [...runs, [first, offsets.length - 1]];
}

function csrChunk(
  matrix: StoredMatrix,
  profile: Profile,
  firstRow: number,
  endRow: number,
): MatrixChunk {
  const { rowPtr, colIdx, values } = hostEntries(matrix);
  const [start, end, rows] = [rowPtr[firstRow], rowPtr[endRow], endRow - firstRow];
  const pointers = rowPtr.subarray(firstRow, endRow + 1);
  // A task never reaches across a level.
  const inside = matrix.levels?.filter((row) => row > firstRow && row < endRow) ?? [];
  const bounds = [firstRow, ...inside, endRow].map((row) => row - firstRow);
  const tasks: number[] = [];
  const levels = bounds.slice(1).map((last, i): LevelPart => {
    const [first, entries] = [bounds[i], pointers[last] - pointers[bounds[i]]];
    if (!profile.shareRows) return { firstItem: first, items: last - first, entries };
    const firstItem = tasks.length / 2;
    addRowTasks(tasks, pointers, first, last, profile.workgroupSize);
    return { firstItem, items: tasks.length / 2 - firstItem, entries };
  });
  if (profile.shareRows) tasks.push(rows);
  const starts = new Uint32Array(rows + 1 + tasks.length);
  for (let row = 0; row <= rows; row++) starts[row] = pointers[row] - start;
  starts.set(tasks, rows + 1);
  return {
    firstRow,
    rows,
    levels,
    sources: () => new Int32Array(indexRange(start, end)),
    items: profile.shareRows ? (tasks.length - 1) / 2 : rows,
    ...chunkBuffers(matrix, starts, end - start, {
      indices: () => colIdx.slice(start, end),
      values: () => view(values, start, end),
    }),
  };
}

function rowsByLength(rowPtr: Int32Array): Int32Array {
  const order = indexRange(0, rowPtr.length - 1);
  const length = (row: number): number => rowPtr[row + 1] - rowPtr[row];
  for (let first = 0; first < order.length; first += SORT_WINDOW) {
    order.subarray(first, first + SORT_WINDOW).sort((a, b) => length(b) - length(a));
  }
  return order;
}

function slicedChunk(
  matrix: StoredMatrix,
  slicing: AnySlicing,
  first: number,
  end: number,
  order?: Int32Array,
): MatrixChunk {
  const { offsets, height, format } = slicing;
  const rows = Math.min(end * height, matrix.csr.rows) - first * height;
  const count = offsets[end] - offsets[first];
  const starts = new Uint32Array(end - first + 1 + (order ? rows : 0));
  if (order) starts.set(order.subarray(first * height, end * height), end - first + 1);
  for (let i = 0; i <= end - first; i++) starts[i] = (offsets[first + i] - offsets[first]) / 4;
  const buffers = chunkBuffers(matrix, starts, count, {
    indices: () => slicing.fill(first, end).indices,
    values: () => gather(slicing.A.values, slicing.fill(first, end).sources),
  });
  if (format === 'blocks') buffers.indices.size = roundUp((4 * count) / 9, 64);
  if (format === 'diagonals') buffers.indices.size = roundUp(Math.max(1, count), 64);
  const sources = (): Int32Array<ArrayBuffer> => {
    const numbered = {
      ...hostEntries(matrix),
      values: { re: Float64Array.from(hostEntries(matrix).colIdx, (_, k) => k) },
    };
    const { re } = (order ? pick(numbered, order, indexRange(0, numbered.cols)) : numbered).values;
    return Int32Array.from(slicing.fill(first, end).sources, (k) => (k < 0 ? k : re[k]));
  };
  return {
    sources,
    firstRow: first * height,
    rows,
    items: Math.ceil(rows / (format === 'blocks' ? 12 : 4)),
    ...buffers,
  };
}

function chunkBuffers(
  { label, csr, precise }: StoredMatrix,
  starts: Uint32Array<ArrayBuffer>,
  count: number,
  contents: { indices: () => Int32Array<ArrayBuffer>; values: () => Numbers },
): Pick<MatrixChunk, 'starts' | 'indices' | 'entries' | 'lowParts'> {
  const format = { complex: Boolean(hostEntries({ csr }).values.im), pair: false };
  const bytes = count * (format.complex ? 8 : 4);
  const lowParts = (): Float32Array<ArrayBuffer> =>
    encode(mapPlanes(contents.values(), roundingErrors), format);
  return {
    starts: storageBuffer(`${label} row starts`, starts.byteLength, () => starts),
    indices: storageBuffer(`${label} columns`, 4 * count, contents.indices),
    entries: storageBuffer(`${label} entries`, bytes, () => encode(contents.values(), format)),
    lowParts: precise ? storageBuffer(`${label} low parts`, bytes, lowParts) : undefined,
  };
}

function roundingErrors(values: Float64Array): Float64Array {
  const errors = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) errors[i] = values[i] - Math.fround(values[i]);
  return errors;
}
