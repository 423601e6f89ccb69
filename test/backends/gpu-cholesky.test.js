// The kernels of the factorization on a GPU, against the host's factors in f64.
import { expect, it } from 'vitest';
import { loadFactorization } from '../../bench/factorization.js';
import { padded } from '../../src/backends/factor-blocks.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { invertedBlocks } from '../../src/direct/blocks/inversion.ts';
import { factorize } from '../../src/direct/factorize.ts';
import { update } from '../../src/direct/numeric/kernels.ts';
import * as gallery from '../../src/gallery/index.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { atOnce } from '../../src/yield.ts';
import { drawn } from '../direct/drawn.js';
import { itEach, longIt } from '../support/breadth.js';
import { PROFILES } from '../support/devices.js';
import { fromEntries, mapEntries, scaledMatrix, tridiagonal } from '../support/problems.js';

const device = await ownDevice();
const pause = async () => {};
const DEFAULT_BINDING = 2 ** 27;

async function factoredOnDevice(A, { profile = 'software', ...limits } = {}) {
  const overrides = { profile: PROFILES[profile], bindingBytes: DEFAULT_BINDING, ...limits };
  const loaded = await loadFactorization(device, A, overrides);
  const { work, structure, a, factors, failed } = loaded;
  const { parts, coefficients } = factors.lower.resident;
  const floats = async (array) =>
    new Float32Array((await work.flush(array, 0, array.length)).slice().buffer);
  const read = async () => {
    const entries = new Float32Array(structure.entries);
    for (const part of parts) entries.set(await floats(part.entries), part.blocks[0].firstEntry);
    return {
      entries,
      coefficients: await floats(coefficients),
      failed: (await work.flush(failed))[0],
    };
  };
  const again = (values) => {
    work.write(a.values, Float32Array.from(values));
    work.renew();
    return read();
  };
  return { ...loaded, ...(await read()), parts, again };
}

/** The host has L·D·Lᵀ of A itself. The device has moved the root of D into L, and scaled the unknowns. */
async function largestError(A, { structure, entries, coefficients }) {
  const factors = await factorize(A, { pause, memoryLimit: Infinity, parallel: true });
  const { triangles, inverse, sign } = factors.stored;
  const kernel = { reals: (length) => new Float64Array(length), view: (array) => array, update };
  const { high } = atOnce(invertedBlocks(triangles[0], structure, kernel));
  expect(new Set(coefficients.subarray(A.rows, 2 * A.rows))).toEqual(new Set([sign]));
  let worst = 0;
  for (const { pivots, rows, firstRow, firstEntry } of structure.blocks) {
    const places = structure.places.subarray(firstRow, firstRow + rows);
    for (let k = 0; k < padded(rows) * padded(pivots); k++) {
      const [i, j] = [k % padded(rows), Math.floor(k / padded(rows))];
      const left = i < pivots ? Math.sqrt(inverse.re[places[i]]) : coefficients[places[i]];
      const own = high[firstEntry + k];
      const expected = own && (left * own) / coefficients[places[j]];
      worst = Math.max(worst, Math.abs(entries[firstEntry + k] - expected));
    }
  }
  factors.release();
  return worst;
}

/** The first `dense` unknowns are coupled to all others. */
function bordered(n, dense) {
  const entries = Array.from({ length: n }, (_, i) => [i, i, 2 * (i < dense ? n : dense)]);
  for (let i = dense; i < n; i++)
    for (let j = 0; j < dense; j++) entries.push([i, j, Math.sin(i * j)], [j, i, Math.sin(i * j)]);
  return fromEntries(n, n, entries);
}

const units = (i) => 10 ** ((i % 13) - 6);
const MATRICES = {
  'one unknown': () => tridiagonal(1, 0, 3, 0),
  'a diagonal': () => tridiagonal(70, 0, 3, 0),
  'a negative grid': () => scaledMatrix(gallery.poisson2d(17), -3),
  'mixed units': () =>
    mapEntries(gallery.poisson2d(9), (row, col, value) => [
      [row, col, value * (units(row) * units(col))],
    ]),
  'a solid': () => gallery.elasticity3d(4).A,
  'a hub': () => bordered(2500, 1),
  'dense rows': () => bordered(700, 70),
  'a long chain': () => tridiagonal(3000, -1, 2.1, -1),
};
const CASES = Object.keys(MATRICES).flatMap((name) => [
  [name, 'software'],
  [name, 'hardware'],
]);

itEach(CASES, ([name, profile]) => (profile === 'hardware' ? /solid/ : /one|grid|unit/).test(name))(
  'the blocks of %s are those of the host, under the %s profile',
  async (name, profile) => {
    const A = parseCsr(MATRICES[name]());
    const found = await factoredOnDevice(A, { profile });
    found.work.destroy();
    expect(found.failed).toBe(0);
    expect(await largestError(A, found)).toBeLessThan(2e-4);
  },
);

longIt.each(['software', 'hardware'])('random patterns are factored under %s', async (profile) => {
  for (const n of [2, 3, 5, 23, 31, 33, 62, 97, 150, 333, 901, 1400]) {
    const A = drawn('definite', n, n < 200 ? 2 : 4, false, n);
    const found = await factoredOnDevice(A, { profile });
    found.work.destroy();
    expect(await largestError(A, found), `${n} unknowns`).toBeLessThan(1e-5);
  }
});

it('takes factors and updates that are larger than a binding', async () => {
  const A = parseCsr(gallery.poisson3d(8));
  const found = await factoredOnDevice(A, { bindingBytes: 50_000, maxWorkgroups: 100 });
  found.work.destroy();
  expect(found.parts.length).toBeGreaterThan(2);
  expect(await largestError(A, found)).toBeLessThan(1e-5);
});

it('flags values that are indefinite or not finite, and then repeats bit for bit', async () => {
  const A = parseCsr(gallery.poisson2d(11));
  const { work, again, entries, coefficients } = await factoredOnDevice(A);
  const { re } = A.values;
  const middle = re.indexOf(4, 300);
  for (const bad of [
    re.map((value) => (value > 0 ? 3 : value)),
    re.with(middle, -4),
    re.with(middle, 0),
    re.with(middle, Infinity),
    re.with(middle + 1, NaN),
  ]) {
    const spoilt = await again(bad);
    expect(spoilt.failed).toBe(1);
    expect(spoilt.coefficients.subarray(0, A.rows).every((scale) => scale === 0)).toBe(true);
  }
  expect(await again(re)).toEqual({ entries, coefficients, failed: 0 });
  work.destroy();
});

longIt.each([
  ['a surface', () => gallery.poisson2d(120)],
  ['a volume', () => gallery.tetrahedralSolid(9).A],
  ['a hub', () => bordered(5000, 1)],
  ['dense rows', () => bordered(2000, 150)],
])('the work space for %s is within twice the factors', async (_, make) => {
  const { work, workSpace } = await loadFactorization(device, parseCsr(make()));
  work.destroy();
  expect(workSpace).toBeGreaterThan(0);
  expect(workSpace).toBeLessThan(2);
});
