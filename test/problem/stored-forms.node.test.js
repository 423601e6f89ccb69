// The forms in which callers hold a matrix.
import { expect, it } from 'vitest';
import { coo, createSolver, csr, dense, solve } from '../../src/index.ts';
import { readMatrix } from '../../src/io/index.ts';
import { relativeError } from '../support/algebra.js';
import { expectError } from '../support/errors.js';

const shape = { rows: 2, cols: 2 };

it('takes BigInt indices', async () => {
  const input = { ...shape, rowPtr: BigInt64Array.of(0n, 1n, 2n), values: [2, 3] };
  expect([...csr({ ...input, colIdx: BigUint64Array.of(1n, 0n) }).colIdx]).toEqual([1, 0]);
  await expectError(
    () => csr({ ...input, colIdx: [0n, 2n ** 40n] }),
    'invalid-matrix',
    /out of range/,
  );
});

it("reads SciPy's banner for unsigned integers", async () => {
  const text = '%%MatrixMarket matrix coordinate unsigned-integer symmetric\n2 2 2\n1 1 4\n2 1 1\n';
  expect([...(await readMatrix(text)).values]).toEqual([4, 1, 1]);
});

it('mirrors one triangle', async () => {
  const values = { re: [4, 1, 3], im: [0, 2, 0] };
  const whole = dense({ ...shape, values: { re: [4, 1, 1, 3], im: [0, -2, 2, 0] } });
  const lower = { ...shape, rowPtr: [0, 1, 3], colIdx: [0, 0, 1], values };
  expect(csr({ ...lower, triangle: 'lower' })).toEqual(whole);
  const upper = { ...shape, rowIdx: [1, 0, 0], colIdx: [1, 1, 0], values: [3, 1, 4] };
  expect(coo({ ...upper, triangle: 'upper' })).toEqual(
    dense([
      [4, 1],
      [1, 3],
    ]),
  );
  await expectError(
    () => csr({ ...lower, triangle: 'upper' }),
    'invalid-matrix',
    /\(1, 0\) lies outside/,
  );
  await expectError(() => csr({ ...lower, triangle: 'L' }), 'invalid-matrix', /'lower' or 'upper'/);
});

it.each([
  ['unsorted rows', { rowPtr: [0, 2, 4], colIdx: [1, 0, 1, 0] }, [1, 4, 3, 1]],
  ['duplicates', { rowPtr: [0, 3, 5], colIdx: [0, 1, 0, 1, 0] }, [3, 1, 1, 3, 1]],
  ['one triangle', { rowPtr: [0, 1, 3], colIdx: [0, 1, 0], triangle: 'lower' }, [4, 3, 1]],
])('updates a matrix with %s in the order given', async (_, pattern, values) => {
  const solver = await createSolver({ ...shape, ...pattern, values: values.map((v, k) => v + k) });
  await solver.update(values);
  expect(relativeError((await solver.solve([6, 7])).x, [1, 2])).toBeLessThan(1e-8);
});

it('pays nothing for the zeros of a dense matrix, and still updates them', async () => {
  const rows = Array.from({ length: 300 }, (_, i) => new Float64Array(300).with(i, 2));
  const [A, b] = [dense(rows), new Float64Array(300).fill(2)];
  const solver = await createSolver(A, { method: 'gmres', restart: 2 });
  expect(solver.deviceBytes).toBeLessThan(A.values.byteLength / 10);
  await solver.update(A.values.with(1, 1));
  expect((await solver.solve(b)).x[0]).toBeCloseTo(0.5, 7);
  expect((await solve(A, b)).x[0]).toBeCloseTo(1, 7);
});
