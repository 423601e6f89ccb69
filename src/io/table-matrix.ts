// Builds what a table of numbers stands for: vectors, a dense matrix, or a list of entries.
import { range } from '../dense/matrix.js';
import type { Csr } from '../matrix/csr.js';
import { dense } from '../matrix/dense-input.js';
import { everyNth, type Numbers, view } from '../matrix/numbers.js';
import { parseCsr } from '../matrix/sparse-matrix.js';
import { toVector } from '../matrix/values.js';
import { EntryList } from './entry-list.js';
import { checkDimension } from './limits.js';
import type { ReadOptions } from './options.js';
import { columnOf, indicesFirst, isAscending, type Layout, layoutOf } from './table-layout.js';
import type { Table } from './table-fields.js';
import { fileError } from './text.js';

/** The columns, or the one row. */
export function tableVectors(table: Table, { sizeLine }: ReadOptions): Numbers[] {
  const { rows, cols, cells, lines } = table;
  if (rows === 1) return [cells];
  requireNoNumberedHeader(table, 'dense');
  if (cols > 1) return range(0, cols).map((col) => everyNth(cells, col, cols));
  const rest = view(cells, 1, rows);
  const counts = cells.re[0] === rows - 1;
  if (sizeLine === undefined && counts && rows > 3 && !rest.re.some(Number.isInteger))
    throw sizeQuestion(table);
  if (sizeLine && !counts)
    throw fileError(`Line ${lines[0]} promises ${cells.re[0]} numbers, but ${rows - 1} follow.`);
  return [sizeLine ? rest : cells];
}

export function tableMatrix(table: Table, options: ReadOptions): Csr {
  const { rows, cols, cells } = table;
  const layout = options.layout ?? layoutOf(table, options.sizeLine ?? mayGiveSize(table));
  requireNoNumberedHeader(table, layout);
  if (layout === 'dense') return parseCsr(dense({ rows, cols, values: toVector(cells) }));
  if (cols === 5 && layout === 'triplets') return matrixByNodes(table, options);
  return listedMatrix(indicesFirst(table), layout, options);
}

/** A data frame without names writes 0, 1, … over its columns, which is noticed if it does not fit in. */
function requireNoNumberedHeader(table: Table, layout: Layout): void {
  const { rows, cols, cells, lines, numbered } = table;
  if (!numbered || cols < 2 || rows < 2) return;
  const fromZero = cells.re[0] === 0;
  const overFractions = (col: number): boolean => !columnOf(table, col).every(Number.isInteger);
  const standsOut =
    layout === 'dense'
      ? (fromZero && rows === cols + 1) || (rows !== cols && range(0, cols).every(overFractions))
      : fromZero && cols > 2 && cells.re[cols] === cells.re[cols + 1];
  if (standsOut)
    throw fileError(
      `Line ${lines[0]}: ${cells.re[0]}, ${cells.re[1]}, … may name the columns, or be the first row. Give the option header as true or false.`,
    );
}

function sizeQuestion({ lines }: Table): Error {
  return fileError(
    `Line ${lines[0]}: this line may give the size of what follows, or be its first entry. Give the option sizeLine as true or false.`,
  );
}

/** Whether the first line fits as the numbers of rows, columns and entries, as in Matrix Market. */
function mayGiveSize(table: Table): boolean {
  const { rows, cols, cells } = table;
  return (
    cols === 3 &&
    rows > 1 &&
    cells.re[2] === rows - 1 &&
    [0, 1].every((col) => columnOf(table, col).every((index) => index <= cells.re[col]))
  );
}

/** Such a line could also be the last entry of the matrix, listed first. */
function hasSizeLine(table: Table, { header }: ReadOptions): boolean {
  if (header === false || !mayGiveSize(table)) return false;
  if (/^(nnz|nz|entries|non-?zeros)$/.test(table.names?.[2] ?? '')) return true;
  const [i, j] = [0, 1].map((col) => columnOf(table, col));
  const outOfPlace =
    i.some((index, k) => k > 0 && index === i[0] && j[k] === j[0]) ||
    [i, j].some((indices) => isAscending(indices.subarray(1)));
  if (table.names ? outOfPlace : !outOfPlace) throw sizeQuestion(table);
  return outOfPlace;
}

function listedMatrix(table: Table, layout: 'triplets' | 'edges', options: ReadOptions): Csr {
  const { rows, cols, cells, lines, remarks } = table;
  if (cols < (layout === 'edges' ? 2 : 3) || cols > (cells.im ? 3 : 4))
    throw fileError(
      `Line ${lines[0]}: a list of ${layout} has a row, a column and a value on each line, but here there are ${cols} numbers.`,
    );
  const { sizeLine = hasSizeLine(table, options) } = options;
  if (sizeLine && cols > 2 && cells.re[2] !== rows - 1)
    throw fileError(`Line ${lines[0]} promises ${cells.re[2]} entries, but ${rows - 1} follow.`);
  const indices = [0, 1].map((col) => columnOf(table, col));
  const extremes = (pick: (a: number, b: number) => number, start: number): number[] =>
    indices.map((column) => column.subarray(Number(sizeLine)).reduce((a, b) => pick(a, b), start));
  const { base = Math.min(...extremes(Math.min, Infinity)) } = options;
  if (base > 1)
    throw fileError(
      `The least index is ${base}, so the indices may start at 0 or at 1. Give the option base.`,
    );
  const { symmetric = layout === 'edges' && remarks.some((text) => /\bundirected\b/i.test(text)) } =
    options;
  const lasts = sizeLine
    ? indices.map(([size]) => size - 1)
    : extremes(Math.max, -1).map((most) => most - base);
  const [height, width] = lasts.map((last) =>
    checkDimension(
      Math.floor(Math.max(0, 1 + (symmetric || layout === 'edges' ? Math.max(...lasts) : last))),
      'The list',
    ),
  );
  const list = new ListedEntries(symmetric, cols === 4 || Boolean(cells.im), rows);
  for (let row = Number(sizeLine); row < rows; row++) {
    const [i, j] = indices.map((column) => column[row] - base);
    if (
      ![i, j].every((index) => Number.isInteger(index) && index >= 0) ||
      base < 0 ||
      i >= height ||
      j >= width
    )
      throw fileError(
        `Line ${lines[row]}: the indices must be integers from ${Math.max(0, base)} on, within the matrix.`,
      );
    const value = row * cols + 2;
    if (cols === 2) list.add(i, j, 1, 0);
    else
      list.add(i, j, cells.re[value], cols === 4 ? cells.re[value + 1] : (cells.im?.[value] ?? 0));
  }
  const A = list.assemble(height, width);
  if (cols === 2) A.values.re.fill(1);
  return A;
}

/**
 * Abaqus names an unknown by its node and its degree of freedom there. The unknowns that occur are
 * numbered in that order. Of a symmetric matrix it lists one triangle.
 */
function matrixByNodes(table: Table, options: ReadOptions): Csr {
  const { rows, cells, lines } = table;
  const faulty = cells.re.findIndex((cell, k) => k % 5 < 4 && !Number.isInteger(cell));
  if (faulty >= 0)
    throw fileError(
      `Line ${lines[Math.floor(faulty / 5)]}: nodes and degrees of freedom must be integers.`,
    );
  const nameAt = (k: number): string => `${cells.re[k]} ${cells.re[k + 1]}`;
  const places = new Map<string, number>();
  for (let k = 0; k < 5 * rows; k += 5) places.set(nameAt(k), k).set(nameAt(k + 2), k + 2);
  const sorted = [...places.values()].toSorted(
    (a, b) => cells.re[a] - cells.re[b] || cells.re[a + 1] - cells.re[b + 1],
  );
  const unknowns = new Map(sorted.map((k, index) => [nameAt(k), index]));
  const [i, j] = [0, 2].map((col) =>
    range(0, rows).map((row) => unknowns.get(nameAt(5 * row + col))!),
  );
  const listed = new Set(i.map((index, k) => index * unknowns.size + j[k]));
  const {
    symmetric = !i.some((index, k) => index !== j[k] && listed.has(j[k] * unknowns.size + index)),
  } = options;
  const list = new ListedEntries(symmetric, Boolean(cells.im), rows);
  for (let k = 0; k < rows; k++)
    list.add(i[k], j[k], cells.re[5 * k + 4], cells.im?.[5 * k + 4] ?? 0);
  return list.assemble(unknowns.size, unknowns.size);
}

/** Unlike a format that declares its symmetry, a table may list an undirected edge from either end, or from both. */
class ListedEntries extends EntryList {
  private readonly seen = new Set<string>();

  constructor(
    private readonly mirrored: boolean,
    complex: boolean,
    lines: number,
  ) {
    super('general', complex, (mirrored ? 2 : 1) * lines, fileError);
  }

  override add(i: number, j: number, re: number, im: number): void {
    if (this.mirrored && i !== j) {
      if (this.seen.has(`${j} ${i}`)) return;
      this.seen.add(`${i} ${j}`);
      super.add(j, i, re, im);
    }
    super.add(i, j, re, im);
  }
}
