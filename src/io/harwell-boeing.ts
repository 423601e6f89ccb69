// Reads assembled Harwell-Boeing (Duff, Grimes and Lewis 1989) and Rutherford-Boeing files.
import { show } from '../errors.js';
import { type Csr, multiply, transpose } from '../matrix/csr.js';
import { dense } from '../matrix/dense-input.js';
import { deinterleave, type Numbers, view } from '../matrix/numbers.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import { toVector } from '../matrix/values.js';
import { EntryList, type Symmetry } from './entry-list.js';
import { type FortranFormat, parseFormat, readFields } from './fortran.js';
import { checkCount, checkDimension, checkFilled } from './limits.js';
import { Scanner } from './text.js';

const TYPE_LINE = /^\s*([RCPIQ])([SUHZR])([AE])\s+(\d+)\s+(\d+)\s+(\d+)/i;
const SYMMETRY: Record<string, Symmetry> = { S: 'symmetric', H: 'hermitian', Z: 'skew-symmetric' };

function readHeaderLines(scanner: Scanner): { cards: string; type: RegExpExecArray } | undefined {
  // The title may be blank, and blank lines are skipped.
  let cards = scanner.wholeLine();
  for (let line = 0; line < 2; line++) {
    const next = scanner.wholeLine();
    const type = TYPE_LINE.exec(next ?? '');
    if (type && cards && /^[\d\s]+$/.test(cards)) return { cards, type };
    cards = next;
  }
  return undefined;
}

export function isHarwellBoeing(text: Uint8Array): boolean {
  return readHeaderLines(new Scanner(text.subarray(0, 1024))) !== undefined;
}

export function readHarwellBoeing(text: Uint8Array): { matrix: Csr; rightHandSides: Numbers[] } {
  const scanner = new Scanner(text);
  const { cards, type } = readHeaderLines(scanner)!;
  const [field, structure, form] = type.slice(1, 4).map((letter) => letter.toUpperCase());
  if (form === 'E')
    throw scanner.error('the matrix is given by finite elements. Assemble it first.');
  const [rows, cols] = [4, 5].map((group) => checkDimension(Number(type[group]), scanner.where));
  const entries = checkCount(Number(type[6]), scanner.where);
  const symmetry = SYMMETRY[structure] ?? 'general';
  if (symmetry !== 'general' && rows !== cols)
    throw scanner.error(`a ${symmetry} matrix cannot be ${rows} by ${cols}.`);

  const pattern = field === 'P' || field === 'Q';
  const hasRhs = Number(cards.trim().split(/\s+/)[4]) > 0;
  const formats = readFormats(scanner, 2 + Number(!pattern) + Number(hasRhs));
  const rhsLine = hasRhs ? (scanner.wholeLine() ?? '') : undefined;
  const rhs = rhsLine === undefined ? undefined : /^\s*([FM])\D*(\d+)\s*(\d*)/i.exec(rhsLine);
  if (rhs === null)
    throw scanner.error(
      `expected the type and number of right-hand sides, but found ${show(rhsLine)}.`,
    );

  const complex = field === 'C';
  const header = { scanner, formats, rows, complex };
  const matrix = readColumns(header, cols, entries, symmetry, pattern ? undefined : formats[2]);
  if (!rhs) return { matrix, rightHandSides: [] };
  const [format, count] = [formats[formats.length - 1], checkCount(Number(rhs[2]), scanner.where)];
  if (rhs[1].toUpperCase() === 'F') {
    const all = readValues(header, format, rows * count, 'right-hand side values');
    return {
      matrix,
      rightHandSides: Array.from({ length: rows && count }, (_, j) =>
        view(all, j * rows, (j + 1) * rows),
      ),
    };
  }
  const sparse = readColumns(
    header,
    count,
    checkCount(Number(rhs[3]), scanner.where),
    'general',
    format,
  );
  checkCount(rows * count, scanner.where);
  const unit = (j: number): Numbers => ({
    re: Float64Array.from({ length: count }, (_, i) => Number(i === j)),
  });
  return {
    matrix,
    rightHandSides: Array.from({ length: count }, (_, j) => multiply(sparse, unit(j))),
  };
}

/** The second line of a file of vectors: their role, side, storage, case, field and sizes. */
const VECTORS_LINE =
  /^\s*(ord|rhs|sln|est|[es]v[lc]|sb[vmp]|ipt|icv|lvl|geo|avl)[lrs ]?([sde ]?) .{0,9}?\b([rcip]) +(\d+) +(\d+) *(\d*)\s*$/i;

function readVectorsLine(scanner: Scanner): RegExpExecArray | null {
  // The title may be blank.
  const match = (): RegExpExecArray | null => VECTORS_LINE.exec(scanner.wholeLine() ?? '');
  return match() ?? match();
}

export function isRutherfordBoeingVectors(text: Uint8Array): boolean {
  return readVectorsLine(new Scanner(text.subarray(0, 1024))) !== null;
}

/** Rutherford-Boeing keeps right-hand sides, solutions and the like in files of their own. Each becomes a column. */
export function readRutherfordBoeingVectors(text: Uint8Array): Csr {
  const scanner = new Scanner(text);
  const [role, storage, field, ...sizes] = readVectorsLine(scanner)!
    .slice(1)
    .map((word) => word.toLowerCase());
  if (storage === 'e')
    throw scanner.error(
      'these Rutherford-Boeing vectors are given by finite elements. Assemble them first.',
    );
  const [rows, cols] = [0, 1].map((k) => checkDimension(Number(sizes[k]), scanner.where));
  const pattern = role === 'ipt' || role === 'icv' || field === 'p';
  const sparse = pattern || storage === 's';
  const formats = readFormats(scanner, sparse ? 3 - Number(pattern) : 1);
  const header = { scanner, formats, rows, complex: field === 'c' };
  const entries = checkCount(sparse ? Number(sizes[2]) : rows * cols, scanner.where);
  if (sparse)
    return readColumns(header, cols, entries, 'general', pattern ? undefined : formats[2]);
  checkFilled(rows, cols, entries);
  const values = toVector(readValues(header, formats[0], entries, 'values'));
  return transpose(parseCsr(dense({ rows: cols, cols: rows, values })));
}

function readFormats(scanner: Scanner, needed: number): FortranFormat[] {
  const formats = (scanner.wholeLine()?.match(/\((?:[^()]|\([^()]*\))*\)/g) ?? []).map((one) =>
    parseFormat(one, scanner),
  );
  if (formats.length < needed)
    throw scanner.error(`expected ${needed} Fortran formats, but found ${formats.length}.`);
  return formats;
}

interface Header {
  readonly scanner: Scanner;
  readonly formats: readonly FortranFormat[];
  readonly rows: number;
  readonly complex: boolean;
}

function readValues(
  { scanner, complex }: Header,
  format: FortranFormat,
  count: number,
  what: string,
): Numbers {
  const values = readFields(scanner, format, complex ? 2 * count : count, what);
  return complex ? deinterleave(values) : { re: values };
}

function readColumns(
  header: Header,
  cols: number,
  entries: number,
  symmetry: Symmetry,
  valueFormat: FortranFormat | undefined,
): Csr {
  const { scanner, formats, rows, complex } = header;
  const starts = readFields(
    scanner,
    formats[0],
    cols + 1,
    'column pointers',
    (value, index, earlier) => {
      const least = index === cols ? entries + 1 : (earlier[index - 1] ?? 1);
      const most = index === 0 ? 1 : entries + 1;
      return value >= least && value <= most && Number.isInteger(value)
        ? undefined
        : `${value} is not from ${least} to ${most}`;
    },
  );
  const indices = readFields(scanner, formats[1], entries, 'row indices', (value) =>
    value >= 1 && value <= rows && Number.isInteger(value)
      ? undefined
      : `${value} is not from 1 to ${rows}; indices start at 1`,
  );
  const values = valueFormat && readValues(header, valueFormat, entries, 'values');
  const list = new EntryList(symmetry, complex, entries, (cause) => scanner.error(cause));
  for (let col = 0; col < cols; col++) {
    for (let k = starts[col] - 1; k < starts[col + 1] - 1; k++) {
      list.add(indices[k] - 1, col, values?.re[k] ?? 1, values?.im?.[k] ?? 0);
    }
  }
  return list.assemble(rows, cols);
}
