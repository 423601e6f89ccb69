// NumPy's .npy arrays, and the .npz archives of numpy.savez and scipy.sparse.save_npz.
import { show } from '../errors.js';
import { fromTriplets } from '../matrix/assemble.js';
import { type Csr, transpose } from '../matrix/csr.js';
import { deinterleave, gather, magnitude, type Numbers } from '../matrix/numbers.js';
import { filterEntries, indexRange } from '../matrix/rearrange.js';
import { coo, parseCsr } from '../matrix/sparse-matrix.js';
import { parseValues, toVector } from '../matrix/values.js';
import { type Member, viewOf } from './archives.js';
import { checkCount, checkDimension } from './limits.js';
import { fileError } from './text.js';
import { kindOf, type Variable } from './variables.js';

interface NumpyArray {
  readonly shape: number[];
  readonly columnMajor: boolean;
  readonly values: Numbers;
}

type Getter = (view: DataView, at: number, littleEndian: boolean) => number;

const GETTERS: Record<string, Getter> = {
  f8: (view, at, little) => view.getFloat64(at, little),
  f4: (view, at, little) => view.getFloat32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  b1: (view, at) => view.getUint8(at),
};

function splitHeader(bytes: Uint8Array): { header: string; data: Uint8Array } {
  const start = bytes[6] === 1 ? 10 : 12;
  const end =
    start + (bytes[6] === 1 ? viewOf(bytes).getUint16(8, true) : viewOf(bytes).getUint32(8, true));
  return {
    header: new TextDecoder().decode(bytes.subarray(start, end)),
    data: bytes.subarray(end),
  };
}

const shapeIn = (header: string): number[] | undefined =>
  /'shape':\s*\(([\d\s,L]*)\)/
    .exec(header)?.[1]
    .split(',')
    .filter((size) => size.trim())
    .map((size) => parseInt(size));

function readArray(bytes: Uint8Array, where: string): NumpyArray {
  const { header, data } = splitHeader(bytes);
  const type = /'descr':\s*'([<>|=])([a-z])(\d+)'/.exec(header);
  const dimensions = shapeIn(header);
  const complex = type?.[2] === 'c';
  const width = Number(type?.[3]) / (complex ? 2 : 1);
  const get = GETTERS[`${complex ? 'f' : type?.[2]}${width}`];
  if (/'descr':\s*'\|O'/.test(header))
    throw fileError(
      `${where} is a pickled Python object. Save a sparse matrix with scipy.sparse.save_npz.`,
    );
  if (!type || !dimensions || !get)
    throw fileError(
      `${where} is not an array of integers, floats or complex numbers: its header is ${show(header.trim())}.`,
    );
  const shape = dimensions.map((size) => checkDimension(size, where));
  const count =
    checkCount(
      shape.reduce((a, b) => a * b, 1),
      where,
    ) * (complex ? 2 : 1);
  if (count * width !== data.length)
    throw fileError(
      `${where} has ${data.length} bytes of data, but its header promises ${count * width}.`,
    );
  const [view, parts] = [viewOf(data), new Float64Array(count)];
  for (let i = 0; i < count; i++) parts[i] = get(view, i * width, type[1] !== '>');
  const values = parseValues(
    toVector(complex ? deinterleave(parts) : { re: parts }),
    `${where}: data`,
    'invalid-file',
  );
  return { shape, columnMajor: /'fortran_order':\s*True/.test(header), values };
}

/** An array of one dimension is a column. */
export function readNpy(bytes: Uint8Array, where: string = 'The .npy file'): Csr {
  const { shape, columnMajor, values } = readArray(bytes, where);
  if (shape.length > 2)
    throw fileError(`${where} has ${shape.length} dimensions; a matrix has two.`);
  const [rows = 1, cols = 1] = shape;
  const all = indexRange(0, rows * cols);
  const rowIdx = all.map((k) => (columnMajor ? k % rows : Math.floor(k / cols)));
  const colIdx = all.map((k) => (columnMajor ? Math.floor(k / rows) : k % cols));
  return withoutZeros(fromTriplets({ rows, cols, rowIdx, colIdx, values }));
}

function withoutZeros(A: Csr): Csr {
  return filterEntries(A, (_, __, k) => magnitude(A.values, k) > 0);
}

/** The arrays that together are a sparse matrix, under SciPy's names for them. */
const SPARSE_PARTS = 'format shape data indptr indices row col offsets _is_array'.split(' ');

/** The arrays by name. The parts of a sparse matrix may share a prefix, as in `A_data`, which then names it. */
export async function readNpz(members: readonly Member[]): Promise<Map<string, Variable>> {
  const arrays = new Map<string, Uint8Array>();
  for (const member of members)
    if (member.name.endsWith('.npy'))
      arrays.set(member.name.replace(/^.*\/|\.npy$/g, ''), await member.read());
  const variables = new Map<string, Variable>();
  for (const name of arrays.keys()) {
    const prefix = /^(.*)(format|indptr|row)$/.exec(name)?.[1];
    if (prefix === undefined || !arrays.has(`${prefix}data`)) continue;
    const parts = new Map(SPARSE_PARTS.map((part) => [part, arrays.get(prefix + part)]));
    for (const part of SPARSE_PARTS) arrays.delete(prefix + part);
    variables.set(prefix.replace(/[_.]$/, '') || 'A', {
      kind: 'matrix',
      read: () => readSparse(parts),
    });
  }
  for (const [name, bytes] of arrays) {
    const { header } = splitHeader(bytes);
    const [rows = 1, cols = 1, ...more] = shapeIn(header) ?? [];
    // Text and arrays of more dimensions are taken only if they are asked for, to say what is wrong.
    const usable = more.length === 0 && /'descr':\s*'.[biufc]/.test(header);
    variables.set(name, {
      kind: usable ? kindOf(rows, cols) : 'other',
      read: () => readNpy(bytes, `The array ${name}`),
    });
  }
  return variables;
}

function readSparse(parts: ReadonlyMap<string, Uint8Array | undefined>): Csr {
  const array = (name: string): NumpyArray => {
    const bytes = parts.get(name);
    if (!bytes) throw fileError(`The .npz file lacks the array ${name}.`);
    return readArray(bytes, `The array ${name}`);
  };
  const indices = (name: string): Float64Array => array(name).values.re;
  const [rows, cols] = Array.from(indices('shape'), (size) =>
    checkDimension(size, 'The .npz file'),
  );
  const data = array('data');
  const values = toVector(data.values);
  const compressed = (lines: number, length: number): Csr =>
    parseCsr({
      rows: lines,
      cols: length,
      rowPtr: indices('indptr'),
      colIdx: indices('indices'),
      values,
    });
  const formatOf = (declared: Uint8Array | undefined): string => {
    if (declared) return new TextDecoder().decode(splitHeader(declared).data).replaceAll('\0', '');
    if (!parts.get('indptr')) return 'coo';
    return indices('indptr').length === rows + 1 ? 'csr' : 'csc';
  };
  const format = formatOf(parts.get('format'));
  switch (format) {
    case 'csr':
      return compressed(rows, cols);
    case 'csc':
      return transpose(compressed(cols, rows));
    case 'coo':
      return parseCsr(coo({ rows, cols, rowIdx: indices('row'), colIdx: indices('col'), values }));
    case 'dia':
      return fromDiagonals(rows, cols, indices('offsets'), data);
    case 'bsr':
      return fromBlocks(rows, cols, indices('indptr'), indices('indices'), data);
    default:
      throw fileError(
        `The .npz file has the format ${show(format)}, not csr, csc, coo, dia or bsr.`,
      );
  }
}

function fromDiagonals(
  rows: number,
  cols: number,
  offsets: Float64Array,
  { shape, values, columnMajor }: NumpyArray,
): Csr {
  if (shape.length !== 2 || shape[0] !== offsets.length)
    throw fileError('The .npz file has not one offset for each diagonal.');
  const colOf = (k: number): number => (columnMajor ? Math.floor(k / shape[0]) : k % shape[1]);
  const rowOf = (k: number): number =>
    colOf(k) - offsets[columnMajor ? k % shape[0] : Math.floor(k / shape[1])];
  const inside = indexRange(0, values.re.length).filter(
    (k) => rowOf(k) >= 0 && rowOf(k) < rows && colOf(k) < cols,
  );
  return withoutZeros(
    fromTriplets({
      rows,
      cols,
      rowIdx: inside.map(rowOf),
      colIdx: inside.map(colOf),
      values: gather(values, inside),
    }),
  );
}

function fromBlocks(
  rows: number,
  cols: number,
  rowPtr: Float64Array,
  colIdx: Float64Array,
  { shape, values, columnMajor }: NumpyArray,
): Csr {
  if (shape.length !== 3 || columnMajor)
    throw fileError('The blocks in the .npz file are not an array of three dimensions in C order.');
  const [count, height, width] = shape;
  // Checks the block pattern.
  parseCsr({
    rows: rows / height,
    cols: cols / width,
    rowPtr,
    colIdx,
    values: new Float64Array(count),
  });
  const blockRows = new Int32Array(count);
  for (let row = 0; row + 1 < rowPtr.length; row++)
    blockRows.fill(row, rowPtr[row], rowPtr[row + 1]);
  const all = indexRange(0, values.re.length);
  const block = (k: number): number => Math.floor(k / (height * width));
  const rowIdx = all.map((k) => blockRows[block(k)] * height + (Math.floor(k / width) % height));
  return fromTriplets({
    rows,
    cols,
    rowIdx,
    colIdx: all.map((k) => colIdx[block(k)] * width + (k % width)),
    values,
  });
}
