// The row of totals that a spreadsheet may have under its numbers, and the column of them beside.
import { range } from '../dense/matrix.js';
import { mapPlanes } from '../matrix/numbers.js';
import type { ReadOptions, Wanted } from './options.js';
import type { Line, Table } from './table-fields.js';
import { fileError } from './text.js';

const SUMMARY =
  /^[\s",;|*]*((grand|sub|column|row) ?)?(totals?|totale|totaal|totaux|sum|summe|summa|somme|somma|suma|soma|gesamt\p{L}*|mean|average|итого|сумма|合計|合计|总计|Σ|∑)(?![\p{L}\d_])/iu;

/** Whether the last line begins with a word such as "Total", or alone lacks a label. */
export function endsInTotals(lines: readonly Line[]): boolean {
  if (lines.length < 2) return false;
  const [before, last] = lines.slice(-2).map(({ text }) => text);
  return SUMMARY.test(last) || (/^("")?[,;\t]/.test(last) && /^"?\p{L}.*[,;\t].*\d/u.test(before));
}

export function totalsQuestion(line: number, what: string): Error {
  return fileError(
    `Line ${line}: ${what} may hold totals, or be data. Give the option totals as true to leave totals out, or as false to keep them.`,
  );
}

/** `rowDropped` tells that a row was labelled as totals, and is gone already. */
export function withoutTotals(
  table: Table,
  wanted: Wanted,
  { totals }: ReadOptions,
  rowDropped: boolean,
): Table {
  if (totals === false) return table;
  const { rows, cols, cells, names, lines } = table;
  const rowSums = !rowDropped && sumsIn(cells.re, rows, cols, cols, 1);
  const columnSums = wanted === 'matrix' && sumsIn(cells.re, cols, rows, 1, cols);
  const column = columnSums && (names ? SUMMARY.test(names[cols - 1]) : rowSums || rowDropped);
  // A square matrix whose last row is the sum of the others is more likely just singular.
  const row = rowSums && (rows !== cols || column || wanted === 'vector');
  if (!totals) {
    if (row) throw totalsQuestion(lines[rows - 1], 'the last row is the sum of the others, so it');
    if (column) throw totalsQuestion(lines[0], 'the last column is the sum of the others, so it');
    return table;
  }
  const height = rows - Number(rowSums || !(rowDropped || column));
  const width = cols - Number(column);
  if (height === 0) throw fileError('The file has totals but no other numbers.');
  return {
    ...table,
    rows: height,
    cols: width,
    cells: mapPlanes(cells, (plane) =>
      plane.filter((_, k) => k < height * cols && k % cols < width),
    ),
    lines: lines.slice(0, height),
    names: names?.slice(0, width),
  };
}

/**
 * Whether each of `count` runs of `length` cells ends in the sum of its other cells, and chance is
 * unlikely to be the cause. The cells of a run lie `step` apart, and the runs start `stride` apart.
 */
function sumsIn(
  cells: Float64Array,
  length: number,
  count: number,
  step: number,
  stride: number,
): boolean {
  let telling = false;
  for (let run = 0; run < count; run++) {
    const terms = range(0, length).map((k) => cells[run * stride + k * step]);
    const total = terms.pop()!;
    const sizes = terms.map(Math.abs).filter((size) => size > 0);
    const largest = sizes.reduce((a, b) => Math.max(a, b), 0);
    const gap = Math.abs(terms.reduce((a, b) => a + b, 0) - total);
    // A spreadsheet adds exact values, but saves them as rounded as it shows them.
    const rounded = Math.abs(total) > 2 * largest && !terms.every(Number.isInteger);
    const noise = 1e-9 * largest;
    if (gap > (rounded ? 0.01 * Math.abs(total) : noise)) return false;
    // A few small whole numbers add up by chance, as 1, 2, 3 and 1, -1, 1, 1 do.
    const isNew = Math.abs(total) > noise && !sizes.includes(Math.abs(total));
    const isSmall = Number.isInteger(total) && Math.abs(total) < 10;
    telling ||=
      count > 1
        ? sizes.length > 1 && (count * terms.length > 6 || !isSmall)
        : sizes.length > 2 && isNew;
  }
  return telling;
}
