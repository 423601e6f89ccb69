import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import binary from '../../src/backends/cpu/simd.as';
import { poisson2d } from '../../src/gallery/index.ts';

const MEGABYTE = 2 ** 20;
const DIRECT = { backend: 'cpu', method: 'direct' };
let asked, refusing, reserve, createSolver, solve;

// Every test starts without memories, and counts those that it asks for.
beforeEach(async () => {
  vi.resetModules();
  ({ reserve } = await import('../../src/wasm/memory.ts'));
  ({ createSolver, solve } = await import('../../src/index.ts'));
  const { Memory } = WebAssembly;
  [asked, refusing] = [0, false];
  const spy = vi.spyOn(WebAssembly, 'Memory').mockImplementation(function (shape) {
    asked++;
    if (refusing) throw new RangeError('There is no address space.');
    return new Memory(shape);
  });
  return () => spy.mockRestore();
});

/** Gives A·x for x = (1, 2, 3, …). */
function rampProduct({ rows, rowPtr, colIdx, values }) {
  return Float64Array.from({ length: rows }, (_, row) => {
    let sum = 0;
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) sum += values[k] * (colIdx[k] + 1);
    return sum;
  });
}

const rampError = (x, factor = 1) =>
  Math.max(...x.map((v, i) => Math.abs((v * factor) / (i + 1) - 1)));

it('keeps regions apart, and joins them again when they are given back', () => {
  let seed = 1;
  const random = (count) => (seed = (seed * 48271) % 2147483647) % count;
  const anchor = reserve(binary, 64, 'kept');
  const held = [];
  for (let turn = 0; turn < 400; turn++) {
    if (held.length > 20) held.splice(random(held.length), 1)[0].release();
    const bytes = 1 + random(MEGABYTE / 2);
    const region = reserve(binary, bytes, 'kept');
    expect(region.end - region.start).toBeGreaterThanOrEqual(bytes);
    expect(held.some(({ start, end }) => start < region.end && region.start < end)).toBe(false);
    region.shrink(region.start + 1 + random(bytes));
    held.push(region);
  }
  for (const region of [...held, ...held]) region.release();
  const starts = [0, 1, 2].map(() => reserve(binary, 8 * MEGABYTE, 'kept').start - anchor.end);
  expect(starts).toEqual([0, 8 * MEGABYTE, 16 * MEGABYTE]);
  expect(asked).toBe(1);
});

it('gives a large user a memory of its own, and hands that on only to one who fills it', () => {
  const first = reserve(binary, 40 * MEGABYTE, 'kept');
  expect(reserve(binary, 64, 'kept').memory).not.toBe(first.memory);
  first.release();
  expect(reserve(binary, 10 * MEGABYTE, 'kept').memory).not.toBe(first.memory);
  expect(reserve(binary, 36 * MEGABYTE, 'kept').memory).toBe(first.memory);
  expect(reserve(binary, 36 * MEGABYTE, 'brief').memory).not.toBe(first.memory);
});

it('takes back a region that was dropped without a release', async () => {
  setFlagsFromString('--expose-gc');
  const anchor = reserve(binary, 64, 'kept');
  reserve(binary, 64, 'kept');
  await vi.waitFor(() => {
    runInNewContext('gc')();
    const next = reserve(binary, 64, 'kept');
    next.release();
    expect(next.start).toBe(anchor.end);
  }, 10_000);
});

it('holds many small solvers in few memories, and gets back all that they took', async () => {
  const anchor = reserve(binary, 64, 'kept');
  const A = poisson2d(25);
  const b = rampProduct(A);
  const solvers = [];
  for (let i = 1; i <= 150; i++)
    solvers.push(await createSolver({ ...A, values: A.values.map((v) => i * v) }, DIRECT));
  await solvers[0].update(A.values);
  await solve(A, b, { backend: 'cpu', method: 'cg', preconditioner: 'cholesky' });
  for (const [i, solver] of solvers.entries())
    expect(rampError((await solver.solve(b)).x, i + 1)).toBeLessThan(1e-9);
  expect(asked).toBeLessThanOrEqual(3);
  for (const solver of solvers) solver.destroy();
  expect(reserve(binary, 8 * MEGABYTE, 'kept').start).toBe(anchor.end);
});

it('starts work again that outgrows its share of a memory', async () => {
  const { Portable } = await import('../../src/portable/load.ts');
  const forms = { compiled: () => import('../../src/direct/numeric/index.ts?wasm') };
  const neighbours = [];
  const length = await Portable.run({ entries: 1e6, bytes: 4096 }, forms, async (module) => {
    neighbours.push(reserve(binary, 64, 'kept'));
    return module.reals(module.exports.reals(5e6)).fill(1).length;
  });
  expect(length).toBe(5e6);
  for (const { memory, start } of neighbours)
    expect(new Float64Array(memory.buffer, start, 8)).toEqual(new Float64Array(8));
});

it('refuses to solve with factors whose memory has been given back', async () => {
  const { factorize } = await import('../../src/direct/factorize.ts');
  const A = poisson2d(25);
  const csr = { ...A, values: { re: A.values } };
  const factors = await factorize(csr, { pause: async () => {}, memoryLimit: Infinity });
  factors.release();
  expect(() => factors.solve({ re: rampProduct(A) })).toThrow(/destroyed/);
});

it('does not keep asking for memory that was refused, but asks again later', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  refusing = true;
  const A = poisson2d(50);
  expect(rampError((await solve(A, rampProduct(A), DIRECT)).x)).toBeLessThan(1e-9);
  expect(asked).toBe(1);
  refusing = false;
  vi.advanceTimersByTime(60_000);
  expect(reserve(binary, 64, 'kept')).toBeDefined();
});
