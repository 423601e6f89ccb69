import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { createSolver, csr, solve } from '../../src/index.ts';
import * as sparse from '../../src/sparse/index.ts';
import { conj, pairs, plus, relativeError, times, toRows } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { dense, fromEntries, tridiagonal } from '../support/problems.js';

const plain = (rows) => rows.map((row) => row.map((entry) => entry.map((part) => part + 0)));
/** Also checks that the rows are sorted, since csr would change them otherwise. */
function expectRows(A, rows) {
  expect(csr(A)).toEqual(A);
  expect(plain(toRows(A))).toEqual(plain(rows));
}
const small = fc.integer({ min: -4, max: 4 });
const matrix = (rows, cols) =>
  fc
    .oneof(
      ...[small, fc.tuple(small, small)].map((value) =>
        fc.array(fc.tuple(fc.nat(rows - 1), fc.nat(cols - 1), value)),
      ),
    )
    .map((entries) =>
      fromEntries(
        rows,
        cols,
        entries.map((entry) => entry.flat()),
      ),
    );
const flipped = (rows) => rows[0].map((_, j) => rows.map((row) => row[j]));

it('agrees with dense arithmetic, and leaves its operands alone', () => {
  const property = fc.property(
    matrix(3, 4),
    matrix(3, 4),
    matrix(4, 2),
    small,
    small,
    (A, B, C, re, im) => {
      const before = structuredClone([A, B, C]);
      const [a, b, c] = [A, B, C].map(toRows);
      const ac = a.map((row) =>
        flipped(c).map((column) => row.map((entry, k) => times(entry, column[k])).reduce(plus)),
      );
      expectRows(sparse.multiply(A, C), ac);
      const x = { re: c.map(([entry]) => entry[0]), im: c.map(([entry]) => entry[1]) };
      expect(plain([pairs(sparse.multiply(A, x))])).toEqual(plain([flipped(ac)[0]]));
      expectRows(
        sparse.add(A, B, re),
        a.map((row, i) => row.map((entry, j) => plus(entry, times([re, 0], b[i][j])))),
      );
      expectRows(
        sparse.scale(A, { re, im }),
        a.map((row) => row.map((entry) => times([re, im], entry))),
      );
      expectRows(sparse.transpose(A), flipped(a));
      expectRows(
        sparse.adjoint(A),
        flipped(a).map((row) => row.map(conj)),
      );
      for (const cols of [
        [3, 0],
        [1, 1, 2],
      ])
        expectRows(
          sparse.submatrix(A, [2, 0, 2], cols),
          [2, 0, 2].map((i) => cols.map((j) => a[i][j])),
        );
      expect(plain([pairs(sparse.diagonalOf(A))])).toEqual(plain([[0, 1, 2].map((i) => a[i][i])]));
      expectRows(
        sparse.blocks([
          [A, null],
          [null, C],
        ]),
        [
          ...a.map((row) => [...row, [0, 0], [0, 0]]),
          ...c.map((row) => [...Array.from({ length: 4 }, () => [0, 0]), ...row]),
        ],
      );
      expect([A, B, C]).toEqual(before);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 80 });
  expectRows(
    sparse.identity(2),
    toRows(
      dense([
        [1, 0],
        [0, 1],
      ]),
    ),
  );
});

it('entryIndex finds the stored entries, zeros too, in any order', async () => {
  const unsorted = { rows: 3, cols: 4, rowPtr: [0, 2, 2, 3], colIdx: [3, 1, 0], values: [5, 0, 7] };
  const placesIn = (A) => [0, 1, 2].map((i) => [0, 1, 2, 3].map((j) => sparse.entryIndex(A, i, j)));
  expect(placesIn(unsorted).join(' ')).toBe('-1,1,-1,0 -1,-1,-1,-1 2,-1,-1,-1');
  expect(placesIn(csr(unsorted)).join(' ')).toBe('-1,0,-1,1 -1,-1,-1,-1 2,-1,-1,-1');
  for (const [i, j] of [[3, 0], [0, 4], [-1, 0], [0.5, 0], [0, '1'], [0]])
    await expectError(() => sparse.entryIndex(unsorted, i, j), 'invalid-matrix', /has no entry/);
  await expectError(() => sparse.entryIndex([[1]], 0, 0), 'invalid-matrix', /csr or coo/);
  const cut = { ...unsorted, rowPtr: [0, 9] };
  await expectError(() => sparse.entryIndex(cut, 0, 0), 'invalid-matrix', /rowPtr\[1\] is 9/);
});

it('constrain keeps the symmetry, and gives the fixed values', async () => {
  const { A, b } = sparse.constrain(
    sparse.scale(tridiagonal(5, -1, 2, -1), 1e-9),
    new Float64Array(5),
    { indices: [0, 4, 0], values: [1, 9, 1] },
  );
  expect(sparse.transpose(A)).toEqual(A);
  expect(relativeError((await solve(A, b, { method: 'cg' })).x, [1, 3, 5, 7, 9])).toBeLessThan(
    1e-12,
  );
  const hollow = sparse.constrain(
    fromEntries(2, 2, [
      [0, 0, 2],
      [0, 1, 1],
      [1, 0, 1],
    ]),
    [7, 0],
    { indices: [1], values: 3 },
  );
  expect(relativeError((await solve(hollow.A, hollow.b)).x, [2, 3])).toBeLessThan(1e-14);
});

it('the assembler adds up its elements, and feeds update', async () => {
  const mesh = sparse.assembler({
    nodes: 3,
    elements: [2, 1, 1, 0],
    nodesPerElement: 2,
    unknownsPerNode: 2,
  });
  const local = (element) =>
    Array.from({ length: 16 }, (_, k) => k + 1 + 100 * element + (k % 5 === 0 ? 1000 : 0));
  const unknowns = [
    [4, 5, 2, 3],
    [2, 3, 0, 1],
  ];
  const expected = fromEntries(
    6,
    6,
    unknowns.flatMap((own, element) =>
      local(element).map((value, k) => [own[k >> 2], own[k % 4], value]),
    ),
  );
  expect(mesh.matrix(local)).toEqual(expected);
  expect(mesh.values([...local(0), ...local(1)])).toEqual(expected.values);
  expect([...mesh.vector(() => [1, 2, 3, 4])]).toEqual([3, 4, 4, 6, 1, 2]);
  const solver = await createSolver(mesh.matrix(() => local(0)));
  await solver.update(mesh.values(local));
  const x = [1, 2, 3, 4, 5, 6];
  expect(relativeError((await solver.solve(sparse.multiply(expected, x))).x, x)).toBeLessThan(
    1e-12,
  );
  solver.destroy();
});

it('takes the matrices of mathjs, with new values in their order', async () => {
  const stored = { _values: [4, 2, 1, 5], _index: [0, 1, 0, 1], _ptr: [0, 2, 4], _size: [2, 2] };
  expect(csr(stored)).toEqual(
    dense([
      [4, 1],
      [2, 5],
    ]),
  );
  expect(csr({ _data: [[1, { re: 0, im: 2 }]], _size: [1, 2] }).values.im).toEqual(
    Float64Array.of(0, 2),
  );
  const solver = await createSolver(stored);
  await solver.update([1, 3, 0, 1]);
  expect(relativeError((await solver.solve([1, 5])).x, [1, 2])).toBeLessThan(1e-14);
  solver.destroy();
});

const [two, four] = [sparse.identity(2), poisson2d(2)];
it.each([
  [() => sparse.multiply(two, four), 'invalid-matrix', /2 × 2 matrix cannot multiply a 4 × 4/],
  [() => sparse.multiply(two, [1]), 'invalid-vector', /x has length 1/],
  [() => sparse.add(two, four), 'invalid-matrix', /cannot be added/],
  [() => sparse.scale(two, NaN), 'invalid-option', /factor/],
  [() => sparse.scale(four, 1e308), 'out-of-range', /overflows/],
  [() => sparse.submatrix(two, [2]), 'invalid-matrix', /rows\[0\] is 2/],
  [() => sparse.blocks([[two, four]]), 'invalid-matrix', /Block row 0/],
  [() => sparse.blocks([[two, null]]), 'invalid-matrix', /Block column 1 holds only null/],
  [
    () => sparse.constrain(two, [1, 1], { indices: [0, 0], values: [1, 2] }),
    'invalid-vector',
    /two different/,
  ],
  [
    () => sparse.assembler({ nodes: 2, elements: [0, 1, 1], nodesPerElement: 2 }),
    'invalid-matrix',
    /no multiple/,
  ],
  [
    () => sparse.assembler({ nodes: 2, elements: [0, 1], nodesPerElement: 2 }).values(() => [1]),
    'invalid-matrix',
    /Element 0 has 1/,
  ],
])('refuses bad input %#', (call, code, message) => expectError(call, code, message));

it('refuses a product that could not be stored', async () => {
  const column = fromEntries(
    20_000,
    1,
    Array.from({ length: 20_000 }, (_, i) => [i, 0, 1]),
  );
  await expectError(
    () => sparse.multiply(column, sparse.transpose(column)),
    'too-large',
    /400000000 entries/,
  );
});
