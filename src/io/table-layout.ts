// Tells a dense table from a list of entries. Any list could be a dense matrix of whole numbers, so
// it is read as a list only if its header says so, or its indices have the pattern of a sparse matrix.
import { range } from '../dense/matrix.js';
import { everyNth, mapPlanes } from '../matrix/numbers.js';
import type { ReadOptions } from './options.js';
import type { Table } from './table-fields.js';
import { fileError } from './text.js';

export type Layout = NonNullable<ReadOptions['layout']>;

const ROW_NAMES = /^(i|r|(row|eq(n|uation|\b)|zeile|ligne|fila|riga|linha|rij|строка|行).*)$/;
const COLUMN_NAMES = /^(j|c|(col|unknown|spalte|kolom|столбец|列).*)$/;
const SOURCE_NAMES = /^(u|src|source.*|from.*|node.?1|start)$/;
const TARGET_NAMES = /^(dst|dest.*|target.*|to(?!tal).*|node.?2|end)$/;
const VALUE_NAMES = /^(val|wert|[ck]oef|entry|weight)/;
/** From this many lines on, chance does not spread indices as evenly as a matrix does. */
const MANY_LINES = 20;

/** The names of the columns, which `numpy.savetxt` and others put in the last comment. */
function namesOf({ names, remarks, cols }: Table): readonly string[] {
  const words = remarks
    .at(-1)
    ?.toLowerCase()
    .match(/[^\s,;"#%]+/g);
  return names ?? (words?.length === cols ? words : []);
}

/** The columns that are named as the two indices, if both are. */
function namedIndices(table: Table): number[] | undefined {
  const names = namesOf(table);
  const found = [
    names.findIndex((name) => ROW_NAMES.test(name) || SOURCE_NAMES.test(name)),
    names.findIndex((name) => COLUMN_NAMES.test(name) || TARGET_NAMES.test(name)),
  ];
  if (names[0] === 'u' && names[1] === 'v') return [0, 1];
  return table.cols > 4 || found.includes(-1) ? undefined : found;
}

const holdsIndices = (table: Table, col: number): boolean =>
  columnOf(table, col).every(
    (cell, row) => Number.isInteger(cell) && cell >= 0 && !table.cells.im?.[row * table.cols + col],
  );

const hasValuesFirst = (table: Table): boolean =>
  table.cols === 3 && !holdsIndices(table, 0) && holdsIndices(table, 1) && holdsIndices(table, 2);

/** The same table, with the columns of indices first. */
export function indicesFirst(table: Table): Table {
  const leading = namedIndices(table) ?? (hasValuesFirst(table) && [1, 2]);
  if (!leading) return table;
  const { cols, cells, names } = table;
  const order = [...leading, ...range(0, cols).filter((col) => !leading.includes(col))];
  return {
    ...table,
    names: names && order.map((col) => names[col]),
    cells: mapPlanes(cells, (plane) =>
      plane.map((_, k) => plane[k - (k % cols) + order[k % cols]]),
    ),
  };
}

export const columnOf = ({ cells, cols }: Table, col: number): Float64Array =>
  everyNth({ re: cells.re }, col, cols).re;

export const isAscending = (indices: Float64Array): boolean =>
  indices.every((index, k) => k === 0 || indices[k - 1] <= index);

/** `sized` tells whether the first row may give the size of a list, which is a sign of one. */
export function layoutOf(table: Table, sized: boolean): Layout {
  const { rows, cols, names, remarks, lines } = table;
  const listed = cols === 2 ? 'edges' : 'triplets';
  const question = (list: string): Error =>
    fileError(
      `Line ${lines[0]}: this table may be a dense ${rows} by ${cols} matrix, or ${list}. Give the option layout as 'dense' or '${listed}'.`,
    );
  if (cols === 5 && isListByNodes(table))
    throw question('entries by node and degree of freedom, as Abaqus lists them');
  if (cols < 2 || cols > 4) return 'dense';
  const leading = namedIndices(table);
  const whole = (leading ?? [0, 1]).every((col) => holdsIndices(table, col));
  // A fourth column that is not named as the imaginary part may be anything, such as a time.
  if (
    leading &&
    (names || whole) &&
    (cols < 4 || namesOf(table).some((name) => /imag|(^|[\W_])im|.i$/.test(name)))
  )
    return cols === 2 || SOURCE_NAMES.test(namesOf(table)[leading[0]]) ? 'edges' : 'triplets';
  if (rows > cols && hasValuesFirst(table) && hasSparsePattern(indicesFirst(table)))
    throw question('a list of values, each with its row and column');
  if (!whole) return 'dense';
  if (cols < 4 && remarks.some((text) => /\b(graph|edges?|FromNodeId)\b/i.test(text)))
    return 'edges';
  if (cols === 4 && rows <= cols && !leading) return 'dense';
  if (cols < 4 && (rows > cols || names) && (sized || hasSparsePattern(table)))
    return SOURCE_NAMES.test(names?.[0] ?? '') ? 'edges' : listed;
  throw question(`a list of ${listed}`);
}

/**
 * The indices of a matrix or a graph leave few numbers unused, and seldom name a place twice. The
 * columns of a design matrix are constant, count the rows, repeat their levels or leave gaps.
 */
function hasSparsePattern(table: Table): boolean {
  const [i, j] = [columnOf(table, 0), columnOf(table, 1)];
  const [rows, cols, nodes] = [[i], [j], [i, j]].map(usedIndices);
  const base = Math.min(rows.least, cols.least);
  const covers = ({ count, most }: UsedIndices): boolean => count >= 0.9 * (most - base + 1);
  if (base > 1 || !covers(nodes) || Math.min(rows.count, cols.count) < 2) return false;

  const placesOf = (a: Float64Array, b: Float64Array): Float64Array =>
    a.map((index, k) => index * (nodes.most + 1) + b[k]);
  const [places, mirrored] = [placesOf(i, j).toSorted(), placesOf(j, i).toSorted()];
  const distinct = usedIndices([places]).count;
  const fill = distinct / (rows.count * cols.count);
  const repeats = distinct < 0.98 * table.rows;
  const diagonal = usedIndices([i.filter((index, k) => index === j[k])]).count;
  if (diagonal === nodes.count) {
    if (fill === 1) return !repeats && table.cols === 3 && holdsCoefficients(table);
    // Finite elements name a place once for each element, and its mirror image as often.
    return !repeats || fill <= 0.5 || places.every((place, k) => place === mirrored[k]);
  }

  if (repeats || fill === 1) return false;
  const sorted = isAscending(placesOf(i, j)) || isAscending(placesOf(j, i));
  if (!sorted && table.rows < MANY_LINES) return false;
  // One column may only count the lines. In a path, a tree or a permutation the other follows suit.
  const counting = [rows, cols].filter(({ count }) => count === table.rows).length;
  if (counting === 1 && !(isAscending(i) && isAscending(j))) return false;
  const isGraph =
    Math.min(rows.count, cols.count) >= nodes.count / 3 && table.rows >= 0.75 * nodes.count;
  // In a short list of edges, one from a node to itself is a sign of chance.
  if (table.cols === 2) return isGraph && (diagonal === 0 || table.rows >= 5 * MANY_LINES);
  return isGraph || (counting === 0 && covers(rows) && covers(cols));
}

/** A full matrix has the indices of a factorial design, so only the third column can tell the two apart. */
function holdsCoefficients(table: Table): boolean {
  const [i, j, values] = range(0, 3).map((col) => columnOf(table, col));
  const pivot = values.reduce(
    (least, value, k) => (i[k] === j[k] ? Math.min(least, value) : least),
    Infinity,
  );
  if (values.every((value, k) => i[k] === j[k] || Math.abs(value) < pivot)) return true;
  if (table.names) return VALUE_NAMES.test(table.names[2]);
  return values.some((value) => value < 0 || !Number.isInteger(value));
}

interface UsedIndices {
  readonly count: number;
  readonly least: number;
  readonly most: number;
}

function usedIndices(columns: readonly Float64Array[]): UsedIndices {
  const all = new Float64Array(columns.length * columns[0].length);
  columns.forEach((column, k) => all.set(column, k * column.length));
  const used = all.sort().filter((index, k) => index !== all[k - 1]);
  return { count: used.length, least: used[0], most: used[used.length - 1] };
}

/** Whether the rows may each be a node, its degree of freedom, another such pair, and a value. */
function isListByNodes(table: Table): boolean {
  const [rowNodes, rowDofs, colNodes, colDofs] = range(0, 4).map((col) => columnOf(table, col));
  const unknowns = new Set<string>();
  const diagonal = new Set<string>();
  for (let k = 0; k < table.rows; k++) {
    const whole = [rowNodes, rowDofs, colNodes, colDofs].every((column) =>
      Number.isInteger(column[k]),
    );
    if (!whole || rowDofs[k] < 1 || colDofs[k] < 1) return false;
    const [row, col] = [`${rowNodes[k]} ${rowDofs[k]}`, `${colNodes[k]} ${colDofs[k]}`];
    unknowns.add(row).add(col);
    if (row === col) diagonal.add(row);
  }
  return diagonal.size > 1 && 2 * diagonal.size >= unknowns.size;
}
