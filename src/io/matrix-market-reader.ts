// Reads the Matrix Market format (Boisvert, Pozo and Remington 1996).
import { show } from '../errors.js';
import type { Csr } from '../matrix/csr.js';
import { EntryList, SYMMETRIES, type Symmetry } from './entry-list.js';
import { checkCount, checkDimension } from './limits.js';
import { fileError, Scanner } from './text.js';

const FORMATS = ['coordinate', 'array'] as const;
const FIELDS = ['real', 'double', 'integer', 'unsigned-integer', 'complex', 'pattern'] as const;

interface Header {
  format: (typeof FORMATS)[number];
  field: (typeof FIELDS)[number];
  symmetry: Symmetry;
  rows: number;
  cols: number;
  entries: number;
}

export function readMatrixMarket(bytes: Uint8Array): Csr {
  const scanner = new Scanner(bytes);
  const { format, field, symmetry, rows, cols, entries } = readHeader(scanner);
  // A header cannot make us allocate for more entries than the file could hold.
  const possible = Math.min(entries, Math.ceil(scanner.remainingBytes / 2));
  const list = new EntryList(symmetry, field === 'complex', possible, (cause) =>
    scanner.error(cause),
  );
  const [sparse, lineContents] = [format === 'coordinate', `one ${format} ${field} entry`];
  const topRow = (col: number): number =>
    symmetry === 'general' ? 0 : col + Number(symmetry === 'skew-symmetric');
  for (let k = 0, col = 0, row = topRow(0); k < entries; k++) {
    if (!scanner.nextLine()) {
      throw scanner.error(
        `the file ends after ${k} of the ${entries} entries that its header promises.`,
      );
    }
    if (sparse) {
      row = readIndex(scanner, 'row index', rows);
      col = readIndex(scanner, 'column index', cols);
    }
    const re = field === 'pattern' ? 1 : scanner.number('value');
    const im = field === 'complex' ? scanner.number('imaginary part') : 0;
    scanner.endLine(lineContents);
    list.add(row, col, re, im);
    if (!sparse && ++row === rows) row = topRow(++col);
  }
  if (scanner.nextLine())
    throw scanner.error(`there are more than the ${entries} entries that the header promises.`);
  return list.assemble(rows, cols);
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
  const rows = checkDimension(scanner.number('number of rows'), scanner.where);
  const cols = checkDimension(scanner.number('number of columns'), scanner.where);
  if (symmetry !== 'general' && rows !== cols) {
    throw scanner.error(`a ${symmetry} matrix must be square, but this one is ${rows} by ${cols}.`);
  }
  const triangle = (rows * (symmetry === 'skew-symmetric' ? rows - 1 : rows + 1)) / 2;
  const dense = symmetry === 'general' ? rows * cols : triangle;
  const entries = checkCount(
    format === 'array' ? dense : scanner.number('number of entries'),
    scanner.where,
  );
  scanner.endLine(format === 'array' ? 'rows and columns' : 'rows, columns and entries');
  return { format, field, symmetry, rows, cols, entries };
}

function readIndex(scanner: Scanner, what: string, highest: number): number {
  const index = scanner.number(what);
  if (index >= 1 && index <= highest && Number.isInteger(index)) return index - 1;
  throw scanner.error(
    `the ${what} ${index} is not an integer from 1 to ${highest}; indices start at 1.`,
  );
}
