// Each kernel against plain loops, in each profile and arithmetic.
import { expect, it } from 'vitest';
import { cpuBackend } from '../../src/backends/cpu/backend.ts';
import { BREAKDOWN } from '../../src/backends/program.ts';
import { GpuBackend } from '../../src/backends/webgpu/backend.ts';
import { layOutMatrix } from '../../src/backends/webgpu/matrix-layout.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { elasticity3d } from '../../src/gallery/index.ts';
import { parseCsr } from '../../src/matrix/sparse-matrix.ts';
import { matrixOperator } from '../../src/scheduler/operator.ts';
import { Orthonormalizer } from '../../src/scheduler/orthonormalize.ts';
import { Workspace } from '../../src/scheduler/workspace.ts';
import * as ref from '../support/algebra.js';
import { describeEach, longIt } from '../support/breadth.js';
import { PROFILES } from '../support/devices.js';
import { fromEntries } from '../support/problems.js';

// Round the edges of a quad, a slice, the padding, a workgroup and a workgroup's run of items.
const SIZES = [
  0,
  1,
  ...[4, 16, 32, 64, 128, 512, 2048].flatMap((edge) => [edge - 1, edge, edge + 1]),
];
const FIELDS = [false, true].flatMap((extended) =>
  [false, true].map((complex) => ({ complex, extended })),
);

const device = await ownDevice();
const targets = [
  ...[false, true].map((complex) => ({
    name: 'cpu',
    backend: cpuBackend,
    complex,
    extended: false,
  })),
  ...Object.entries(PROFILES).flatMap(([name, profile]) => {
    const subgroups = profile.reduction === 'subgroup';
    // Firefox has no subgroups. Float pairs never use them.
    if (subgroups && !device.features.has('subgroups') && navigator.userAgent.includes('Firefox'))
      return [];
    const backend = new GpuBackend(device, { profile, slicedRows: 0 });
    return FIELDS.filter(({ extended }) => !(subgroups && extended)).map((field) => ({
      name,
      backend,
      ...field,
    }));
  }),
  ...['software', 'hardware'].map((name) => ({
    name: `${name} within small limits`,
    backend: new GpuBackend(device, {
      profile: PROFILES[name],
      slicedRows: 0,
      bindingBytes: 36_000,
      maxWorkgroups: 2,
    }),
    complex: false,
    extended: false,
  })),
  {
    name: 'software in bursts',
    backend: new GpuBackend(device, { profile: PROFILES.software, burstItems: 0 }),
    complex: false,
    extended: false,
  },
  {
    name: 'integer pairs',
    backend: new GpuBackend(device, { pairKinds: ['integer'] }),
    complex: false,
    extended: true,
  },
];

/** One workspace holds a test's cases at all sizes, so that they share their pipelines. */
class Harness {
  constructor({ backend, complex, extended }) {
    Object.assign(this, { backend, complex, inputs: [], checks: [], next: ref.generator(1) });
    this.space = new Workspace(backend, { complex, extended });
    this.tolerance = 50 * this.space.roundoff;
  }

  random(length) {
    return ref.randomVector(length, this.complex, this.next);
  }

  /** A block that starts with the given columns, or with so many random ones. */
  block(rows, columns, options) {
    const values = Array.isArray(columns)
      ? columns
      : Array.from({ length: columns }, () => this.random(rows));
    const block = this.space.block('test', rows, values.length, options);
    values.forEach((column, j) =>
      this.inputs.push((machine) => machine.upload(block.column(j), this.numbers(column))),
    );
    return [block, ...values];
  }

  table(entries) {
    const table = this.space.table('test', entries.length);
    this.inputs.push((machine) => machine.write(table, this.numbers(entries)));
    return table;
  }

  numbers(vector) {
    return this.complex ? ref.split(vector) : { re: ref.split(vector, false) };
  }

  expectClose(actual, expected, size, what) {
    expect(actual.length).toBe(expected.length);
    expect(ref.distance(actual, expected), what).toBeLessThanOrEqual(this.tolerance * size);
  }

  expectColumn(column, expected, size = ref.norm(expected)) {
    this.checks.push(async (machine) =>
      this.expectClose(
        ref.pairs(await machine.download(column)),
        expected,
        size,
        `${column.rows} rows`,
      ),
    );
  }

  expectTable(table, expected, size) {
    this.checks.push(async (machine) =>
      this.expectClose(await readTable(machine, table), expected, size, `size ${size}`),
    );
  }

  async run() {
    const machine = await this.backend.load(this.space, Infinity);
    try {
      for (const input of this.inputs) input(machine);
      machine.run(this.space.programs);
      for (const check of this.checks) await check(machine);
    } finally {
      machine.destroy();
    }
  }
}

async function readTable(machine, table) {
  return ref.pairs((await machine.read({ table, start: 0, end: table.length })).entries);
}

const sumOf = (columns, factors) =>
  columns.reduce(
    (sum, column, i) => ref.axpy(factors[i], column, sum),
    ref.scale([0, 0], columns[0]),
  );

/** A matrix for each storage format. The power law of lengths includes empty rows. */
function testMatrix(harness, rows, cols, kind, complex) {
  const length = (row) =>
    kind === 'ragged'
      ? 4 + ((row * 7) % 13)
      : kind !== 'power-law'
        ? 5
        : row % 7 === 3
          ? 0
          : Math.ceil(cols / (1 + ((row * 37) % 1009) ** 3));
  const entries = Array.from({ length: rows }, (_, row) =>
    Array.from({ length: Math.min(cols, length(row)) }, (__, k) => [
      row,
      ((kind === 'stencil' ? row + 2 * cols - 2 : 3 * row) + k) % cols,
      harness.next(),
      complex ? harness.next() : 0,
    ]),
  ).flat();
  const mirrored = entries.map(([row, col, re, im]) => [col, row, re, -im]);
  return [fromEntries(rows, cols, entries), fromEntries(cols, rows, mirrored)];
}

/** Other files run subgroups, complex numbers and integer pairs in whole solves. */
const isQuick = ({ name, complex, extended }) =>
  name === 'cpu' ||
  (!complex && (name === 'software' || (!extended && !/with sub|hardware within/.test(name))));

describeEach(targets, isQuick)('kernels: $name, complex $complex, pairs $extended', (target) => {
  const test = (name, record, define = it) =>
    define(name, async () => {
      const harness = new Harness(target);
      record(harness, harness.space);
      expect(harness.checks.length).toBeGreaterThan(0);
      await harness.run();
    });

  test('fused updates and inner products', (harness, space) => {
    for (const n of SIZES) {
      const [[X, x], [Y, y], [D, d], [Z]] = [1, 1, 1, 1].map((columns) =>
        harness.block(n, columns),
      );
      const [a] = harness.random(1);
      const [factor, dots] = [harness.table([a]), harness.table(harness.random(2))];
      const program = space.record('test', (step) => {
        step.sum(Y, [step.load(factor, 0), X], [-1, Y], [0.3, D]);
        step.multiply(Z, D, Y);
        step.store(dots, 0, step.dot(X, Z));
        step.store(dots, 1, step.dot(Y, Y));
      });
      expect(program.stages.map(({ kind }) => kind)).toEqual(['scalars', 'pass', 'scalars']);
      const sum = sumOf([x, y, d], [a, [-1, 0], [0.3, 0]]);
      const z = sum.map((entry, i) => ref.times(d[i], entry));
      harness.expectColumn(Y, sum, Math.sqrt(n));
      harness.expectColumn(Z, z, Math.sqrt(n));
      harness.expectTable(dots, [ref.dot(x, z), ref.dot(sum, sum)], n);
    }
  });

  test('updates and inner products of blocks', (harness, space) => {
    for (const n of [1, 513, 2049]) {
      const [[X, ...x], [D, d], [Y]] = [11, 1, 11].map((columns) => harness.block(n, columns));
      const trace = harness.table(harness.random(1));
      space.record('test', (step) => {
        step.multiply(Y, D, X);
        step.store(trace, 0, step.dot(X, Y));
      });
      const y = x.map((column) => column.map((entry, i) => ref.times(d[i], entry)));
      y.forEach((column, j) => harness.expectColumn(Y.column(j), column));
      harness.expectTable(trace, [ref.dot(x.flat(), y.flat())], 11 * n);
    }
  });

  test('SpMM on blocks of three, with a fused inner product', (harness, space) => {
    const { A } = elasticity3d(7, 5, 6);
    const [[X, ...x], [Y]] = [harness.block(A.rows, 2), harness.block(A.rows, 2)];
    const [stored, result] = [space.matrix('A', parseCsr(A)), harness.table(harness.random(1))];
    space.record('test', (step) => {
      step.product(Y, stored, X);
      step.store(result, 0, step.dot(X, Y));
    });
    const y = x.map((column) => ref.matvec(A, column));
    y.forEach((column, j) => harness.expectColumn(Y.column(j), column, ref.norm(column)));
    harness.expectTable(result, [ref.dot(x.flat(), y.flat())], A.rows);
    if (target.backend.target?.bindingBytes > 1e5)
      expect(layOutMatrix(stored, target.backend.target).format).toBe('blocks');
  });

  test('a sum over two tables', (harness, space) => {
    const [a, b] = [harness.random(300), harness.random(302)];
    const [left, right, result] = [a, b, harness.random(1)].map((values) => harness.table(values));
    space.record('test', (step) =>
      step.store(
        result,
        0,
        step.tableSum({ table: left, offset: 0 }, { table: right, offset: 2 }, 300),
      ),
    );
    harness.expectTable(result, [ref.dot(a.map(ref.conj), b.slice(2))], 300);
  });

  for (const kind of ['stencil', 'banded', 'ragged', 'power-law']) {
    test(`SpMV with a fused inner product, ${kind} rows`, (harness, space) => {
      for (const n of SIZES) {
        const [A] = testMatrix(harness, n, n, kind, target.complex);
        const [[X, x], [Y]] = [harness.block(n, 1), harness.block(n, 1)];
        const result = harness.table(harness.random(1));
        const stored = space.matrix('A', parseCsr(A));
        space.record('test', (step) => {
          step.product(Y, stored, X);
          step.store(result, 0, step.dot(X, Y));
        });
        const y = ref.matvec(A, x);
        harness.expectColumn(Y, y, ref.norm(y) + ref.norm(x));
        harness.expectTable(result, [ref.dot(x, y)], n);
        if (n === 2049 && target.backend.target) {
          const { bindingBytes } = target.backend.target;
          const layout = layOutMatrix(stored, target.backend.target);
          expect(layout.format).toBe(
            { stencil: 'diagonals', banded: 'slices', ragged: 'sorted', 'power-law': 'csr' }[kind],
          );
          if (kind !== 'power-law') expect(layout.chunks.length > 1).toBe(bindingBytes < 1e5);
        }
      }
    });

    test(`SpMM, residuals and the adjoint of a rectangular matrix, ${kind} rows`, (harness, space) => {
      for (const [rows, cols] of [
        [0, 3],
        [3, 0],
        [1, 1],
        [127, 33],
        [513, 1025],
      ]) {
        // A real matrix serves complex vectors too.
        const [A, adjoint] = testMatrix(
          harness,
          rows,
          cols,
          kind,
          target.complex && kind === 'banded',
        );
        const operator = matrixOperator(space, 'A', parseCsr(A));
        const [[X, ...x], [B, ...b], [R], [T]] = [
          [cols, 3],
          [rows, 3],
          [rows, 3],
          [cols, 1],
        ].map((shape) => harness.block(...shape));
        space.record('test', (step) => {
          operator.residual(step, R, X, B);
          step.apply(T, operator.adjoint(), B.column(1));
        });
        x.forEach((column, j) =>
          harness.expectColumn(R.column(j), ref.axpy([-1, 0], ref.matvec(A, column), b[j])),
        );
        harness.expectColumn(T, ref.matvec(adjoint, b[1]));
      }
    });
  }

  test('Gram products and block updates', (harness, space) => {
    const shapes = [
      ...SIZES.map((n) => [n, 9, 1]),
      [1, 1, 1],
      [1, 17, 3],
      [513, 8, 3],
      [2049, 17, 3],
    ];
    for (const [n, k, width] of shapes) {
      const [[V, ...v], [W, ...w], [U]] = [k, width, width].map((columns) =>
        harness.block(n, columns),
      );
      const c = harness.random(k * width);
      const [C, G] = [c, harness.random(k * width)].map((entries) => ({
        table: harness.table(entries),
        offset: 0,
        stride: k,
      }));
      const used = Math.min(k, 6);
      const register = space.register();
      space.record('test', (step) => {
        step.assign(register, used);
        step.gram(G, V, W);
        step.combine(U, V, C, register);
      });
      harness.expectTable(
        G.table,
        w.flatMap((right) => v.map((left) => ref.dot(left, right))),
        n,
      );
      w.forEach((_, j) =>
        harness.expectColumn(
          U.column(j),
          sumOf(v.slice(0, used), c.slice(j * k)),
          Math.sqrt(n * k),
        ),
      );
    }
  });

  // Only these take wide blocks in tiles.
  if (/^hardware( within|$)/.test(target.name) && !target.extended)
    test(
      'Gram products and updates of wide blocks',
      (harness, space) => {
        for (const [n, k, width] of [
          [5, 3, 9],
          [531, 66, 33],
        ]) {
          const [[V, ...v], [W, ...w], [U]] = [k, width, width].map((columns) =>
            harness.block(n, columns),
          );
          const c = harness.random(k * width);
          const [C, G] = [c, c].map((entries) => ({
            table: harness.table(entries),
            offset: 0,
            stride: k,
          }));
          space.record('test', (step) => {
            step.gram(G, V, W);
            step.combine(U, V, C);
            step.accumulate(W, -1, V, C);
          });
          harness.expectTable(
            G.table,
            w.flatMap((right) => v.map((left) => ref.dot(left, right))),
            n,
          );
          w.forEach((column, j) => {
            const sum = sumOf(v, c.slice(j * k));
            harness.expectColumn(U.column(j), sum, Math.sqrt(n * k));
            harness.expectColumn(W.column(j), ref.axpy([-1, 0], sum, column), Math.sqrt(n * k));
          });
        }
        expectFactorization(
          harness,
          Array.from({ length: 36 }, () => harness.random(70)),
          12,
          36,
        );
      },
      longIt,
    );

  /** Orthonormalizes block after block, and expects W = Q·H with Q's columns orthonormal or zero. */
  function expectFactorization(harness, columns, width, leastRank) {
    const { space } = harness;
    const [Q] = harness.block(columns[0].length, columns, { width });
    const k = columns.length;
    const table = harness.table(Array.from({ length: k * k }, () => [0, 0]));
    const orthonormalizer = new Orthonormalizer(space, k, width);
    space.record('test', (step) => {
      for (let j = 0; j < k; j += width) {
        orthonormalizer.record(step, Q.columns(0, j + width), {
          table,
          offset: j * k,
          stride: k,
        });
      }
    });
    harness.checks.push(async (machine) => {
      const q = [];
      for (let j = 0; j < k; j++) q.push(ref.pairs(await machine.download(Q.column(j))));
      const H = await readTable(machine, table);
      const nonzero = q.filter((column) => ref.norm(column) > 0);
      expect(nonzero.length).toBeGreaterThanOrEqual(leastRank);
      expect(ref.orthonormalityError(nonzero), `${Q.rows} rows`).toBeLessThan(harness.tolerance);
      columns.forEach((column, j) =>
        harness.expectClose(sumOf(q, H.slice(j * k)), column, ref.norm(column), `column ${j}`),
      );
    });
  }

  test('two-pass Gram-Schmidt', (harness) => {
    for (const n of SIZES) {
      const [a, b, c] = [n, n, n].map((length) => harness.random(length));
      const near = ref.axpy([1000 * harness.space.roundoff, 0], c, a);
      expectFactorization(
        harness,
        [a, b, near, ref.scale([2, 0], b), harness.random(n)],
        1,
        Math.min(n, 4),
      );
    }
  });

  test('block QR of dependent, zero and graded columns', (harness) => {
    const { roundoff } = harness.space;
    for (const n of [0, 1, 3, 5, 65, 513, 2049]) {
      const [a, b, c, d, e, f] = Array.from({ length: 6 }, () => harness.random(n));
      const nearA = ref.axpy([Math.sqrt(roundoff), 0], b, a);
      const nearerA = ref.axpy([100 * roundoff, 0], c, nearA);
      const blocks = [
        [a, nearA, nearerA, a],
        [
          ref.scale([0, 0], a),
          ref.scale([1e-8, 0], d),
          ref.scale([1e8, 0], e),
          ref.axpy([1, 0], d, e),
        ],
        [a, b, f, f],
      ];
      expectFactorization(harness, blocks.flat(), 4, Math.min(n, 6));
    }
  });

  test('scalar arithmetic, loops and gates', (harness, space) => {
    const [a, b] = harness.random(2);
    const input = harness.table([a, b, ref.times(a, [1e-25, 0]), ref.times(b, [1e-25, 0])]);
    const expected = [
      ref.over(a, b),
      ref.over(a, b),
      ref.minus(ref.times(a, ref.conj(b)), ref.plus(a, b)),
      [Math.sqrt(ref.abs(a)), 0],
      [Math.max(a[0], b[0]), 0],
      [0, 0],
      ref.plus(a, b),
      [BREAKDOWN, 0],
    ];
    const output = harness.table(harness.random(expected.length));
    const [[X, x], state, total] = [harness.block(5, 1), space.register(), space.register()];
    space.record('test', (step) => {
      step.assign(state, 1);
      step.when(state, 1, () => {
        const [p, q, tinyP, tinyQ] = [0, 1, 2, 3].map((i) => step.load(input, i));
        step.loop(2, (i) => step.assign(total, total.add(step.load(input, i))));
        const results = [
          p.div(q),
          tinyP.div(tinyQ),
          p.mul(q.conj()).sub(p.add(q)),
          p.abs().sqrt(),
          p.real().max(q.real()),
          p.divOrZero(0),
          total,
        ];
        results.forEach((result, i) => step.store(output, i, result));
        p.div(0);
        step.store(output, 0, 99);
        step.zero(X);
      });
      step.store(output, 7, state);
    });
    harness.expectTable(output, expected, ref.norm(expected) / 4);
    harness.expectColumn(X, x);
  });

  if (!target.extended && target.name !== 'cpu') {
    test('an f32 residual of float-pair operands', (harness, space) => {
      for (const kind of ['banded', 'power-law']) {
        const [A] = testMatrix(harness, 513, 513, kind, target.complex);
        const [X, x] = harness.block(513, 1, { precise: true });
        const r = ref.scale([1e-7, 0], harness.random(513));
        const [[B], [R]] = [
          harness.block(513, [ref.axpy([1, 0], r, ref.matvec(A, x))], { precise: true }),
          harness.block(513, 1),
        ];
        space.record('test', (step) =>
          matrixOperator(space, 'A', parseCsr(A), true).residual(step, R, X, B),
        );
        harness.expectColumn(R, r);
      }
    });
  }
});
