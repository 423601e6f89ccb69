// Tells the titles and the header of a text table from its first row of numbers.
import { show } from '../errors.js';
import type { ReadOptions } from './options.js';
import { cellError, ENDS_EMPTY, isWord, type Row } from './table-fields.js';
import { ACCEPTED, fileError } from './text.js';

export interface Body {
  /** The index of the first row of numbers. */
  readonly first: number;
  /** The line that may name the columns. It is the one above the numbers, or above their units. */
  readonly header: Row | undefined;
  /** The number of fields in a row, with its label. */
  readonly width: number;
  /** Whether each row begins with a word. */
  readonly labelled: boolean;
}

const DATE = /\d[-/.]\d+[-/.]\d/;
const NUMBER = /^[+-]?[\d.,]*\d\.?([de][+-]?\d+)?$/i;
const TEXT_NAMES = /^(remark|note|comment|description|label|name|node|unit)s?$/i;
const LABEL_NAMES = /^(name|label|node|id|index|row|key|item|point|units?)$/i;

export function findBody(rows: readonly Row[], { header }: ReadOptions): Body {
  const labelled =
    rows.length > 1 &&
    rows.slice(-2).every(({ fields }) => isWord(fields[0] ?? '')) &&
    rows.slice(-2).some(({ fields }) => fields.length > 1);
  const width = usualWidth(rows, labelled);
  const first = rows.findIndex(({ fields }) => isData(fields, labelled, width));
  if (first < 0)
    throw fileError(
      `Line ${rows[0].number}: ${show(rows[0].text.slice(0, 60))} is neither a header that is known nor followed by numbers. ${ACCEPTED}`,
    );
  const body = { first, header: rows[first - 1], width, labelled };
  const namesAll = (row: Row | undefined): boolean =>
    row?.fields.length === width && row.fields.every(isWord);
  if (width > 1 && namesAll(rows[first - 2]) && isUnits(rows[first - 1]))
    return { ...body, header: rows[first - 2] };
  const underHeader = rows
    .slice(0, Math.max(0, first - 1))
    .some(
      ({ fields }) =>
        fields.length === width && fields.slice(1).every(isWord) && !/[:=]$/.test(fields[0]),
    );
  if (first > 0 && mayBeData(rows, body, underHeader)) {
    const row = rows[first - 1];
    const cells = row.fields.slice(Number(labelled));
    const faulty = cells.findIndex((cell) => !NUMBER.test(cell));
    const column = faulty < 0 ? row.fields.length : faulty + Number(labelled);
    // A caller who says that there is a header means the one above, and must not lose this row.
    if (underHeader && width > 1 && (ENDS_EMPTY.test(row.text) || /\d/.test(cells.join(''))))
      throw cellError(row, column);
    if (header) return body;
    throw cellError(
      row,
      column,
      ' If this line is a title or a header, give the option header as true.',
    );
  }
  // A data frame names its columns 0, 1, …, and leaves the corner empty.
  const { fields } = rows[first];
  const numbered = isNumbering(fields.slice(1));
  const isHeader =
    (fields[0] === '' && numbered && !namesAll(body.header)) ||
    (header && (first === 0 || (width > 1 && (labelled ? numbered : isNumbering(fields)))));
  return isHeader ? { ...body, first: first + 1, header: rows[first] } : body;
}

/** An index or a label has no unit, so a row of units begins with nothing, a dash or a bracket. */
function isUnits({ fields }: Row): boolean {
  return (
    /^(|[-–—]|\[.*\]|\(\D*\))$/.test(fields[0] ?? '') && !fields.some((field) => NUMBER.test(field))
  );
}

/** Cuts off the last columns while their names say that they hold text, and they hold no number. */
export function withoutTextColumns(rows: readonly Row[]): readonly Row[] {
  const numbers = rows.findIndex(
    ({ fields }) => fields.some((field) => NUMBER.test(field)) && fields.length > 1,
  );
  const above = numbers > 1 && isUnits(rows[numbers - 1]) ? 2 : 1;
  const names = rows[numbers - above]?.fields ?? [];
  const last = names.length - 1;
  const isText = ({ fields }: Row, k: number): boolean =>
    k < numbers || (fields.length <= names.length && !NUMBER.test(fields[last] ?? ''));
  if (last < 1 || !TEXT_NAMES.test(names[last]) || !rows.every(isText)) return rows;
  return withoutTextColumns(rows.map((row) => ({ ...row, fields: row.fields.slice(0, last) })));
}

/** Whether the fields count up from 0 or 1. */
export function isNumbering(fields: readonly string[]): boolean {
  return fields.every((field, j) => field === String(j + Number(fields[0] === '1')));
}

/** The commonest width among the last rows of numbers, so that one faulty row does not decide. */
function usualWidth(rows: readonly Row[], labelled: boolean): number {
  const widths = rows
    .slice(-50)
    .filter(
      ({ fields }) =>
        fields.length > Number(labelled) && !fields.slice(Number(labelled)).some(isWord),
    )
    .map(({ fields }) => fields.length);
  const count = (width: number): number => widths.filter((other) => other === width).length;
  return widths.reduce(
    (best, width) => (count(width) >= count(best) ? width : best),
    rows[rows.length - 1].fields.length,
  );
}

function isData(fields: readonly string[], labelled: boolean, width: number): boolean {
  const cells = labelled ? fields.slice(1) : fields;
  const words = cells.filter(isWord).length;
  if (cells.length === 0) return false;
  if (labelled) return words === 0 && fields.length === width;
  // A word before a lone number is more likely a faulty cell than a title.
  if (width === 1 && /^\S* ?\d+[.,]\d+$/.test(fields.join(' '))) return true;
  // A title may hold numbers, or begin with a date.
  if (fields.length !== width) return words === 0 && !DATE.test(fields[0]);
  if (width === 1) return words === 0 && !/^\d.*\p{L}{2}/u.test(cells[0]);
  return 2 * words < width || (2 * words === width && !isWord(cells[0]) && cells[0] !== '');
}

/** Whether the line just above the numbers may be a row of them with a faulty cell, and no heading. */
function mayBeData(
  rows: readonly Row[],
  { first, width, labelled }: Body,
  underHeader: boolean,
): boolean {
  const { fields, text } = rows[first - 1];
  const isRule = /^[\s|,;:+]*[-=_*~]{3}\W*$/.test(text);
  if (isRule || DATE.test(text) || /[:=]$/.test(fields[0] ?? '')) return false;
  const cells = fields.slice(Number(labelled));
  const numbers = cells.filter((cell) => NUMBER.test(cell));
  // A header has words, and few numbers.
  if (fields.length === width) {
    if (cells.every((cell) => !/[\p{L}%#]/u.test(cell))) return true;
    if (numbers.some((cell) => /[.,]/.test(cell))) return true;
    const isPhrase = !labelled && !underHeader && !/[,;|\t]/.test(text);
    if (2 * numbers.length >= cells.length && !isPhrase) return true;
  }
  if (labelled) return mayBeLabelledRow(rows[first - 1], rows[first], underHeader);
  // It may be a whole row with a unit or a note after it. A title may begin with a year.
  if (/^\s*(19|20)\d\d\s+\p{L}/u.test(text)) return false;
  if (width === 1 && /^"?[+-]?[\d.,]+\s*\S+$/.test(text.trim())) return true;
  const leading = fields.findIndex((field) => !NUMBER.test(field));
  return width > 1 && (leading >= width || (underHeader && leading > 0));
}

function mayBeLabelledRow({ fields, text }: Row, next: Row, underHeader: boolean): boolean {
  const [[label = '', ...cells], [nextLabel]] = [fields, next.fields];
  const width = next.fields.length;
  if (label === '' || LABEL_NAMES.test(label)) return false;
  // R leaves out the name of the column of labels.
  if (fields.length === width - 1 && width > 2 && cells.every(isWord)) return false;
  const styleOf = (name: string): string =>
    name
      .replace(/\p{Ll}+/gu, 'a')
      .replace(/\p{Lu}+/gu, 'A')
      .replace(/\d+/g, '0');
  const alike = styleOf(label) === styleOf(nextLabel);
  const precedes =
    label.slice(0, -1) === nextLabel.slice(0, -1) &&
    label.charCodeAt(label.length - 1) + 1 === nextLabel.charCodeAt(label.length - 1);
  if (precedes) return true;
  if (fields.length < width) return underHeader || (alike && /[,;|\t]/.test(text));
  return alike && (underHeader || cells.some((cell) => !isWord(cell)));
}
