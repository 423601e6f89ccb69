// Matrices and limits on which a factorization could take far more time or memory than it should.
import { describe, expect, it } from 'vitest';
import { factorize } from '../../src/direct/factorize.ts';
import { poisson2d, poisson3d } from '../../src/gallery/index.ts';
import { solve } from '../../src/index.ts';
import { adjoint, multiply } from '../../src/matrix/csr.ts';
import { randomNumbers, zeros } from '../../src/matrix/numbers.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { toVector } from '../../src/matrix/values.ts';
import { generator, relativeError } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { fromEntries } from '../support/problems.js';
import { watchWasm } from '../support/wasm.js';

const [HUBS, LEAVES] = [3, 1200];
const gap = (x, y) => relativeError(toVector(x), toVector(y));

/** Every leaf is tied to the first hub, and one leaf in the middle to each other hub as well. */
function star(kind, complex, diagonal) {
  const next = generator(3);
  const drawn = () => [1 + next() / 2, complex ? next() : 0];
  const entries = [];
  const tie = (hub, leaf) => {
    const [re, im] = drawn();
    const mirror = { hermitian: [re, -im], symmetric: [re, im], lu: drawn() }[kind];
    entries.push([hub, leaf, re, im], [leaf, hub, ...mirror]);
  };
  for (let leaf = HUBS; leaf < HUBS + LEAVES; leaf++) {
    tie(0, leaf);
    if (diagonal) entries.push([leaf, leaf, diagonal, 0]);
  }
  for (let hub = 1; hub < HUBS; hub++) for (const other of [0, 400 * hub]) tie(hub, other);
  return parseCsr(fromEntries(HUBS + LEAVES, HUBS + LEAVES, entries));
}

describe.each([
  ['hermitian', false],
  ['hermitian', true],
  ['symmetric', true],
  ['lu', false],
  ['lu', true],
])('leaves around hubs, %s and complex %s', (kind, complex) => {
  // One dense front of all the leaves would take 11 MB.
  const options = { pause: async () => {}, memoryLimit: 3e6 };

  it.each([
    [0, LEAVES - HUBS, 1e-10],
    // The condition number is 1e8, and the factors may lose as much.
    [1e-8, 0, 1e-5],
  ])('factors a diagonal of %d in little memory', async (diagonal, nullity, tolerance) => {
    const A = star(kind, complex, diagonal);
    const factors = await factorize(A, options);
    expect(factors).toMatchObject({ kind, nullity });
    // The leaves' block is semidefinite, and their ties to the hubs have full rank.
    if (kind === 'hermitian') expect(factors.negatives).toBe(HUBS);
    for (const [B, isAdjoint] of [
      [A, false],
      [adjoint(A), true],
    ]) {
      const [b, x] = [multiply(B, randomNumbers(A.rows, complex, 1)), zeros(A.rows, complex)];
      factors.solveInto(x, b, isAdjoint);
      expect(gap(multiply(B, x), b)).toBeLessThan(tolerance);
    }
  });
});

it('factors leaves around hubs without WebAssembly', async () => {
  watchWasm().forbid();
  const A = star('hermitian', false, 0);
  const factors = await factorize(A, { pause: async () => {}, memoryLimit: 3e6 });
  const b = multiply(A, randomNumbers(A.rows, false, 1));
  expect(gap(multiply(A, factors.solve(b)), b)).toBeLessThan(1e-10);
});

describe('memoryLimit', () => {
  async function stagesBeforeRefusal(A, options) {
    const stages = [];
    const onSetup = ({ stage, fraction }) => stages.push([stage, fraction]);
    const b = new Float64Array(A.rows).fill(1);
    await expectError(
      () => solve(A, b, { backend: 'cpu', onSetup, ...options }),
      'too-large',
      /memoryLimit/,
    );
    return stages;
  }

  it('counts the ordering, and refuses before it starts', async () => {
    const stages = await stagesBeforeRefusal(poisson2d(20_000, 1), {
      method: 'direct',
      memoryLimit: 2e6,
    });
    expect(stages.flat()).not.toContain('ordering');
  });

  it('refuses before a set-up whose method could not be loaded', async () => {
    const options = { method: 'cg', preconditioner: 'amg', memoryLimit: 5e5 };
    expect((await stagesBeforeRefusal(poisson2d(100), options)).flat()).not.toContain(
      'preconditioner',
    );
  });

  it('ends incomplete factors that outgrow it', async () => {
    const preconditioner = { type: 'ilut', dropTolerance: 0, fill: 100 };
    const options = { method: 'gmres', preconditioner, memoryLimit: 3e5 };
    expect((await stagesBeforeRefusal(poisson2d(40), options)).flat()).not.toContain('loading');
  });

  it('refuses a cube after the quick ordering, without dissecting it', async () => {
    const stages = await stagesBeforeRefusal(poisson3d(40), { method: 'direct', memoryLimit: 6e7 });
    expect(stages.filter(([stage, done]) => stage === 'ordering' && done === 0)).toHaveLength(1);
  });
});
