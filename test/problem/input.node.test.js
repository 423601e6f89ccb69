// Bad input, and what the library does with its callers' arrays.
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { convectionDiffusion2d, poisson2d } from '../../src/gallery/index.ts';
import { coo, createSolver, csr, eigsh, solve, solveMany } from '../../src/index.ts';
import { denseSolve, relativeError, toRows } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { dense, scaledMatrix, wellPosed } from '../support/problems.js';

const good = { rows: 2, cols: 2, rowPtr: [0, 1, 2], colIdx: [0, 1], values: [1, 2] };
const A = csr(good);

describe('matrices', () => {
  it.each([
    [{ rows: -1 }, /rows must be a non-negative integer/],
    [{ cols: '2' }, /cols must be .* "2"/],
    [{ rowPtr: [0, 2] }, /rowPtr has length 2, but 2 rows need length 3/],
    [{ rowPtr: [1, 2, 3] }, /rowPtr\[0\] is 1.*0-based/],
    [{ rowPtr: [0, 2, 1] }, /rowPtr decreases at row 1/],
    [{ rowPtr: [0, 1, 1] }, /rowPtr ends at 1, but colIdx has length 2/],
    [{ rowPtr: undefined }, /rowPtr must be an array/],
    [{ colIdx: [0, 2] }, /colIdx\[1\] is 2, out of range 0 to 1/],
    [{ colIdx: [-1, 0] }, /colIdx\[0\] is -1, out of range/],
    [{ colIdx: [0.5, 1] }, /colIdx\[0\] is 0.5, which is not an integer/],
    [{ values: [1] }, /colIdx has length 2, but values has length 1/],
    [{ values: [1, NaN] }, /values\[1\] is NaN/],
    [{ values: [Infinity, 1] }, /values\[0\] is Infinity/],
    [{ values: [1, '2'] }, /values\[1\] is "2"/],
    [{ values: { re: [1, 2], im: [1] } }, /values.re has length 2 but values.im has length 1/],
    [{ rowPtr: [0, 2, 2], colIdx: [0, 0], values: [1e308, 1e308] }, /add up to Infinity/],
  ])('csr refuses %j', (change, message) =>
    expectError(() => csr({ ...good, ...change }), 'invalid-matrix', message),
  );

  it('coo checks its row indices', async () => {
    await expectError(() => coo({ ...good, rowIdx: [0, 2] }), 'invalid-matrix', /rowIdx\[1\] is 2/);
    await expectError(() => coo({ ...good, rowIdx: [0] }), 'invalid-matrix', /rowIdx has length 1/);
  });

  it('coo sorts and sums any triplets', () => {
    const triplets = fc.array(fc.tuple(fc.nat(2), fc.nat(79), fc.integer({ min: -9, max: 9 })), {
      maxLength: 300,
      size: 'max',
    });
    const property = fc.property(triplets, (entries) => {
      const [rowIdx, colIdx, values] = [0, 1, 2].map((part) =>
        Object.freeze(entries.map((entry) => entry[part])),
      );
      const matrix = coo({ rows: 3, cols: 80, rowIdx, colIdx, values });
      const expected = Array.from({ length: 3 }, () => Array.from({ length: 80 }, () => [0, 0]));
      for (const [row, col, value] of entries) expected[row][col][0] += value;
      expect(toRows(matrix)).toEqual(expected);
      for (let row = 0; row < 3; row++) {
        const columns = [...matrix.colIdx.subarray(matrix.rowPtr[row], matrix.rowPtr[row + 1])];
        expect(columns).toEqual([...new Set(columns)].sort((a, b) => a - b));
      }
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });
});

describe('solvers', () => {
  it.each([
    ['a missing await', () => solve(Promise.resolve(A), [1, 1]), 'invalid-matrix', /await/],
    [
      'a non-square matrix',
      () => solve(dense([[1, 2]]), [1]),
      'invalid-matrix',
      /square.*1 rows and 2 columns/,
    ],
    [
      'a matrix spoilt later',
      () => solve({ ...A, values: [1, NaN] }, [1, 1]),
      'invalid-matrix',
      /NaN/,
    ],
    [
      'a short b',
      () => solve(A, [1]),
      'invalid-vector',
      /b has length 1, but the matrix needs length 2/,
    ],
    ['NaN in b', () => solve(A, [1, NaN]), 'invalid-vector', /b\[1\] is NaN/],
    ['a b whose norm overflows', () => solve(A, [1.7e308, 1.7e308]), 'invalid-vector', /norm of b/],
    ['a long x0', () => solve(A, [1, 1], { x0: [1, 2, 3] }), 'invalid-vector', /x0 has length 3/],
    ['a flat B', () => solveMany(A, [1, 1]), 'invalid-vector', /B\[0\] must be an array/],
    [
      'too few guesses',
      () => solveMany(A, [[1, 1]], { x0: [] }),
      'invalid-vector',
      /x0 has 0 vectors/,
    ],
    [
      'an unknown option',
      () => solve(A, [1, 1], { tol: 1 }),
      'invalid-option',
      /Unknown option "tol".*rtol/,
    ],
    [
      'an unknown method',
      () => solve(A, [1, 1], { method: 'toString' }),
      'invalid-option',
      /method must be one of 'auto', 'cg'/,
    ],
    [
      'a negative tolerance',
      () => solve(A, [1, 1], { rtol: -1 }),
      'invalid-option',
      /rtol must be/,
    ],
    [
      'a fractional limit',
      () => solve(A, [1, 1], { maxIterations: 1.5 }),
      'invalid-option',
      /maxIterations must be an integer/,
    ],
    [
      'a false device',
      () => solve(A, [1, 1], { device: {} }),
      'invalid-option',
      /device must be a GPUDevice/,
    ],
    [
      'an unknown preconditioner',
      () => solve(A, [1, 1], { preconditioner: 'ilu' }),
      'invalid-option',
      /preconditioner must be one of .* "ilu"/,
    ],
    [
      'an unknown setting of one',
      () => solve(A, [1, 1], { preconditioner: { type: 'amg', levels: 2 } }),
      'invalid-option',
      /Unknown option "levels".*'amg'/,
    ],
    [
      'a preconditioner of the wrong size',
      () => solve(A, [1, 1], { preconditioner: dense([[1]]) }),
      'invalid-option',
      /1 by 1, but must be 2 by 2/,
    ],
    [
      'an inner solver in a rigid method',
      () => solve(A, [1, 1], { method: 'cg', preconditioner: 'solver' }),
      'invalid-option',
      /'fgmres'/,
    ],
    [
      'no adapter',
      () => solve(A, [1, 1], { backend: 'webgpu' }),
      'no-adapter',
      /No WebGPU adapter/,
    ],
    [
      'a zero diagonal',
      () =>
        createSolver(
          dense([
            [1, 1],
            [1, 0],
          ]),
          { method: 'gmres', preconditioner: 'jacobi' },
        ),
      'unsuitable-matrix',
      /zero in row 1/,
    ],
    [
      'a nonsymmetric eigenproblem',
      () => eigsh(convectionDiffusion2d(3)),
      'unsuitable-matrix',
      /symmetric.*entry \(0, 1\)/,
    ],
    ['too many eigenvalues', () => eigsh(A, { k: 3 }), 'invalid-option', /only 2 eigenvalues/],
    [
      'too little memory',
      () => solve(A, [1, 1], { memoryLimit: 10 }),
      'too-large',
      /needs \d+ bytes/,
    ],
    [
      'an endless basis',
      () =>
        solve(poisson2d(80), new Float64Array(6400).fill(1), { method: 'gmres', restart: 6000 }),
      'too-large',
      /Lower the restart/,
    ],
  ])('refuse %s', (_, work, code, message) => expectError(work, code, message));

  it("neither change nor keep their callers' arrays", async () => {
    const { A: matrix, b } = wellPosed({ hermitian: false });
    const x0 = b.slice();
    const [copies, expected] = [structuredClone({ matrix, b, x0 }), denseSolve(matrix, b)];
    await solve(matrix, b, { x0 });
    expect({ matrix, b, x0 }).toEqual(copies);
    const pending = solve(matrix, b, { x0 });
    for (const array of [matrix.values, matrix.colIdx, b, x0]) array.fill(0);
    expect(relativeError((await pending).x, expected)).toBeLessThan(1e-7);
  });

  it('take new values in the order of the calls', async () => {
    const { A: matrix, b } = wellPosed({ hermitian: false });
    const solver = await createSolver(matrix, { rtol: 1e-12 });
    const tripled = scaledMatrix(matrix, 3);
    const [before, , after] = await Promise.all([
      solver.solve(b),
      solver.update(tripled.values),
      solver.solve(b),
    ]);
    expect(relativeError(before.x, denseSolve(matrix, b))).toBeLessThan(1e-10);
    expect(relativeError(after.x, denseSolve(tripled, b))).toBeLessThan(1e-10);
    await expectError(() => solver.update([1]), 'invalid-matrix', /values has length 1/);
    await expectError(
      () => solver.solve(b, { method: 'cg' }),
      'invalid-option',
      /Unknown option "method"/,
    );
  });

  it('report progress in order, up to the last step', async () => {
    const seen = [];
    const result = await solve(poisson2d(30), new Float64Array(900).fill(1), {
      method: 'cg',
      onProgress: (progress) => seen.push(progress),
    });
    expect(seen.length).toBeGreaterThan(1);
    expect(seen.at(-1).iteration).toBe(result.iterations);
    for (const { iteration, residual } of seen) expect(residual).toBe(result.history[iteration]);
  });

  it('accept an empty list of right-hand sides', async () => {
    expect(await solveMany(A, [])).toMatchObject({
      x: [],
      columns: [],
      converged: true,
      iterations: 0,
    });
  });
});
