// Tables of numbers as spreadsheets, data frames and scripts save them.
import { show } from '../errors.js';
import type { ReadOptions, Wanted } from './options.js';
import { fileError, parseNumber } from './text.js';

export interface Table {
  readonly rows: number;
  readonly cols: number;
  /** Row after row. */
  readonly cells: Float64Array;
  /** The line of the file that each row is on. */
  readonly lines: readonly number[];
  /** In lower case, if the columns have any. */
  readonly names: readonly string[] | undefined;
  /** The titles and comments. */
  readonly remarks: string;
}

interface Line {
  readonly number: number;
  readonly text: string;
}

const SPREADSHEET_ERROR = /^#(N\/[AD]|NV|[¡¿]?[\p{Lu}_]+(\/0)?[!?])(?=$|[\s,;"|])/u;
/** What stands for a number that is missing or wrong, and so is neither a title nor a name. */
const FAULTY = /^([+-]?[\d.,]*\d|#|[+-]?(nan|inf|infinity|n\/?a|null|none)$)/i;
const INDEX_NAMES = /^(|#|id|idx|index|no\.?|nr\.?|unnamed: 0)$/;
const VECTOR_INDEX_NAMES = /^(i|k|n|row|node|dof)$/;

export const ACCEPTED =
  'The formats that can be read are Matrix Market, Harwell-Boeing, Rutherford-Boeing, MATLAB v5, .npy, .npz, PETSc binary, JSON, and text tables of numbers, triplets or edges, also inside gzip, tar or zip.';

export function readTable(contents: string, wanted: Wanted, options: ReadOptions): Table {
  const [remarks, all]: [string[], Line[]] = [[], []];
  contents
    .normalize('NFKC')
    .split(/\r\n?|\n/)
    .forEach((raw, i) => {
      const text = raw.trim();
      if (/^"?(#|%|\/\/|```|sep=.$)/.test(text) && !SPREADSHEET_ERROR.test(text.replace(/^"/, '')))
        remarks.push(text);
      else if (/[^\s,;"\p{Cc}]/u.test(text))
        all.push({ number: i + 1, text: raw.replace(/\s[#%]\s.*/, '') });
    });
  if (all.length === 0) throw fileError('The file is empty: it holds no numbers.');
  const split = splitterFor(all, wanted, options);
  const last = split(all[all.length - 1].text);
  const labelled =
    last.length > 1 && all.length > 1 && all.slice(-2).every(({ text }) => isWord(split(text)[0]));
  let first = all.findIndex(({ text }) => isData(split(text), labelled, last.length));
  if (first < 0)
    throw fileError(
      `Line ${all[0].number}: ${show(all[0].text.slice(0, 60))} is neither a header that is known nor followed by numbers. ${ACCEPTED}`,
    );
  // A data frame names its columns 0, 1, …, and leaves the corner empty.
  const [corner, ...others] = split(all[first].text);
  const numbered = others.every((name, j) => Number(name) === j + Number(others[0] === '1'));
  if ((corner === '' && numbered) || (options.header && first === 0)) first++;
  remarks.push(...all.slice(0, first).map(({ text }) => text));
  const lines = all.slice(first);
  if (lines.length === 0) throw fileError('The file has a header but no numbers.');
  const fields = lines.map(({ text }) => split(text));
  const width = fields[0].length;
  const header = first > 0 ? split(all[first - 1].text).map((name) => name.toLowerCase()) : [];
  if (
    header.length === width + 1 &&
    header.length > 2 &&
    !/\d/.test(header.join('')) &&
    /[,;\t]/.test(all[first - 1].text)
  )
    throw fileError(`Line ${lines[0].number}: the column ${show(header[width])} is empty.`);
  const names =
    header.length === width
      ? header
      : header.length === width - 1 && width > 2
        ? ['', ...header]
        : undefined;
  const indexName =
    names &&
    (INDEX_NAMES.test(names[0]) || (wanted === 'vector' && VECTOR_INDEX_NAMES.test(names[0])));
  const counts = fields.every(([index], i) => Number(index) === i + Number(fields[0][0]));
  const skipped = Number(
    width > 1 && Boolean(labelled || (indexName && (counts || header[0] === ''))),
  );
  const [rows, cols] = [lines.length, width - skipped];
  const parse = parserFor(fields, lines, options);
  const uneven = fields.findIndex((row) => row.length !== width);
  if (uneven >= 0)
    throw fileError(
      `Line ${lines[uneven].number}: there are ${fields[uneven].length} fields, but line ${lines[0].number} has ${width}.`,
    );
  const cells = new Float64Array(rows * cols);
  for (let k = 0; k < cells.length; k++) {
    const [row, col] = [Math.floor(k / cols), (k % cols) + skipped];
    cells[k] = parse(fields[row][col]);
    if (!Number.isFinite(cells[k]))
      throw fileError(
        `Line ${lines[row].number}, column ${col + 1}: ${complaint(fields[row][col])}`,
      );
  }
  return {
    rows,
    cols,
    cells,
    lines: lines.map(({ number }) => number),
    names: names?.slice(skipped),
    remarks: remarks.join('\n'),
  };
}

function complaint(field: string): string {
  if (field === '') return 'the cell is empty. Write 0 if that is meant.';
  return SPREADSHEET_ERROR.test(field)
    ? `the cell holds the spreadsheet error ${show(field)}.`
    : `${show(field)} is not a finite number.`;
}

function isWord(field: string): boolean {
  return field !== '' && !FAULTY.test(field.replace('−', '-'));
}

function isData(fields: readonly string[], labelled: boolean, width: number): boolean {
  const cells = labelled ? fields.slice(1) : fields;
  const words = cells.filter(isWord).length;
  if (labelled) return words === 0 && fields.length === width;
  // A word before a lone number is more likely a faulty cell than a title.
  if (width === 1 && /^\S* ?\d+[.,]\d+$/.test(fields.join(' '))) return true;
  // A title may hold numbers, or begin with a date.
  if (fields.length !== width) return words === 0 && !/\d[-/.]\d+[-/.]\d/.test(fields[0]);
  if (width === 1) return words === 0 && !/^\d.*\p{L}{2}/u.test(cells[0]);
  return 2 * words < width || (2 * words === width && !isWord(cells[0]) && cells[0] !== '');
}

/** Tells the delimiter from the last lines, which are data. */
function splitterFor(
  lines: readonly Line[],
  wanted: Wanted,
  { decimal }: ReadOptions,
): (text: string) => string[] {
  const data = lines.filter(({ text }) => !/\p{L}{2}/u.test(text) && /\d/.test(text));
  const sample = (data.length > 0 ? data : lines)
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

function parserFor(
  fields: readonly string[][],
  lines: readonly Line[],
  options: ReadOptions,
): (field: string) => number {
  const find = (pattern: RegExp): number =>
    fields.findIndex((row) => row.some((field) => pattern.test(field)));
  const commaRow = find(/\d,\d/);
  let { decimal = commaRow < 0 ? '.' : undefined } = options;
  // A mark can only be the decimal one if it is not followed by exactly three digits, or comes last.
  if (!decimal && find(/\d,(\d{1,2}|\d{4,})(e.*)?$|\.\d{3},\d|^-?(0|\d{4,}),\d/i) >= 0)
    decimal = ',';
  if (!decimal && find(/\d\.(\d{1,2}|\d{4,})(e.*)?$|,\d{3}[.,]\d|^-?0\.\d/i) >= 0) decimal = '.';
  if (!decimal)
    throw fileError(
      `Line ${lines[commaRow].number}: a comma may be a decimal comma, or part thousands. Give the option decimal as ',' or '.'.`,
    );
  const grouped =
    decimal === ','
      ? /^[+-]?[1-9]\d{0,2}([.\s'’]\d{3})+(,|$)/
      : /^[+-]?[1-9]\d{0,2}([,\s'’]\d{3})+(\.|$)/;
  return (field) => {
    let text = field.replace('−', '-');
    if (grouped.test(text)) text = text.replace(decimal === ',' ? /[.\s'’]/g : /[,\s'’]/g, '');
    if (decimal === ',') text = text.includes('.') ? '' : text.replace(',', '.');
    return parseNumber(text);
  };
}
