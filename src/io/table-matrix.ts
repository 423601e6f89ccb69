// What a table of numbers stands for: a dense matrix, a list of triplets, or the edges of a graph.
import { range } from '../dense/matrix.js';
import type { Csr } from '../matrix/csr.js';
import { dense } from '../matrix/dense-input.js';
import { everyNth, type Numbers } from '../matrix/numbers.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import { EntryList } from './entry-list.js';
import { checkDimension } from './limits.js';
import type { ReadOptions } from './options.js';
import type { Table } from './table.js';
import { fileError } from './text.js';

const ROW_NAMES = /^(i|r|row.*)$/;
const COLUMN_NAMES = /^(j|c|col.*|dst|target.*|to.*|node.?2|end)$/;
const EDGE_NAMES = /^(u|src|source.*|from.*|node.?1|start)$/;

/** The columns, or the one row. */
export function tableVectors({ rows, cols, cells }: Table): Numbers[] {
  return rows === 1
    ? [{ re: cells }]
    : range(0, cols).map((col) => everyNth({ re: cells }, col, cols));
}

/** With any named columns of indices first. */
function inOrder(table: Table): Table {
  const { names = [], cols, cells } = table;
  const leading = [[ROW_NAMES, EDGE_NAMES], [COLUMN_NAMES]].map((patterns) =>
    names.findIndex((name) => patterns.some((pattern) => pattern.test(name))),
  );
  if (cols > 4 || leading.includes(-1)) return table;
  const order = [...leading, ...range(0, cols).filter((col) => !leading.includes(col))];
  return {
    ...table,
    names: order.map((col) => names[col]),
    cells: cells.map((_, k) => cells[k - (k % cols) + order[k % cols]]),
  };
}

export function tableMatrix(given: Table, options: ReadOptions): Csr {
  const table = options.layout === 'dense' ? given : inOrder(given);
  const { rows, cols, cells, names, lines } = table;
  const layout = options.layout ?? layoutOf(table);
  if (layout !== 'dense') return listedMatrix(table, layout, options);
  if (
    !names &&
    options.header === undefined &&
    cols > 1 &&
    rows === cols + 1 &&
    range(0, cols).every((j) => cells[j] === j)
  )
    throw fileError(
      `Line ${lines[0]}: 0, 1, … may name the columns, or be the first row. Give the option header as true or false.`,
    );
  return parseCsr(dense({ rows, cols, values: cells }));
}

function layoutOf({
  rows,
  cols,
  cells,
  names,
  remarks,
  lines,
}: Table): Required<ReadOptions>['layout'] {
  if (cols < 2 || cols > 4) return 'dense';
  if (names && EDGE_NAMES.test(names[0])) return 'edges';
  if (names && cols > 2 && ROW_NAMES.test(names[0])) return 'triplets';
  if (!cells.every((cell, k) => k % cols > 1 || (Number.isInteger(cell) && cell >= 0)))
    return 'dense';
  if (cols < 4 && /\b(graph|edges?|FromNodeId)\b/i.test(remarks)) return 'edges';
  const listed = cols === 2 ? 'edges' : 'triplets';
  if (rows > cols && cols < 4 && !names) return listed;
  if (cols === 4 && rows <= cols) return 'dense';
  throw fileError(
    `Line ${lines[0]}: this table may be a dense ${rows} by ${cols} matrix, or a list of ${listed}. Give the option layout as 'dense' or '${listed}'.`,
  );
}

function listedMatrix(
  { rows, cols, cells, lines, remarks }: Table,
  layout: 'triplets' | 'edges',
  options: ReadOptions,
): Csr {
  if (cols < (layout === 'edges' ? 2 : 3) || cols > 4)
    throw fileError(
      `Line ${lines[0]}: a list of ${layout} has a row, a column and a value on each line, but here there are ${cols} numbers.`,
    );
  const extremes = (first: number): number[][] =>
    [0, 1].map((col) => {
      let [least, most] = [Infinity, -1];
      for (let row = first; row < rows; row++)
        [least, most] = [
          Math.min(least, cells[row * cols + col]),
          Math.max(most, cells[row * cols + col]),
        ];
      return [least, most];
    });
  // A first line of rows, columns and entries, as in Matrix Market.
  const sized =
    cols === 3 &&
    rows > 1 &&
    cells[2] === rows - 1 &&
    extremes(1).every(([, most], col) => most <= cells[col]);
  const [[leastRow, lastRow], [leastCol, lastCol]] = extremes(Number(sized));
  const { base = Math.min(leastRow, leastCol) } = options;
  if (base > 1)
    throw fileError(
      `The least index is ${base}, so the indices may start at 0 or at 1. Give the option base.`,
    );
  const { symmetric = layout === 'edges' && /\bundirected\b/i.test(remarks) } = options;
  const lasts = sized ? [cells[0] - 1, cells[1] - 1] : [lastRow - base, lastCol - base];
  const [height, width] = lasts.map((last) =>
    checkDimension(
      Math.floor(Math.max(0, 1 + (symmetric || layout === 'edges' ? Math.max(...lasts) : last))),
      'The list',
    ),
  );
  const list = new EntryList('general', cols === 4, (symmetric ? 2 : 1) * rows, fileError);
  const seen = new Set<string>();
  for (let row = Number(sized); row < rows; row++) {
    const [i, j] = [0, 1].map((col) => cells[row * cols + col] - base);
    if (
      ![i, j].every((index) => Number.isInteger(index) && index >= 0) ||
      base < 0 ||
      i >= height ||
      j >= width
    )
      throw fileError(
        `Line ${lines[row]}: the indices must be integers from ${Math.max(0, base)} on, within the matrix.`,
      );
    const [re, im] = [cols > 2 ? cells[row * cols + 2] : 1, cols > 3 ? cells[row * cols + 3] : 0];
    // An undirected edge may be listed from both of its ends.
    if (symmetric && i !== j && seen.has(`${j} ${i}`)) continue;
    if (symmetric) seen.add(`${i} ${j}`);
    list.add(i, j, re, im);
    if (symmetric && i !== j) list.add(j, i, re, im);
  }
  const A = list.assemble(height, width);
  if (cols === 2) A.values.re.fill(1);
  return A;
}
