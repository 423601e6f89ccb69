import { expect, it } from 'vitest';
import { toSparseMatrix } from '../../src/matrix/sparse-matrix.ts';
import { parseStored } from '../../src/operators/system-matrix.ts';
import { anticipated } from '../../src/solve/buffers/anticipated.ts';
import { atOnce } from '../../src/yield.ts';
import { toRows } from '../support/algebra.js';
import { tank } from '../support/tanks.js';

const stored = (A) => parseStored(A).matrix;
const full = (rows) =>
  stored({
    rows: rows.length,
    cols: rows.length,
    rowPtr: [0, ...rows.map((_, i) => (i + 1) * rows.length)],
    colIdx: rows.flatMap((row) => [...row.keys()]),
    values: rows.flat(),
  });

it.each([
  ['walls', (i) => (i === 2 ? 'solid' : 'fluid'), {}],
  ['empty rows', (i) => (i === 2 ? 'solid' : 'fluid'), { idle: 0 }],
  ['air alone', () => 'air', {}],
  ['pins', (i, j) => (i === j ? 'pin' : 'fluid'), { penalty: 1e10 }],
])('a tank with %s is expected to fill', (_, cell, kind) => {
  const expected = atOnce(anticipated(stored(tank(5, cell, kind).A), 1));
  expect(toRows(toSparseMatrix(expected))).toEqual(toRows(tank(5, () => 'fluid').A));
});

it.each([
  [
    'a zero within coupled nodes',
    [
      [2, 0, -1, 0],
      [0, 2, 0, -1],
      [-1, 0, 2, 0],
      [0, -1, 0, 2],
    ],
    2,
  ],
  [
    'a zero opposite a coupling, as upwind',
    [
      [2, -1],
      [0, 2],
    ],
    1,
  ],
  [
    'the zero block of a saddle point',
    [
      [2, 1, 1],
      [1, 0, 0],
      [1, 0, 0],
    ],
    1,
  ],
])('%s stays', (_, rows, blockSize) => {
  const A = full(rows);
  expect(atOnce(anticipated(A, blockSize))).toBe(A);
});
