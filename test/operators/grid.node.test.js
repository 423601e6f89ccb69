// Grids on the CPU, against the same systems assembled from the definition.
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createSolver, csr, eigsh, grid, lstsq, solve, solveMany } from '../../src/index.ts';
import { Region } from '../../src/wasm/memory.ts';
import { denseSolve, generator, relativeError, toRows, trueResidual } from '../support/algebra.js';
import { centred, mean } from '../support/assembly.js';
import { itEach, longIt } from '../support/breadth.js';
import { expectError } from '../support/errors.js';
import {
  assembled,
  confined,
  consistentLoad,
  perCell,
  randomGrid,
  SCENES,
  sizeOf,
} from '../support/grids.js';

const tank = SCENES['obstacles and a free surface'];
const loadFor = ({ shape }, next = generator(1)) =>
  Float64Array.from({ length: sizeOf(shape) }, () => next() + 0.4);
const residualOf = (described, x, b) =>
  trueResidual(assembled(described), x, confined(described, b));
const outsideOf = ({ cells }, x) => x.filter((value, p) => cells?.[p] && value !== 0);

describe('solve', () => {
  itEach(
    [
      [2, 7, 60],
      [3, 5, 60],
      [2, 70, 8],
      [3, 19, 8],
      [2, 40, 400],
      [3, 14, 400],
    ],
    ([, , count]) => count < 100,
  )(
    'takes any grid of dimension %i with extents up to %i (%i of them)',
    async (dimension, longest, count) => {
      for (let seed = 0; seed < count; seed++) {
        const next = generator(seed);
        const described = randomGrid(next, dimension, longest);
        const b = consistentLoad(described, next);
        const { x, converged, attempts } = await solve(grid(described), b);
        expect({ seed, converged }).toEqual({ seed, converged: true });
        expect(attempts.map((one) => one.preconditioner)).toEqual(['gmg']);
        expect(residualOf(described, x, b)).toBeLessThan(1.001e-8);
        expect(outsideOf(described, x)).toHaveLength(0);
      }
    },
  );

  const BOUNDS = { 'obstacles and a free surface': 18, 'jumps of 1,000': 22 };
  itEach(
    [
      [61, 47],
      [1, 50, 33],
      [19, 22, 17],
      [300, 9],
      [40, 37, 2],
      [1025, 700],
      [97, 128, 110],
    ].map((shape) => [shape]),
    ([shape]) => sizeOf(shape) < 10_000,
  )('needs few steps on %j cells', async (shape) => {
    for (const [name, most] of Object.entries(BOUNDS)) {
      for (const wraps of [false, true]) {
        const described = {
          ...SCENES[name](shape),
          periodic: shape.map((_, axis) => wraps && axis !== 1),
        };
        const result = await solve(grid(described), loadFor(described), { backend: 'cpu' });
        expect(result).toMatchObject({ converged: true, method: 'cg', preconditioner: 'gmg' });
        expect(result.iterations, name).toBeLessThanOrEqual(most);
      }
    }
  });

  it.each([[[53, 38]], [[13, 15, 11]]])(
    'takes the same steps on %j cells without WebAssembly',
    async (shape) => {
      const described = { ...SCENES['jumps of 1,000'](shape), periodic: shape.map(() => true) };
      const run = () => solve(grid(described), loadFor(described), { rtol: 0, maxIterations: 2 });
      const compiled = await run();
      const forbidden = vi.spyOn(Region.prototype, 'instantiate').mockReturnValue(undefined);
      onTestFinished(() => forbidden.mockRestore());
      const plain = await run();
      expect(plain.x).not.toEqual(compiled.x);
      expect(relativeError(plain.x, compiled.x)).toBeLessThan(1e-3);
    },
  );

  it.each([1e-200, 1e200])('is blind to a scale of %d', async (scale) => {
    const described = SCENES['jumps of 1,000']([20, 17]);
    const b = loadFor(described);
    const plain = await solve(grid(described), b);
    const weights = Float64Array.from(described.weights, (weight) => weight * scale);
    const { x, iterations } = await solve(grid({ ...described, weights }), b);
    expect(Math.abs(iterations - plain.iterations)).toBeLessThanOrEqual(1);
    expect(
      relativeError(
        x.map((value) => value * scale),
        plain.x,
      ),
    ).toBeLessThan(1e-6);
  });

  it('solves the light rows beside a penalty', async () => {
    const shape = [12, 11];
    const diagonal = perCell(shape, (i) => (i === 0 || i === 11 ? 1e12 : 0));
    const b = perCell(shape, (i) => (i === 11 ? 11e12 : 0));
    const { x, converged } = await solve(grid({ shape, diagonal }), b);
    expect(converged).toBe(true);
    expect(
      relativeError(
        x,
        perCell(shape, (i) => i),
      ),
    ).toBeLessThan(1e-7);
  });

  it.each([
    [{ method: 'direct' }, 'lu'],
    [{ preconditioner: 'amg' }, 'amg'],
    [{ method: 'cg', preconditioner: 'ic0' }, 'ic0'],
    [{ method: 'cg' }, 'none'],
    [{ method: 'minres', preconditioner: 'auto' }, 'gmg'],
    [{ method: 'qmr', preconditioner: 'gmg' }, 'gmg'],
    [{ method: 'gmres', preconditioner: 'gmg' }, 'gmg'],
    [{ method: 'block-cg', preconditioner: 'gmg' }, 'gmg'],
    [{ stop: 'backward-error', rtol: 1e-13 }, 'gmg'],
  ])('takes the options %j, with complex columns and a start', async (options, preconditioner) => {
    const described = { ...tank([9, 8]), diagonal: 0.1, periodic: [true, false] };
    const [re, im, start] = [1, 2, 3].map((seed) => loadFor(described, generator(seed)));
    const B = [
      { re, im },
      { re: im, im: start },
    ];
    const result = await solveMany(grid(described), B, { ...options, x0: [start, start] });
    expect(result).toMatchObject({ converged: true, preconditioner });
    B.forEach((b, j) => {
      const own = { re: confined(described, b.re), im: confined(described, b.im) };
      expect(relativeError(result.x[j], denseSolve(assembled(described), own))).toBeLessThan(1e-6);
      expect(outsideOf(described, result.x[j].re)).toHaveLength(0);
    });
  });

  it('assembles a grid whose diagonal is negative', async () => {
    const described = { ...tank([14, 12]), diagonal: -0.7 };
    const b = loadFor(described);
    const { x, converged } = await solve(grid(described), b);
    expect(converged).toBe(true);
    expect(residualOf(described, x, b)).toBeLessThan(1e-8);
  });

  longIt('goes on with entries where its own cycle is too slow', async () => {
    const [shape, next] = [[150, 150], generator(1)];
    const weights = Array.from({ length: 2 * sizeOf(shape) }, () => 1e4 ** next());
    const described = { shape, weights, cells: perCell(shape, (i) => Number(i === 0)) };
    const b = loadFor(described);
    const { x, converged, attempts } = await solve(grid(described), b, { rtol: 1e-6 });
    expect(converged).toBe(true);
    expect(attempts[0].preconditioner).toBe('gmg');
    expect(attempts[0].iterations).toBeLessThan(200);
    expect(residualOf(described, x, b)).toBeLessThan(1.01e-6);
  });
});

describe('pockets', () => {
  // A wall parts a closed room on the left from one with a held cell.
  const shape = [9, 6];
  const cells = perCell(shape, (i, j) => (i === 4 ? 2 : Number(i === 8 && j === 0)));
  const described = { shape, cells };
  const inPocket = (v) => v.filter((_, p) => p % 9 < 4);
  const b = loadFor(described);
  const balanced = b.map((value, p) => value - (p % 9 < 4 ? mean(inPocket(b)) : 0));

  it('are reported, and make a load without balance inconsistent', async () => {
    const unbalanced = await solve(grid(described), b);
    expect(unbalanced).toMatchObject({ converged: false, diagnosis: { code: 'inconsistent' } });
    expect(unbalanced.diagnosis.unknowns).toEqual(inPocket([...b.keys()]));
    expect(residualOf(described, unbalanced.x, balanced)).toBeLessThan(1e-7);
    expect(await solve(grid(described), balanced)).toMatchObject({
      converged: true,
      diagnosis: { code: 'singular' },
    });
  });

  it("get the shortest solution for the rest of b with nullSpace 'constant'", async () => {
    const { x, converged, diagnosis } = await solve(grid(described), b, {
      nullSpace: 'constant',
      x0: b,
    });
    expect([converged, diagnosis]).toEqual([true, undefined]);
    expect(residualOf(described, x, balanced)).toBeLessThan(1e-8);
    expect(relativeError(inPocket(x), centred(inPocket(x)))).toBeLessThan(1e-12);
    const regular = await solve(grid({ shape, diagonal: 1 }), b, { nullSpace: 'constant' });
    expect(residualOf({ shape, diagonal: 1 }, regular.x, b)).toBeLessThan(1e-8);
  });
});

describe('entry points that need entries', () => {
  it('get those of the definition', () => {
    for (let seed = 0; seed < 40; seed++) {
      const described = randomGrid(generator(seed), 2 + (seed % 2), 4);
      const [own, expected] = [csr(grid(described)), assembled(described)].map((A) =>
        toRows(A).flatMap((row, p) =>
          row.map(([value], q) => (p === q && described.cells?.[p] ? Number(value !== 0) : value)),
        ),
      );
      own.forEach((value, k) => expect(value).toBeCloseTo(expected[k], 12));
    }
  });

  it('find no eigenvalue of a held cell at the low end, and ignore b there', async () => {
    const shape = [9, 7];
    const cells = perCell(shape, (i, j) => Number(i % 8 === 0 || j % 6 === 0));
    const mode = (i, j) =>
      4 * Math.sin((i * Math.PI) / 16) ** 2 + 4 * Math.sin((j * Math.PI) / 12) ** 2;
    const { values } = await eigsh(grid({ shape, cells }), { k: 3, which: 'smallest' });
    expect(relativeError(values, [mode(1, 1), mode(2, 1), mode(1, 2)])).toBeLessThan(1e-8);
    const b = loadFor({ shape });
    expect(
      residualOf({ shape, cells }, (await lstsq(grid({ shape, cells }), b)).x, b),
    ).toBeLessThan(1e-7);
  });
});

describe('input', () => {
  const shape = [3, 4, 2];
  const filled = (length, value, at, other) => Array(length).fill(value).with(at, other);

  it.each([
    [{}, /shape must be \[nx, ny\] or \[nx, ny, nz\], but it is undefined/],
    [{ shape: [4] }, /has length 1/],
    [{ shape: [4, 0] }, /shape\[1\] is 0/],
    [{ shape: [2.5, 4] }, /shape\[0\] is 2.5/],
    [{ shape, cells: [0, 1] }, /cells has length 2, but a grid of 3 × 4 × 2 cells needs 24/],
    [{ shape, cells: filled(24, 0, 19, 3) }, /cells\[19\], for cell \(1, 2, 1\), is 3/],
    [{ shape, cells: filled(24, 0, 1, 256) }, /cell \(1, 0, 0\), is 256/],
    [{ shape, weights: Array(24).fill(1) }, /needs 72: one for each cell and axis/],
    [
      { shape, weights: filled(72, 1, 29, -1) },
      /weights\[29\], between cell \(2, 1, 0\) and the next along y, is -1/,
    ],
    [{ shape, weights: filled(72, 1, 48, NaN) }, /cell \(0, 0, 0\) and the next along z, is NaN/],
    [{ shape, weights: filled(72, 1, 0, Infinity) }, /is Infinity/],
    [{ shape, weights: 2 }, /weights must be an array/],
    [{ shape, diagonal: NaN }, /diagonal must be a finite number/],
    [{ shape, diagonal: filled(24, 0, 23, -Infinity) }, /cell \(2, 3, 1\), is -Infinity/],
    [{ shape, periodic: [true, false] }, /each of the 3 axes/],
    [{ shape, periodic: true }, /but it is true/],
  ])('%# is refused by name', (input, message) =>
    expectError(() => grid(input), 'invalid-matrix', message),
  );

  it('is refused where it does not fit the call', async () => {
    await expectError(
      () => grid({ shape, weight: [] }),
      'invalid-option',
      /Unknown option .weight/,
    );
    await expectError(() => grid({ shape: [2 ** 15, 2 ** 15] }), 'too-large', /32768 × 32768/);
    await expectError(() => solve(grid({ shape }), [1]), 'invalid-vector', /length 24/);
    const stored = assembled({ shape, diagonal: 1 });
    await expectError(
      () => solve(stored, loadFor({ shape }), { preconditioner: 'gmg' }),
      'unsuitable-matrix',
      /needs a grid/,
    );
    const solver = await createSolver(grid({ shape }));
    await expectError(() => solver.update([1]), 'invalid-matrix', /Make a new grid/);
  });

  it('is copied, and never changed', async () => {
    const described = { ...SCENES['jumps of 1,000']([8, 7]), diagonal: Array(56).fill(0.5) };
    const [given, b] = [structuredClone(described), loadFor(described)];
    const A = grid(given);
    for (const array of [given.shape, given.cells, given.weights, given.diagonal]) array.fill(2);
    expect(residualOf(described, (await solve(A, b)).x, b)).toBeLessThan(1e-8);
    expect(b).toEqual(loadFor(described));
  });
});
