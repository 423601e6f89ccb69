// Each preconditioner as a matrix, against its definition.
import { describe, expect, it } from 'vitest';
import { cpuBackend } from '../../src/backends/cpu/backend.ts';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { poisson2d } from '../../src/gallery/index.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { parsePreconditioner } from '../../src/preconditioners/parse.ts';
import { setUp } from '../../src/preconditioners/registry.ts';
import { Workspace } from '../../src/scheduler/workspace.ts';
import * as ref from '../support/algebra.js';
import { PROFILES } from '../support/devices.js';
import {
  blockSystem,
  dense,
  mapEntries,
  scaledMatrix,
  tridiagonal,
  wellPosed,
} from '../support/problems.js';

const device = await ownDevice();
const targets = [
  { name: 'cpu', backend: cpuBackend, complex: false },
  { name: 'cpu', backend: cpuBackend, complex: true },
  {
    name: 'software',
    backend: new GpuBackend(device, { profile: PROFILES.software }),
    complex: true,
  },
  {
    name: 'hardware within small limits',
    backend: new GpuBackend(device, { profile: PROFILES.hardware, bindingBytes: 16_000 }),
    complex: false,
  },
];

describe.each(targets)('preconditioners: $name, complex $complex', ({ backend, complex }) => {
  const tolerance = backend === cpuBackend ? 1e-11 : 2e-5;
  const next = ref.generator(5);
  const random = (n) => ref.randomVector(n, complex, next);
  const general = wellPosed({ hermitian: false, complex, size: 5 }).A;
  const definite = wellPosed({ hermitian: true, complex, size: 5 }).A;

  /** M⁻¹ times each vector, or its adjoint; all in one block if `width` is above 1. */
  async function apply(option, A, vectors, { adjoint = false, width = 1, ...more } = {}) {
    const context = {
      definite: false,
      scale: 1,
      reuse: (_, compute) => compute(),
      pause: async () => {},
      ...more,
    };
    const preconditioner = await setUp(parsePreconditioner(option), parseCsr(A), context);
    const space = new Workspace(backend, { complex, extended: false });
    const M = preconditioner.attach(space, width);
    const [x, y] = ['x', 'y'].map((name) => space.block(name, A.rows, width));
    const program = space.record('apply', (step) => step.apply(y, adjoint ? M.adjoint() : M, x));
    const machine = await backend.load(space, Infinity);
    const results = [];
    for (let first = 0; first < vectors.length; first += width) {
      for (let j = 0; j < width; j++) {
        const values = ref.split(vectors[first + j]);
        machine.upload(x.column(j), complex ? values : { re: values.re });
      }
      machine.run([program]);
      for (let j = 0; j < width; j++) results.push(ref.pairs(await machine.download(y.column(j))));
    }
    machine.destroy();
    return results;
  }

  const unitVectors = (n) =>
    Array.from({ length: n }, (_, j) => Array.from({ length: n }, (__, i) => [Number(i === j), 0]));

  /** The rows of M itself. */
  async function matrixOf(option, A) {
    const units = unitVectors(A.rows);
    const columnsOfInverse = await apply(option, A, units);
    return units.map((unit) => ref.solveRows(columnsOfInverse, unit));
  }

  function expectClose(actual, expected) {
    expect(ref.distance(actual, expected)).toBeLessThanOrEqual(tolerance * ref.norm(expected));
  }

  async function expectInverse(option, A, M = A) {
    const x = random(A.rows);
    expectClose((await apply(option, A, [ref.matvec(M, x)]))[0], x);
  }

  it.each([
    ['ilu0', general],
    ['ic0', definite],
  ])('%s agrees with A on its pattern, and not off it', async (type, A) => {
    const [M, rows] = [(await matrixOf(type, A)).flat(), ref.toRows(A).flat()];
    expectClose(
      M.map((entry, k) => (ref.abs(rows[k]) > 0 ? entry : [0, 0])),
      rows,
    );
    expect(ref.distance(M, rows)).toBeGreaterThan(0.1);
  });

  it('block Jacobi inverts the diagonal blocks, a short last one too', async () => {
    const blocks = ref
      .toRows(general)
      .map((row, i) =>
        row.map((entry, j) => (Math.floor(i / 7) === Math.floor(j / 7) ? entry : 0)),
      );
    await expectInverse({ type: 'block-jacobi', blockSize: 7 }, general, dense(blocks));
  });

  it('symmetric Gauss-Seidel is a red-black sweep there and back', async () => {
    const [rows, b] = [ref.toRows(general), random(25)];
    const x = ref.scale([0, 0], b);
    for (const colour of [0, 1, 1, 0]) {
      for (let i = colour; i < 25; i += 2) {
        x[i] = ref.plus(x[i], ref.over(ref.minus(b[i], ref.matvec(general, x)[i]), rows[i][i]));
      }
    }
    expectClose((await apply('sgs', general, [b]))[0], x);
  });

  it("Chebyshev's residual polynomial is the scaled Chebyshev polynomial", async () => {
    const [n, degree, low] = [30, 5, 0.2];
    const angle = (7 * Math.PI) / (n + 1);
    const mode = Array.from({ length: n }, (_, i) => [Math.sin((i + 1) * angle), 0]);
    const value = 1 - Math.cos(angle);
    const residual =
      Math.cos(degree * Math.acos((2 + low - 2 * value) / (2 - low))) /
      Math.cosh(degree * Math.acosh((2 + low) / (2 - low)));
    const [z] = await apply(
      { type: 'chebyshev', degree, lowerFraction: low / 2 },
      tridiagonal(n, -1, 2, -1),
      [mode],
    );
    expectClose(z, ref.scale([(1 - residual) / (2 * value), 0], mode));
  });

  it('threshold factors are exact when nothing is dropped, in any order', async () => {
    for (const ordering of ['natural', 'rcm', 'minimum-degree']) {
      await expectInverse({ type: 'ilut', dropTolerance: 0, fill: Infinity, ordering }, general);
      await expectInverse({ type: 'ict', dropTolerance: 0, fill: Infinity, ordering }, definite);
    }
    await expectInverse({ type: 'ict', dropTolerance: 0 }, scaledMatrix(definite, -1));
  });

  it('LU matches and pivots round zero diagonals and cancellation', async () => {
    await expectInverse(
      'lu',
      mapEntries(poisson2d(20), (row, col, value) => [
        [(row + 7) % 400, col, row === col ? 5 : value],
      ]),
    );
    await expectInverse(
      'lu',
      dense([
        [1, 1, 0],
        [1, 1, 1],
        [0, 1, 1],
      ]),
    );
    await expectInverse(
      'lu',
      dense([
        [0, 1, 1],
        [1, 0, 1],
        [1, 1, 0],
      ]),
    );
  });

  it('enough Jacobi sweeps equal the exact triangular solves', async () => {
    const b = [random(25)];
    expectClose(
      (await apply({ type: 'ilu0', sweeps: 8 }, general, b))[0],
      (await apply('ilu0', general, b))[0],
    );
  });

  it('solves by levels, wide and narrow', async () => {
    const chains = mapEntries(
      tridiagonal(3, -1, 4, -2),
      (row, col, value) =>
        Array.from({ length: 1100 }, (_, k) => [3 * k + row, 3 * k + col, value]),
      3300,
    );
    await expectInverse('ilu0', chains);
    await expectInverse({ type: 'ilu0', sweeps: 'exact' }, tridiagonal(3000, -1, 4, -2));
  });

  it('IC(0) shifts past a negative pivot and stays positive definite', async () => {
    // Kershaw's (1978) positive definite matrix, on which plain IC(0) fails.
    const kershaw = dense([
      [3, -2, 0, 2],
      [-2, 3, -2, 0],
      [0, -2, 3, -2],
      [2, 0, -2, 3],
    ]);
    const vectors = [...unitVectors(4), ...Array.from({ length: 20 }, () => random(4))];
    (await apply('ic0', kershaw, vectors)).forEach((z, j) =>
      expect(ref.dot(vectors[j], z)[0]).toBeGreaterThan(0),
    );
  });

  const large = wellPosed({ hermitian: false, complex, size: 24 }).A;
  const largeDefinite = wellPosed({ hermitian: true, complex, size: 24 }).A;
  const all = [
    ['jacobi', large],
    ['block-jacobi', large],
    ['chebyshev', large],
    ['sgs', large],
    ['ilu0', large],
    [{ type: 'ilu0', sweeps: 2 }, large],
    ['ic0', largeDefinite],
    ['ilut', large],
    ['ict', largeDefinite],
    ['amg', large],
    [{ type: 'amg', degree: 3, blockSize: 2 }, large],
    [{ type: 'schur', split: 50, first: 'ilu0', complement: 'diagonal' }, blockSystem(50, 5, 1).K],
  ];

  it.each(all)('%j has its adjoint', async (option, A) => {
    const [x, y] = [random(A.rows), random(A.rows)];
    const [[Mx], [adjointY]] = [
      await apply(option, A, [x]),
      await apply(option, A, [y], { adjoint: true }),
    ];
    expect(ref.abs(ref.minus(ref.dot(y, Mx), ref.dot(adjointY, x)))).toBeLessThan(
      tolerance * ref.norm(y) * ref.norm(Mx),
    );
  });

  if (complex === (backend === cpuBackend)) {
    it.each(all)('%j takes a block like its columns', async (option, A) => {
      const vectors = [random(A.rows), random(A.rows)];
      expectClose(
        (await apply(option, A, vectors, { width: 2 })).flat(),
        (await apply(option, A, vectors)).flat(),
      );
    });
  }

  it.each(['jacobi', 'chebyshev', 'sgs', 'ic0', 'ict', 'amg'])(
    '%s is Hermitian positive definite for either sign of A',
    async (type) => {
      for (const A of [largeDefinite, scaledMatrix(largeDefinite, -1)]) {
        const vectors = [random(A.rows), random(A.rows)];
        const [Mx, My] = await apply(type, A, vectors, { definite: true });
        expect(ref.dot(vectors[0], Mx)[0]).toBeGreaterThan(0);
        expect(ref.abs(ref.minus(ref.dot(vectors[1], Mx), ref.dot(My, vectors[0])))).toBeLessThan(
          tolerance * ref.norm(vectors[1]) * ref.norm(Mx),
        );
      }
    },
  );
});
