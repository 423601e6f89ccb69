// Every kind of file but plain Matrix Market. SciPy and PETSc wrote the fixtures: see fixtures/make.py.
import { readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import * as fc from 'fast-check';
import { zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { csr, KrylovError } from '../../src/index.ts';
import { readMatrix, readVector, writeMatrixMarket, writePetsc } from '../../src/io/index.ts';
import { norm, pairs, plus, toRows } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { describeWithMatrices, publicFile, publicReference } from '../support/matrices.js';
import { dense, fromEntries } from '../support/problems.js';

const fixture = (name) => readFileSync(`test/fixtures/${name}`);
const NAMES = readdirSync('test/fixtures').filter((name) => name !== 'make.py');
const A = dense([
  [4, 1, 0, 0],
  [2, 5, 0, 0],
  [0, -1, 3, 0.5],
  [0, 0, 0, 6],
]);
const b = Float64Array.of(6, 12, 9, 24);

it.each(NAMES.filter((name) => name !== 'complex.npy'))(
  'reads the matrix in %s, gzipped too',
  async (name) => {
    for (const bytes of [fixture(name), gzipSync(fixture(name))])
      expect(toRows(await readMatrix(bytes))).toEqual(toRows(A));
  },
);

it('reads the vectors in binary files and archives', async () => {
  expect(await readVector(fixture('system.petsc'))).toEqual(b);
  for (const name of NAMES.filter((one) =>
    /^(collection|plain|workspace|named|parts|zip64)/.test(one),
  ))
    expect(await readVector(fixture(name))).toEqual(b);
  expect(await readVector(fixture('complex.npy'))).toEqual({
    re: b,
    im: new Float64Array(4).fill(1),
  });
  expect(await readVector(fixture('rows.npy'), { column: 1 })).toEqual(
    Float64Array.of(1, 5, -1, 0),
  );
  expect(
    await readMatrix(
      zipSync({ 'a.mtx': Buffer.from(writeMatrixMarket(A)), 'notes.txt': Buffer.from('x') }),
    ),
  ).toEqual(A);
});

it('reads only a vector that came with a matrix, if asked to', async () => {
  const options = { besideMatrix: true };
  for (const name of ['system.petsc', 'collection.tar.gz', 'plain.mat', 'named.npz'])
    expect(await readVector(fixture(name), options)).toEqual(b);
  for (const alone of [writeMatrixMarket(A), gzipSync('0,1\n1,2\n2,0'), fixture('rows.npy')])
    await expect(readVector(alone, options)).rejects.toThrow('holds no right-hand side');
});

it("writes PETSc's own bytes, and reads back every bit", async () => {
  expect(Buffer.from(writePetsc(A, b))).toEqual(fixture('system.petsc'));
  const value = fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x + 0);
  const entries = fc.uniqueArray(
    fc.tuple(fc.nat(4), fc.nat(6), value, fc.oneof(fc.constant(0), value)),
    { selector: ([row, col]) => 7 * row + col },
  );
  const property = fc.asyncProperty(entries, async (list) => {
    const matrix = fromEntries(5, 7, list);
    const bytes = writePetsc(matrix, matrix.values);
    expect([await readMatrix(bytes), await readVector(bytes)]).toEqual([matrix, matrix.values]);
  });
  await fc.assert(property, { seed: 3, numRuns: 100 });
});

describe('named variables', () => {
  it.each(['workspace.mat', 'named.npz'])('of %s are checked only when they are wanted', (name) =>
    expectError(() => readMatrix(fixture(name), { variable: 'results' }), 'invalid-file', /NaN/),
  );

  it('of JSON are checked only when they are wanted', async () => {
    const text = '{"results":[[1,null],[2,3]],"t":[null,1],"A":[[4,1],[0,2]],"b":[6,4]}';
    expect((await readMatrix(text)).values).toEqual(Float64Array.of(4, 1, 0, 2));
    expect(await readVector(text)).toEqual(Float64Array.of(6, 4));
    await expectError(() => readVector(text, { variable: 't' }), 'invalid-file', /null/);
  });

  // SciPy cannot write the two oddities below, so they are put together as MATLAB does it.
  const words = (...values) => [...new Uint8Array(Int32Array.from(values).buffer)];
  const element = (type, data) => [
    ...words(type, data.length),
    ...data,
    ...Array(-data.length & 7).fill(0),
  ];
  const integers = (...values) => element(5, words(...values));
  const variable = (name, flags, shape, ...parts) =>
    element(
      14,
      [
        element(6, words(flags, 0)),
        integers(...shape),
        element(1, [...Buffer.from(name)]),
        ...parts,
      ].flat(),
    );
  const matFile = (...variables) =>
    Uint8Array.from([...fixture('plain.mat').subarray(0, 128), ...variables.flat()]);

  it('may be sparse and logical, with a byte for each value', async () => {
    const parts = [integers(1, 0, 1), integers(0, 1, 3), element(9, [1, 1, 1])];
    expect(toRows(await readMatrix(matFile(variable('mask', 0x205, [2, 2], ...parts))))).toEqual(
      toRows(
        dense([
          [0, 1],
          [1, 1],
        ]),
      ),
    );
  });

  it('do not include the bytes behind a function handle', async () => {
    const handle = [variable('f', 16, [1, 1]), variable('', 9, [1, 3], element(2, [0, 1, 73]))];
    await expectError(() => readVector(matFile(...handle)), 'invalid-file', /no right-hand side/);
    const load = variable('load', 6, [2, 1], integers(6, 4));
    expect(await readVector(matFile(load, ...handle))).toEqual(Float64Array.of(6, 4));
  });
});

describe('Rutherford-Boeing vectors', () => {
  const file = (kind, sizes, ...lines) =>
    ['Loads', kind + sizes.map((size) => String(size).padStart(14)).join(''), ...lines, ''].join(
      '\n',
    );

  it.each([
    ['dense', file('rhsrd LOADS    r', [3, 2, 6], '(4F4.1)', ' 1.5 0.0-2.0 0.0', ' 4.0 0.0')],
    [
      'dense, with no case',
      file('SLNR           R', [3, 2, 0], '(6F4.1)', ' 1.5 0.0-2.0 0.0 4.0 0.0'),
    ],
    [
      'sparse',
      file(
        'rhsrs CASE 2   r',
        [3, 2, 3],
        '(3I2) (3I2) (3F4.1)',
        ' 1 3 4',
        ' 1 3 2',
        ' 1.5-2.0 4.0',
      ),
    ],
  ])('are read by columns: %s', async (_, text) => {
    expect(await readVector(text, { column: 0 })).toEqual(Float64Array.of(1.5, 0, -2));
    expect(await readVector(text, { column: 1 })).toEqual(Float64Array.of(0, 4, 0));
    expect(await readMatrix(text)).toMatchObject({ rows: 3, cols: 2 });
  });

  it('may be complex', async () => {
    expect(
      await readVector(file('rhsrd LOADS    c', [2, 1, 2], '(4F4.1)', ' 1.0 2.0 3.0 4.0')),
    ).toEqual({
      re: Float64Array.of(1, 3),
      im: Float64Array.of(2, 4),
    });
  });

  it('are refused if given by elements', () =>
    expectError(
      () => readVector(file('rhsre LOADS    r', [2, 1, 2], '(2F4.1)', ' 1.0 2.0')),
      'invalid-file',
      /Rutherford-Boeing.*elements/,
    ));
});

describe('Harwell-Boeing', () => {
  const lines = [
    'touching fields',
    '             4             1             1             1             1',
    'RSA                        3             3             4             0',
    '(4I2)           (4I1)           (1P,4D10.4)         (3F5.2)',
    'F                          1',
    ' 1 3 4 5',
    '1223',
    '0.2500D+01-.1250D-020.7500D 000.5000-100',
    '  1.5  250-3.00',
  ];
  const file = (changes = {}) => `${Object.assign([...lines], changes).join('\n')}\n`;
  const expected = dense([
    [2.5, -0.00125, 0],
    [-0.00125, 0.75, 0],
    [0, 0, 5e-101],
  ]);

  it.each([
    ['as it is', file()],
    ['with CRLF, a mark and lower case', `\ufeff${file().toLowerCase().replaceAll('\n', '\r\n')}`],
    [
      'in UTF-16 with blank lines',
      Buffer.from(`\ufeff${file().replaceAll('\n', '\n\n')}`, 'utf16le'),
    ],
    ['with a blank title', file({ 0: '' })],
  ])('reads Fortran fields %s', async (_, contents) => {
    expect(await readMatrix(contents)).toEqual(expected);
    expect(await readVector(contents)).toEqual(Float64Array.of(1.5, 2.5, -3));
  });

  it.each([
    [file({ 6: '0223' }), /Line 7: in field 1 of the row indices, 0 is not from 1 to 3/],
    [file({ 5: ' 1 4 3 5' }), /Line 6: in field 3 of the column pointers/],
    [
      file({ 7: lines[7].replace('0.25', '0,25') }),
      /Line 8: .*"0,2500D\+01" is not a finite number/,
    ],
    [file({ 8: '' }), /ends after 0 of its 3 right-hand side values|promises 3/],
    [lines.join('\n').slice(0, -2), /cut short/],
    [file({ 2: lines[2].replace('RSA', 'RSE') }), /finite elements/],
  ])('refuses a damaged file with its line and cause (%#)', (contents, message) =>
    expectError(() => readMatrix(contents), 'invalid-file', message),
  );
});

describe('plain-text vectors', () => {
  it.each([
    '1\n-2.5\n3e0',
    '# b\r\n1.0\r\n\r\n-2.5D0\r\n3\r\n',
    '1 -2.5\t3',
    '1.0, -2.5, 3.0\n',
    '1,-2.5,3',
  ])('reads %j', async (text) => {
    expect(await readVector(text)).toEqual(Float64Array.of(1, -2.5, 3));
  });

  it.each([
    ['1,5\n2,5\n', /Line 1: .*decimal comma/],
    ['1 2\n3 4', /2 by 2 matrix, not a vector/],
    ['1\nx', /Line 2, column 1: "x" is not a finite number/],
  ])('refuses %j', (text, message) => expectError(() => readVector(text), 'invalid-file', message));
});

it('refuses sizes past the limits from the header alone', async () => {
  const huge = Buffer.from(
    fixture('rows.npy').toString('latin1').replace('(4, 4), }         ', '(99999, 99999), } '),
    'latin1',
  );
  const zip = Buffer.from(fixture('csr.npz'));
  zip.writeUInt32LE(3e9, zip.indexOf('PK\x01\x02') + 24);
  const petsc = Buffer.from(fixture('system.petsc'));
  petsc.writeInt32BE(2e9, 4);
  for (const contents of [
    huge,
    zip,
    petsc,
    '%%MatrixMarket matrix coordinate real general\n9 9 9000000000\n',
  ]) {
    await expectError(() => readMatrix(contents), 'too-large', /the limit is \d+/);
  }
});

it('gives a valid matrix or a KrylovError for any damaged file, and never reads a cut binary one as whole', async () => {
  const files = [...NAMES.map(fixture), Buffer.from(writeMatrixMarket(A))];
  const damage = fc.record({
    file: fc.constantFrom(...files),
    at: fc.nat(2000),
    byte: fc.option(fc.nat(255), { freq: 2 }),
  });
  const property = fc.asyncProperty(damage, async ({ file, at, byte }) => {
    const bytes =
      byte === null
        ? file.subarray(0, at % file.length)
        : Uint8Array.from(file).with(at % file.length, byte);
    const outcome = await readMatrix(bytes).catch((error) => error);
    if (outcome instanceof Error) expect(outcome, outcome.stack).toBeInstanceOf(KrylovError);
    else if (byte === null && file.includes(0)) expect(toRows(outcome)).toEqual(toRows(A));
    else if (outcome.rows < 1e6) expect(csr(outcome)).toEqual(outcome);
  });
  await fc.assert(property, { seed: 4, numRuns: 1000 });
});

describeWithMatrices('public matrix files', () => {
  it('match the reference figures', async () => {
    const records = Object.entries(await publicReference());
    expect(records.length).toBeGreaterThan(0);
    for (const [
      name,
      { rows, cols, nnz, nnz_nonzero, sum, frobenius_norm, embedded_rhs },
    ] of records) {
      const matrix = await readMatrix(await publicFile(name));
      const entries = pairs(matrix.values);
      expect(
        [matrix.rows, matrix.cols, entries.length, entries.filter(([re, im]) => re || im).length],
        name,
      ).toEqual([rows, cols, nnz, nnz_nonzero]);
      expect(norm(entries) / frobenius_norm, name).toBeCloseTo(1, 11);
      const [re, im] = entries.reduce(plus);
      expect(
        Math.hypot(re - (sum.re ?? sum), im - (sum.im ?? 0)) / frobenius_norm,
        name,
      ).toBeLessThan(1e-10);
      if (embedded_rhs)
        expect(
          norm(pairs(await readVector(await publicFile(name)))) / embedded_rhs.norm2,
        ).toBeCloseTo(1, 11);
    }
  });
});
