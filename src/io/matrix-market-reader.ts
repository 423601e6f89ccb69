// Reads the Matrix Market format (Boisvert, Pozo and Remington 1996).
import { KrylovError, show } from '../errors.js';
import { fromTriplets } from '../matrix/assemble.js';
import type { Csr } from '../matrix/csr.js';
import { type Numbers, view, zeros } from '../matrix/numbers.js';
import { MAX_DIMENSION, requireFiniteSums } from '../matrix/sparse-matrix.js';
import { fileError, Scanner } from './text.js';

const FORMATS = ['coordinate', 'array'] as const;
const FIELDS = ['real', 'double', 'integer', 'complex', 'pattern'] as const;
const SYMMETRIES = ['general', 'symmetric', 'skew-symmetric', 'hermitian'] as const;

interface Header {
  format: (typeof FORMATS)[number];
  field: (typeof FIELDS)[number];
  symmetry: (typeof SYMMETRIES)[number];
  rows: number;
  cols: number;
  entries: number;
}

export function readMatrixMarket(bytes: Uint8Array): Csr {
  const scanner = new Scanner(bytes);
  const header = readHeader(scanner);
  const list = new EntryList(header, scanner);
  const { format, symmetry, rows, cols, entries } = header;
  const topRow = (col: number): number =>
    symmetry === 'general' ? 0 : col + Number(symmetry === 'skew-symmetric');
  for (let k = 0, col = 0, row = topRow(0); k < entries; k++) {
    if (!scanner.nextLine()) {
      throw scanner.error(
        `the file ends after ${k} of the ${entries} entries that its header promises.`,
      );
    }
    if (format === 'coordinate') {
      list.read(readIndex(scanner, 'row index', rows), readIndex(scanner, 'column index', cols));
    } else {
      list.read(row, col);
      if (++row === rows) row = topRow(++col);
    }
  }
  if (scanner.nextLine())
    throw scanner.error(`there are more than the ${entries} entries that the header promises.`);
  return list.assemble();
}

function readHeader(scanner: Scanner): Header {
  if (!scanner.nextLine(false)) throw fileError('The file is empty.');
  const banner = scanner.restOfLine();
  const words = banner.toLowerCase().split(/\s+/);
  if (!/^%%?matrixmarket$/.test(words[0]) || words[1] !== 'matrix') {
    throw scanner.error(
      `expected a banner such as "%%MatrixMarket matrix coordinate real general", but found ${show(banner)}.`,
    );
  }
  const word = <T extends string>(index: number, what: string, choices: readonly T[]): T => {
    const found = choices.find((choice) => choice === words[index]);
    if (found) return found;
    throw scanner.error(
      `the banner's ${what} is ${show(words[index] ?? '')}, not one of ${choices.join(', ')}.`,
    );
  };
  const format = word(2, 'format', FORMATS);
  const field = word(3, 'field', FIELDS);
  const symmetry = word(4, 'symmetry', SYMMETRIES);
  if (format === 'array' && field === 'pattern')
    throw scanner.error('an array cannot be a pattern.');

  if (!scanner.nextLine()) throw scanner.error('the file ends before its size line.');
  const rows = readCount(scanner, 'number of rows', MAX_DIMENSION);
  const cols = readCount(scanner, 'number of columns', MAX_DIMENSION);
  if (symmetry !== 'general' && rows !== cols) {
    throw scanner.error(`a ${symmetry} matrix must be square, but this one is ${rows} by ${cols}.`);
  }
  const triangle = (rows * (symmetry === 'skew-symmetric' ? rows - 1 : rows + 1)) / 2;
  const dense = symmetry === 'general' ? rows * cols : triangle;
  const entries = format === 'array' ? dense : readCount(scanner, 'number of entries', 2 ** 30);
  scanner.endLine(format === 'array' ? 'rows and columns' : 'rows, columns and entries');
  return { format, field, symmetry, rows, cols, entries };
}

function readCount(scanner: Scanner, what: string, limit: number): number {
  const count = scanner.number(what);
  if (!Number.isInteger(count) || count < 0)
    throw scanner.error(`the ${what} is ${count}, not a count.`);
  if (count <= limit) return count;
  throw new KrylovError(
    'too-large',
    `Line ${scanner.line}: the ${what} is ${count}; the limit is ${limit}.`,
  );
}

function readIndex(scanner: Scanner, what: string, highest: number): number {
  const index = scanner.number(what);
  if (index >= 1 && index <= highest && Number.isInteger(index)) return index - 1;
  throw scanner.error(
    `the ${what} ${index} is not an integer from 1 to ${highest}; indices start at 1.`,
  );
}

/** Entries as they are read, with the mirrored half filled in. */
class EntryList {
  private readonly rowIdx: Int32Array;
  private readonly colIdx: Int32Array;
  private readonly values: Numbers;
  private readonly lineContents: string;
  private count = 0;
  /** -1 or 1 once an entry above or below the diagonal has been seen. */
  private triangle = 0;

  constructor(
    private readonly header: Header,
    private readonly scanner: Scanner,
  ) {
    // A header cannot make us allocate more than the file could hold.
    const possible = Math.min(header.entries, Math.ceil(scanner.remainingBytes / 2));
    const capacity = header.symmetry === 'general' ? possible : 2 * possible;
    this.rowIdx = new Int32Array(capacity);
    this.colIdx = new Int32Array(capacity);
    this.values = zeros(capacity, header.field === 'complex');
    this.lineContents = `one ${header.format} ${header.field} entry`;
  }

  read(row: number, col: number): void {
    const { scanner } = this;
    const { format, field, symmetry } = this.header;
    const re = field === 'pattern' ? 1 : scanner.number('value');
    const im = field === 'complex' ? scanner.number('imaginary part') : 0;
    scanner.endLine(this.lineContents);
    if (format === 'array' && re === 0 && im === 0) return;
    this.add(row, col, re, im);
    if (symmetry === 'general') return;
    if (row === col) {
      if (
        symmetry === 'skew-symmetric' ? re !== 0 || im !== 0 : symmetry === 'hermitian' && im !== 0
      ) {
        throw scanner.error(`a ${symmetry} matrix cannot have this entry on its diagonal.`);
      }
      return;
    }
    const side = Math.sign(row - col);
    if (this.triangle === -side) {
      throw scanner.error(
        `a ${symmetry} file must hold one triangle only. If this one holds both, make its banner say general.`,
      );
    }
    this.triangle = side;
    this.add(
      col,
      row,
      symmetry === 'skew-symmetric' ? -re : re,
      symmetry === 'symmetric' ? im : -im,
    );
  }

  assemble(): Csr {
    const { count, header } = this;
    const [rowIdx, colIdx] = [this.rowIdx.subarray(0, count), this.colIdx.subarray(0, count)];
    return requireFiniteSums(
      fromTriplets({ ...header, rowIdx, colIdx, values: view(this.values, 0, count) }),
    );
  }

  private add(row: number, col: number, re: number, im: number): void {
    this.rowIdx[this.count] = row;
    this.colIdx[this.count] = col;
    this.values.re[this.count] = re;
    if (this.values.im) this.values.im[this.count] = im;
    this.count++;
  }
}
