// PETSc's binary format: big-endian matrices and vectors, one after another.
import type { Csr } from '../matrix/csr.js';
import { deinterleave, type Numbers } from '../matrix/numbers.js';
import { isSparseMatrix, parseCsr, type SparseMatrix } from '../matrix/sparse-matrix.js';
import { parseValues, toVector, type Values } from '../matrix/values.js';
import { viewOf } from './archives.js';
import { checkCount, checkDimension } from './limits.js';
import { fileError } from './text.js';

const [MATRIX, VECTOR] = [1211216, 1211214];
const WHERE = 'The PETSc file';

/** 4 or 8 if an object starts at `offset`. */
function integerWidth(bytes: Uint8Array, offset: number): number | undefined {
  const word = (at: number): number => (at + 4 <= bytes.length ? viewOf(bytes).getInt32(at) : NaN);
  if ([MATRIX, VECTOR].includes(word(offset))) return 4;
  return word(offset) === 0 && [MATRIX, VECTOR].includes(word(offset + 4)) ? 8 : undefined;
}

export const isPetsc = (bytes: Uint8Array): boolean => integerWidth(bytes, 0) !== undefined;

export function readPetsc(bytes: Uint8Array): { matrices: Csr[]; vectors: Numbers[] } {
  const view = viewOf(bytes);
  const width = integerWidth(bytes, 0)!;
  let at = 0;
  const take = (count: number, size: number, get: (offset: number) => number): Float64Array => {
    if (at + count * size > bytes.length)
      throw fileError(
        `${WHERE} is cut short: it ends at byte ${bytes.length}, not ${at + count * size}.`,
      );
    const values = new Float64Array(count);
    for (let i = 0; i < count; i++, at += size) values[i] = get(at);
    return values;
  };
  const integers = (count: number): Float64Array =>
    take(count, width, (offset) =>
      width === 4 ? view.getInt32(offset) : Number(view.getBigInt64(offset)),
    );
  // The file does not say whether it is complex; where the next object starts does.
  const scalars = (count: number): Numbers => {
    const endsAt = (end: number): boolean =>
      end === bytes.length || integerWidth(bytes, end) === width;
    const complex = !endsAt(at + 8 * count) && endsAt(at + 16 * count);
    const parts = take(complex ? 2 * count : count, 8, (offset) => view.getFloat64(offset));
    return parseValues(
      toVector(complex ? deinterleave(parts) : { re: parts }),
      `${WHERE}: values`,
      'invalid-file',
    );
  };

  const [matrices, vectors]: [Csr[], Numbers[]] = [[], []];
  while (at < bytes.length) {
    if (integerWidth(bytes, at) !== width)
      throw fileError(
        `${WHERE} has neither a matrix nor a vector in double precision at byte ${at}.`,
      );
    const [kind, size] = integers(2);
    const rows = checkDimension(size, WHERE);
    if (kind === VECTOR) {
      vectors.push(scalars(rows));
      continue;
    }
    const [columns, count] = integers(2);
    if (count === -1) throw fileError(`${WHERE} holds a dense matrix. Convert it to AIJ first.`);
    const [cols, entries, lengths] = [
      checkDimension(columns, WHERE),
      checkCount(count, WHERE),
      integers(rows),
    ];
    const rowPtr = new Float64Array(rows + 1);
    lengths.forEach((length, row) => (rowPtr[row + 1] = rowPtr[row] + length));
    matrices.push(
      parseCsr({
        rows,
        cols,
        rowPtr,
        colIdx: integers(entries),
        values: toVector(scalars(entries)),
      }),
    );
  }
  return { matrices, vectors };
}

/**
 * Returns the bytes of a PETSc binary file that holds the given matrices and vectors in order, with
 * 32-bit indices. If any is complex, all are written so, and the file needs a complex build of PETSc.
 */
export function writePetsc(...objects: readonly (SparseMatrix | Values)[]): Uint8Array {
  const parts = objects.map((object) => {
    if (!isSparseMatrix(object)) {
      const values = parseValues(object, 'vector', 'invalid-vector');
      return { integers: [Int32Array.of(VECTOR, values.re.length)], values };
    }
    const { rows, cols, rowPtr, colIdx, values } = parseCsr(object);
    const lengths = rowPtr.slice(1).map((end, row) => end - rowPtr[row]);
    return {
      integers: [Int32Array.of(MATRIX, rows, cols, colIdx.length), lengths, colIdx],
      values,
    };
  });
  const complex = parts.some(({ values }) => values.im);
  const sizes = parts.flatMap(({ integers, values }) => [
    ...integers.map(({ byteLength }) => byteLength),
    values.re.length * (complex ? 16 : 8),
  ]);
  const bytes = new Uint8Array(sizes.reduce((a, b) => a + b, 0));
  const view = viewOf(bytes);
  let at = 0;
  for (const { integers, values } of parts) {
    for (const array of integers)
      for (let i = 0; i < array.length; i++, at += 4) view.setInt32(at, array[i]);
    for (let i = 0; i < values.re.length; i++, at += complex ? 16 : 8) {
      view.setFloat64(at, values.re[i]);
      if (values.im) view.setFloat64(at + 8, values.im[i]);
    }
  }
  return bytes;
}
