// The parts of a text table: how a line splits into fields, and how a field is read as a number.
import { show } from '../errors.js';
import type { Numbers } from '../matrix/numbers.js';
import type { ReadOptions, Wanted } from './options.js';
import { fileError, parseNumber } from './text.js';

export interface Line {
  readonly number: number;
  readonly text: string;
}

/** A line with its fields, of which the empty ones at the end are left out. */
export interface Row extends Line {
  readonly fields: readonly string[];
}

export interface Table {
  readonly rows: number;
  readonly cols: number;
  /** The numbers, row after row. */
  readonly cells: Numbers;
  /** The line of the file that each row is on. */
  readonly lines: readonly number[];
  /** The names of the columns in lower case, if they have any. */
  readonly names: readonly string[] | undefined;
  /** The titles and comments. */
  readonly remarks: readonly string[];
  /** Whether the first row reads 0, 1, … or 1, 2, …, and no option says whether it is a header. */
  readonly numbered: boolean;
}

export const SPREADSHEET_ERROR = /^#(N\/[AD]|NV|[¡¿]?[\p{Lu}_]+(\/0)?[!?])(?=$|[\s,;"|])/u;
export const ENDS_EMPTY = /[,;\t]\s*(""\s*)?$/;
/** A number, or what stands for one that is missing or wrong. It is neither a title nor a name. */
const NUMBER_LIKE =
  /^([+-]?[\d.,]*\d|#|[+-]?(nan|inf|infinity|n\/?a|null|none|missing)$|\(?[+-]?(\.?\d|(nan|inf)[+-]).*j\)?$)/i;
/** The real part, if there is one, and the imaginary part. Old versions of NumPy write "1+-2j". */
const COMPLEX = /^(?:(.*?[\d.])(?:\+(?=-)|(?=[+-])))?([+-]?[\d.,]+(?:[de][+-]?\d+)?)[ij]$/i;
const POWER_OF_TEN = /(?:(\d) ?[×x*·⋅] ?|(?<![\d.]|[\d.] [×x*·⋅]))10([⁺⁻]?[⁰¹²³⁴-⁹]+|\^[+−-]?\d+)/g;

/** Spells numbers in ASCII and without blanks inside: full-width digits, 1.5 × 10³, and 1 + 2im. */
export function plainSpelling(text: string): string {
  return (
    text
      .replace(
        POWER_OF_TEN,
        (_, digit: string = '1', power: string) =>
          `${digit}e${power.normalize('NFKC').replace('^', '')}`,
      )
      // Any other raised, lowered or circled digit must not become a digit of the number before it.
      .replace(/[^\0-\x7f\p{No}]+/gu, (run) => run.normalize('NFKC').replaceAll('−', '-'))
      .replace(/(?<=[\d.])( ?)([+-])\1([\d.]+(?:e[+-]?\d+)?)(?:im|[ij])\b/g, '$2$3j')
  );
}

export function isWord(field: string): boolean {
  return field !== '' && !NUMBER_LIKE.test(field);
}

/** The error for a cell that holds no number. `column` counts from 0. */
export function cellError({ number, fields }: Row, column: number, hint: string = ''): Error {
  const field = fields[column] ?? '';
  const cause =
    field === ''
      ? 'the cell is empty. Write 0 if that is meant.'
      : SPREADSHEET_ERROR.test(field)
        ? `the cell holds the spreadsheet error ${show(field)}.`
        : `${show(field)} is not a finite number.`;
  return fileError(`Line ${number}, column ${column + 1}: ${cause}${hint}`);
}

/** Tells the delimiter from the last lines, which are data. */
export function splitterFor(
  lines: readonly Line[],
  wanted: Wanted,
  { decimal }: ReadOptions,
): (text: string) => string[] {
  const data = lines.filter(({ text }) => !/\p{L}{2}/u.test(text) && /\d/.test(text));
  const sample = (data.length > 0 ? data : labelledLines(lines))
    .slice(-50)
    .map(({ text }) => text.trim().replace(/"[^"]*"/g, '0'));
  const has = (pattern: RegExp): boolean => sample.some((text) => pattern.test(text));
  const commas =
    has(/,/) && decimal !== ',' && !(has(/\d,\d/) && has(/[^,\s]\s+[^,\s]/) && !has(/,\d+,|,\s/));
  const delimiter =
    [';', '|'].find((mark) => sample.some((text) => text.includes(mark))) ??
    (commas && !isDecimalColumn(lines, data, wanted, decimal)
      ? ','
      : has(/\t/) && !has(/\S +[^\s\d]|[\d.] +\d+(\D|$)(?<!\d{3}.?)/)
        ? '\t'
        : undefined);
  const field = new RegExp(
    delimiter
      ? ` *(?:"([^"]*)" *|([^${delimiter}]*))(?:[${delimiter}]|$)`
      : '\\s*(?:"([^"]*)"|(\\S+))',
    'g',
  );
  return (text) => {
    const fields = text.includes('"')
      ? Array.from(text.matchAll(field), ([, quoted, bare]) => quoted ?? bare)
      : delimiter
        ? text.split(delimiter)
        : text.trim().split(/\s+/);
    const cells = fields.map((cell) => cell.trim());
    while (cells.at(-1) === '') cells.pop();
    return cells;
  };
}

/** The lines that end in a number. If the header is parted by commas, blanks in a label part nothing. */
function labelledLines(lines: readonly Line[]): readonly Line[] {
  const endsInNumber = ({ text }: Line): boolean => /\d[\s"|,;]*$/.test(text);
  const header =
    lines[lines.findIndex((line) => endsInNumber(line) && line.text.includes(',')) - 1];
  const found = lines.filter(endsInNumber);
  if (!/^[^;\t]*\p{L}"?,"?\p{L}[^;\t]*$/u.test(header?.text ?? ''))
    return found.length > 0 ? found : lines;
  return found.map(({ number, text }) => ({ number, text: text.replaceAll(' ', '') }));
}

/** "1,5" is one number to some and two to others. */
function isDecimalColumn(
  lines: readonly Line[],
  data: readonly Line[],
  wanted: Wanted,
  decimal: string | undefined,
): boolean {
  if (
    wanted === 'matrix' ||
    decimal ||
    data.length === 0 ||
    !data.every(({ text }) => /^\s*[+-]?\d+(,\d+)?(e[+-]?\d+)?\s*$/i.test(text))
  )
    return false;
  if (data.some(({ text }) => !text.includes(',') || /,0\d/.test(text))) return true;
  const header = lines[lines.indexOf(data[0]) - 1];
  if (header) return !header.text.includes(',');
  throw fileError(
    `Line ${data[0].number}: ${show(data[0].text)} may have a decimal comma, or be two numbers. Give the option decimal as ',' or '.'.`,
  );
}

/** Tells the decimal mark from the rows. The parser gives NaN for a field that is no real number. */
export function parserFor(rows: readonly Row[], options: ReadOptions): (field: string) => number {
  const find = (pattern: RegExp): number =>
    rows.findIndex(({ fields }) => fields.some((field) => pattern.test(field)));
  const commaRow = find(/\d,\d/);
  let { decimal = commaRow < 0 ? '.' : undefined } = options;
  // A mark can only be the decimal one if it is not followed by exactly three digits, or comes last.
  if (!decimal && find(/\d,(\d{1,2}|\d{4,})([e+ij-].*)?$|\.\d{3},\d|^-?(0|\d{4,}),\d/i) >= 0)
    decimal = ',';
  if (!decimal && find(/\d\.(\d{1,2}|\d{4,})([e+ij-].*)?$|,\d{3}[.,]\d|^-?0\.\d/i) >= 0)
    decimal = '.';
  if (!decimal)
    throw fileError(
      `Line ${rows[commaRow].number}: a comma may be a decimal comma, or part thousands. Give the option decimal as ',' or '.'.`,
    );
  const grouped =
    decimal === ','
      ? /^[+-]?[1-9]\d{0,2}([.\s'’]\d{3})+(,|$)/
      : /^[+-]?[1-9]\d{0,2}([,\s'’]\d{3})+(\.|$)/;
  return (field) => {
    let text = field;
    if (grouped.test(text)) text = text.replace(decimal === ',' ? /[.\s'’]/g : /[,\s'’]/g, '');
    if (decimal === ',') text = text.includes('.') ? '' : text.replace(',', '.');
    return parseNumber(text);
  };
}

/** The two parts of a field such as 1+2j, (1+2j) or -2i. */
export function complexParts(field: string): [string, string] | undefined {
  const match = COMPLEX.exec(field.replace(/^\((.*)\)$/, '$1'));
  return match ? [match[1] ?? '0', match[2]] : undefined;
}
