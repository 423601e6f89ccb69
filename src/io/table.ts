// Tables of numbers as spreadsheets, data frames and scripts save them.
import { show } from '../errors.js';
import type { Numbers } from '../matrix/numbers.js';
import type { ReadOptions, Wanted } from './options.js';
import {
  cellError,
  complexParts,
  ENDS_EMPTY,
  type Line,
  parserFor,
  plainSpelling,
  type Row,
  splitterFor,
  SPREADSHEET_ERROR,
  type Table,
} from './table-fields.js';
import { findBody, isNumbering, withoutTextColumns } from './table-heading.js';
import { endsInTotals, totalsQuestion, withoutTotals } from './table-totals.js';
import { fileError } from './text.js';

const INDEX_NAMES = /^(|#|id|idx|index|no\.?|nr\.?|unnamed: 0)$/;
const VECTOR_INDEX_NAMES = /^(i|k|n|row|node|dof)$/;

export function readTable(contents: string, wanted: Wanted, options: ReadOptions): Table {
  const { comments, lines, emptyCells } = linesOf(plainSpelling(contents));
  if (lines.length === 0) throw fileError('The file is empty: it holds no numbers.');
  const last = lines[lines.length - 1];
  const totalsRow = endsInTotals(lines) && options.totals !== false;
  if (totalsRow && !options.totals) throw totalsQuestion(last.number, show(last.text.trim()));
  if (totalsRow) lines.pop();

  const split = splitterFor(lines, wanted, options);
  const all = withoutTextColumns(
    lines.map(({ number, text }) => ({ number, text, fields: split(text) })),
  );
  const { first, header, width, labelled } = findBody(all, options);
  const rows = all.slice(first);
  if (rows.length === 0) throw fileError('The file has a header but no numbers.');
  const empty = emptyCells.find((number) => number > (header?.number ?? 0));
  if (width === 1 && empty) throw cellError({ number: empty, text: '', fields: [] }, 0);
  const names = header && namesOf(header, rows[0], width);
  const indexed =
    names &&
    (INDEX_NAMES.test(names[0]) || (wanted === 'vector' && VECTOR_INDEX_NAMES.test(names[0]))) &&
    (header.fields[0] === '' ||
      rows.every(({ fields }, i) => Number(fields[0]) === i + Number(rows[0].fields[0])));
  const skipped = Number(width > 1 && Boolean(labelled || indexed));
  const table = {
    rows: rows.length,
    cols: width - skipped,
    cells: cellsOf(rows, skipped, width, options),
    lines: rows.map(({ number }) => number),
    names: names?.slice(skipped),
    remarks: [...comments, ...all.slice(0, first).map(({ text }) => text)],
    numbered: !names && options.header === undefined && isNumbering(rows[0].fields.slice(skipped)),
  };
  return withoutTotals(table, wanted, options, totalsRow);
}

/** `emptyCells` lists the lines that hold only "", which is how a lone column marks a missing value. */
function linesOf(contents: string): { comments: string[]; lines: Line[]; emptyCells: number[] } {
  const [comments, lines, emptyCells]: [string[], Line[], number[]] = [[], [], []];
  contents.split(/\r\n?|\n/).forEach((raw, i) => {
    const text = raw.trim();
    if (/^"?(#|%|\/\/|```|sep=.$)/.test(text) && !SPREADSHEET_ERROR.test(text.replace(/^"/, '')))
      comments.push(text);
    else if (/[^\s,;"\p{Cc}]/u.test(text))
      lines.push({ number: i + 1, text: raw.replace(/\s[#%]\s.*/, '') });
    else if (/^" *"$/.test(text)) emptyCells.push(i + 1);
  });
  return { comments, lines, emptyCells };
}

/** The result is undefined if the line is a title. */
function namesOf({ fields, text }: Row, next: Row, width: number): string[] | undefined {
  const names = fields.map((name) => name.toLowerCase());
  const parted =
    names.length > 2 ? /[,;\t]/.test(text) : ENDS_EMPTY.test(next.text) && names[0] !== '';
  if (names.length === width + 1 && parted && !/\d/.test(text))
    throw fileError(`Line ${next.number}: the column ${show(names[width])} is empty.`);
  if (names.length === width) return names;
  return names.length === width - 1 && width > 2 ? ['', ...names] : undefined;
}

/** The numbers in the fields from `skipped` up to `width`. */
function cellsOf(
  rows: readonly Row[],
  skipped: number,
  width: number,
  options: ReadOptions,
): Numbers {
  const parse = parserFor(rows, options);
  const re = new Float64Array(rows.length * (width - skipped));
  let im: Float64Array | undefined;
  let k = 0;
  for (const row of rows) {
    const { number, text, fields } = row;
    const endsEmpty = fields.length < width && ENDS_EMPTY.test(text);
    if (fields.length !== width && !endsEmpty)
      throw fileError(
        `Line ${number}: there are ${fields.length} fields, but line ${rows.find((other) => other.fields.length === width)?.number ?? 1} has ${width}.`,
      );
    for (let col = skipped; col < width; col++, k++) {
      re[k] = parse(fields[col] ?? '');
      const parts = Number.isNaN(re[k]) && complexParts(fields[col] ?? '');
      if (parts) [re[k], (im ??= new Float64Array(re.length))[k]] = parts.map(parse);
      if (!Number.isFinite(re[k]) || !Number.isFinite(im?.[k] ?? 0)) throw cellError(row, col);
    }
  }
  return { re, im };
}
