// MATLAB's level 5 files, which `save -v7`, Octave, SciPy and the SuiteSparse collection write.
import { type Csr, transpose } from '../matrix/csr.js';
import { dense } from '../matrix/dense-input.js';
import { type Numbers, view } from '../matrix/numbers.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import { toVector } from '../matrix/values.js';
import { inflate, startsWith, viewOf } from './archives.js';
import { checkDimension, checkFilled, MAX_UNPACKED_BYTES } from './limits.js';
import { fileError } from './text.js';
import { kindOf, type Variable } from './variables.js';

const HEADER_BYTES = 128;
const TYPE = { uint8: 2, matrix: 14, compressed: 15 };
const CLASS = { structure: 2, sparse: 5, firstNumeric: 6, lastNumeric: 15 };
const FLAG = { logical: 0x200, complex: 0x800 };
const MAX_DEPTH = 8;
const GETTERS = {
  1: ['getInt8', 1],
  2: ['getUint8', 1],
  3: ['getInt16', 2],
  4: ['getUint16', 2],
  5: ['getInt32', 4],
  6: ['getUint32', 4],
  7: ['getFloat32', 4],
  9: ['getFloat64', 8],
  12: ['getBigInt64', 8],
  13: ['getBigUint64', 8],
} as const;

interface Element {
  readonly type: number;
  readonly bytes: Uint8Array;
}

/** The numeric variables, and those in structures, by name. */
export async function readMatlab(bytes: Uint8Array): Promise<Map<string, Variable>> {
  if (startsWith(bytes, 'MATLAB 7.3'))
    throw fileError("This is a MATLAB 7.3 file, which is HDF5 inside. Save it again with '-v7'.");
  if (bytes.length < HEADER_BYTES) throw fileError('The MATLAB file is cut short.');
  const reader = new Reader(startsWith(bytes, 'IM', HEADER_BYTES - 2));
  for (const element of reader.elements(bytes.subarray(HEADER_BYTES))) {
    const inner =
      element.type === TYPE.compressed
        ? reader.elements(await inflate(element.bytes, 'deflate', MAX_UNPACKED_BYTES))
        : [element];
    for (const variable of inner) reader.add(variable, undefined, 0);
  }
  return reader.variables;
}

class Reader {
  readonly variables = new Map<string, Variable>();

  constructor(private readonly littleEndian: boolean) {}

  elements(bytes: Uint8Array): Element[] {
    const [data, found]: [DataView, Element[]] = [viewOf(bytes), []];
    for (let at = 0; at < bytes.length;) {
      const tag = data.getUint32(at, this.littleEndian);
      // Up to four bytes share their eight with the tag.
      const small = tag >>> 16;
      const [type, start, length] = small
        ? [tag & 0xffff, at + 4, small]
        : [tag, at + 8, data.getUint32(at + 4, this.littleEndian)];
      if (start + length > bytes.length)
        throw fileError('The MATLAB file is damaged or cut short.');
      found.push({ type, bytes: bytes.subarray(start, start + length) });
      at = small ? at + 8 : start + (type === TYPE.compressed ? length : 8 * Math.ceil(length / 8));
    }
    return found;
  }

  add({ type, bytes }: Element, path: string | undefined, depth: number): void {
    if (type !== TYPE.matrix || bytes.length === 0 || depth > MAX_DEPTH) return;
    const [flags, dimensions, label, ...parts] = this.elements(bytes);
    const [word] = this.numbers(flags);
    const kind = word & 0xff;
    if (kind !== CLASS.structure && (kind < CLASS.sparse || kind > CLASS.lastNumeric)) return;
    const shape = this.numbers(dimensions);
    const name = path ?? textOf(label?.bytes);
    // MATLAB keeps the state of function handles and objects in a variable with no name.
    if (shape.length !== 2 || name === '') return;
    const [rows, cols] = shape;
    if (kind === CLASS.structure) {
      if (rows * cols !== 1) return;
      const [width] = this.numbers(parts[0]);
      parts.slice(2).forEach((field, i) => {
        const fieldName = textOf(parts[1].bytes.subarray(i * width, (i + 1) * width));
        this.add(field, `${name}.${fieldName}`, depth + 1);
      });
    } else if (rows * cols !== 0) {
      const read = (): Csr => transpose(this.transposed(word, rows, cols, parts));
      this.variables.set(name, { kind: kindOf(rows, cols), read });
    }
  }

  /** MATLAB stores by columns, which are the rows of the transpose. */
  private transposed(flags: number, rows: number, cols: number, parts: readonly Element[]): Csr {
    const size = {
      rows: checkDimension(cols, 'The MATLAB file'),
      cols: checkDimension(rows, 'The MATLAB file'),
    };
    const valuesOf = (re: Element, im: Element): Numbers => {
      const values = {
        re: this.numbers(re),
        im: flags & FLAG.complex ? this.numbers(im) : undefined,
      };
      checkFilled(rows, cols, values.re.length);
      return values;
    };
    if ((flags & 0xff) !== CLASS.sparse)
      return parseCsr(dense({ ...size, values: toVector(valuesOf(parts[0], parts[1])) }));
    const [indices, rowPtr] = [this.numbers(parts[0]), this.numbers(parts[1])];
    const count = rowPtr[cols];
    // MATLAB tags the values of a sparse logical matrix as doubles, but writes a byte for each.
    const inBytes =
      flags & FLAG.logical && [count, indices.length].includes(parts[2]?.bytes.length);
    const values = valuesOf(inBytes ? { ...parts[2], type: TYPE.uint8 } : parts[2], parts[3]);
    return parseCsr({
      ...size,
      rowPtr,
      colIdx: indices.subarray(0, count),
      values: toVector(view(values, 0, count)),
    });
  }

  private numbers(element: Element | undefined): Float64Array {
    const format = Object.entries(GETTERS).find(([type]) => Number(type) === element?.type);
    if (!element || !format)
      throw fileError('The MATLAB file is damaged: numbers are missing where it promises them.');
    const [[getter, size], data] = [format[1], viewOf(element.bytes)];
    const numbers = new Float64Array(Math.floor(element.bytes.length / size));
    for (let i = 0; i < numbers.length; i++)
      numbers[i] = Number(data[getter](i * size, this.littleEndian));
    return numbers;
  }
}

function textOf(bytes: Uint8Array | undefined): string {
  return new TextDecoder().decode(bytes).split('\0')[0];
}
