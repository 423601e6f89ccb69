// Text tables, JSON and MATLAB files, as people save them.
import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { KrylovError } from '../../src/index.ts';
import { readMatrix, readVector } from '../../src/io/index.ts';
import { toRows } from '../support/algebra.js';
import { expectError } from '../support/errors.js';

const rowsOf = async (...input) =>
  toRows(await readMatrix(...input)).map((row) => row.map(([re]) => re));
const A = [
  [2.5, 0, -1],
  [0, 1200.25, 0],
  [0.5, 0, 3],
];
const MATRICES = [
  'value,col,row\n2.5,0,0\n-1,2,0\n1200.25,1,1\n0.5,0,2\n3,2,2',
  '0,0,2.5\n0,2,-1\n1,1,1200.25\n2,0,.5\n2,2,3',
  'Stiffness, run 7\n\nrow;col;value\r\n1;1;2,5\r\n1;3;-1\r\n2;2;1.200,25\r\n3;1;0,5\r\n3;3;3\r\n;;\r\n',
  ',row,col,value\n0,0,0,2.5\n1,0,2,-1\n2,1,1,"1,200.25"\n3,2,0,0.5\n4,2,2,3',
  '3 3 5\n1 1 2.5\n1 3 -1\n2 2 1200.25\n3 1 0.5\n3 3 3',
  '# a comment\n2.5  0 -1\n0 1200.25 0\n0.5 0 3',
  '2,5\t0\t-1\n0\t1200,25\t0\n0,5\t0\t3',
  ',0,1,2\n0,2.5,0,-1\n1,0,1200.25,0\n2,0.5,0,3',
  '"","V1","V2","V3"\n"a",2.5,0,-1\n"b",0,1200.25,0\n"c",0.5,0,3',
  'Equation,Unknown,Coefficient\n1,1,2.5\n1,3,-1\n2,2,1200.25\n3,1,0.5\n3,3,3',
  'Spalte;Zeile;Wert\n1;1;2,5\n3;1;-1\n2;2;1200,25\n1;3;0,5\n3;3;3',
  'yksi kaksi kolme\n3 3 3\n1 3 -1\n2 2 1200.25\n3 1 0.5\n1 1 2.5',
  '# col row value\n0 0 2.5\n2 0 -1\n1 1 1200.25\n0 2 0.5\n2 2 3',
  'row,col,value,Remarks\n-,-,N/m\n0,0,2.5,checked\n0,2,-1,\n1,1,1200.25,new\n2,0,.5,\n2,2,3,',
  'Site report,,,\nplace,x,y,z\nPier 1,2.5,0,-1\nPier 2,0,1200.25,0\nDeck 1,0.5,0,3',
  `{"results": [[NaN, 1], [2, -Infinity]], "A": ${JSON.stringify(A)}}`,
  JSON.stringify(A),
  JSON.stringify({ A, b: [1, 2, 3] }),
  '{"mathjs":"SparseMatrix","values":[2.5,0.5,1200.25,-1,3],"index":[0,2,1,0,2],"ptr":[0,2,3,5],"size":[3,3]}',
  JSON.stringify({
    rows: 3,
    cols: 3,
    rowPtr: Int32Array.of(0, 2, 3, 5),
    colIdx: [0, 2, 1, 0, 2],
    values: [2.5, -1, 1200.25, 0.5, 3],
  }),
];
const VECTORS = [
  'load\n1.5\n-2\n1200.25',
  '"1.5"\n"-2"\n"1200.25"',
  ',0\n0,1.5\n1,-2\n2,1200.25',
  '1,5\n-2\n1200,25',
  '1,5 -2 1200,25',
  'node;f\n1;1,5\n2;-2\n3;1200,25',
  '[1.5, -2, 1200.25]',
  '15×10⁻¹\n−２\n1.20025 · 10³',
  'node,load\n,kN\nA,1.5\nB,-2\nC,1200.25',
  'load,node\n1.5,A\n-2,B\n1200.25,C',
  '2024 loads\n==========\n1.5\n-2\n1200.25',
];

it.each(MATRICES)('reads the matrix %j', async (text) => expect(await rowsOf(text)).toEqual(A));

it.each(VECTORS)('reads the vector %j', async (text) =>
  expect([...(await readVector(text))]).toEqual([1.5, -2, 1200.25]),
);

it('reads edges, which a comment may call undirected', async () => {
  expect(await rowsOf('# Undirected graph\n0\t1\n1\t0\n1\t2')).toEqual([
    [0, 1, 0],
    [1, 0, 1],
    [0, 1, 0],
  ]);
  expect(await rowsOf('source,target,weight\n1,2,0.5')).toEqual([
    [0, 0.5],
    [0, 0],
  ]);
});

it.each([
  [
    '1 1 5\n2 2 6\n3 3 7',
    /option layout/,
    { layout: 'triplets' },
    [
      [5, 0, 0],
      [0, 6, 0],
      [0, 0, 7],
    ],
  ],
  [
    'i j v\n2 2 6.5',
    /option base/,
    { base: 1 },
    [
      [0, 0],
      [0, 6.5],
    ],
  ],
  [
    '1,250;-1\n2;3',
    /option decimal/,
    { decimal: ',' },
    [
      [1.25, -1],
      [2, 3],
    ],
  ],
  [
    '0,1\n-1,2\n3,4',
    /option header/,
    { header: true },
    [
      [-1, 2],
      [3, 4],
    ],
  ],
  [
    '{"P":[[1,2],[3,4]],"Q":[[5,6],[7,8]]}',
    /option variable/,
    { variable: 'Q' },
    [
      [5, 6],
      [7, 8],
    ],
  ],
])('%j is ambiguous until an option settles it', async (text, message, options, rows) => {
  await expectError(() => readMatrix(text), 'invalid-file', message);
  expect(await rowsOf(text, options)).toEqual(rows);
});

it.each([
  ['1.5\n#N/A\n2', /Line 2, column 1: .*spreadsheet error "#N\/A"/],
  ['#DIV/0!\n1\n2', /Line 1, column 1: .*spreadsheet error/],
  ['about 1.5\n1\n2', /Line 1: there are 2 fields, but line 2 has 1/],
  [',2.5,3\n1,2,3', /Line 1, column 1: the cell is empty/],
  ['NaN\n1\n2', /Line 1, column 1/],
  ['1,5\n2,25', /decimal comma/],
  ['"load"\n1.5\n""\n2.5', /Line 3, column 1: the cell is empty/],
  ['2\n1.5¹\n3', /Line 2, column 1: "1.5¹"/],
  ['1.5 kN\n2\n3', /Line 1, column 2: "kN"/],
  ['A,\nB,1\nC,2', /Line 1, column 2: the cell is empty/],
  ['name,load\nalpha,abc\nbeta,1\ngamma,2', /Line 2, column 2: "abc"/],
  ['a,1,2\nb,3,4\nc,5,', /Line 3, column 3: the cell is empty/],
  ['a,b\n,1\n1,2\n2,0', /Line 2, column 1: the cell is empty/],
  ['(nan+nanj)\n(1+2j)\n(3+4j)', /Line 1, column 1/],
  ['Dear reader', /formats that can be read/],
  ['BZh91AY', /bzip2/],
  ['\x00\x00\x01\x02', /binary file.*formats that can be read/],
])('refuses %j', (text, message) => expectError(() => readVector(text), 'invalid-file', message));

it.each(['A,', 'A,about 1.5', 'A,(1.5)'])('never drops the faulty first row %j', async (row) => {
  for (const options of [{}, { header: true }])
    await expectError(
      () => readVector(`node,load\n${row}\nB,-2\nC,4`, options),
      'invalid-file',
      /Line 2, column 2/,
    );
});

it.each([
  ' (1.500000000000000000e+00+2.000000000000000000e+00j)\n (-3.000000000000000000e+00-5.000000000000000000e-01j)\n',
  '(1.5+2j), (-3+-0.5j)',
  'z\n1.5+2i\n-3-0.5i',
  '1.5 + 2.0im\n-3.0 - 5.0e-1im',
])('reads the complex vector %j', async (text) =>
  expect(await readVector(text)).toEqual({
    re: Float64Array.of(1.5, -3),
    im: Float64Array.of(2, -0.5),
  }),
);

it.each(['1+2j 0\n0 -3j', 'i,j,v\n0,0,1+2j\n1,1,-3j'])(
  'reads the complex matrix %j',
  async (text) => expect(toRows(await readMatrix(text)).flat(2)).toEqual([1, 2, 0, 0, 0, 0, 0, -3]),
);

const textOf = (rows) => rows.map((row) => row.join(' ')).join('\n');
const tabulate = (length, row) => Array.from({ length }, (_, t) => row(t));

it.each([
  ['a line', tabulate(12, (t) => [1, t])],
  ['a parabola', tabulate(12, (t) => [t, t * t, 1])],
  ['a trend and a season', tabulate(24, (t) => [t, t % 12, 1])],
  ['two factors', tabulate(9, (t) => [Math.floor(t / 3), t % 3, 1])],
  ['repeated levels', tabulate(40, (t) => [(t * t) % 5, (7 * t) % 4, t / 2])],
  ['the first numbers', tabulate(3, (t) => [2 * t + 1, 2 * t + 2])],
])('does not take the design matrix of %s for a list', async (_, rows) => {
  for (const header of ['', `${['x', 'y', 'z'].slice(0, rows[0].length).join(' ')}\n`]) {
    await expectError(() => readMatrix(header + textOf(rows)), 'invalid-file', /option layout/);
    expect(await rowsOf(header + textOf(rows), { layout: 'dense' })).toEqual(rows);
  }
});

it('reads the triplets of any sparse matrix with a full diagonal, in any order', async () => {
  const n = 6;
  const place = fc.tuple(fc.nat(n - 1), fc.nat(n - 1)).filter(([i, j]) => i !== j);
  const listed = fc.uniqueArray(place, { selector: String, maxLength: 20 }).chain((places) => {
    const all = [...places, ...tabulate(n, (i) => [i, i])];
    return fc.shuffledSubarray(all, { minLength: all.length });
  });
  const property = fc.asyncProperty(listed, fc.nat(1), async (places, base) => {
    const expected = tabulate(n, () => Array(n).fill(0));
    for (const [i, j] of places) expected[i][j] = i - j + 0.5;
    const lines = places.map(([i, j]) => [i + base, j + base, expected[i][j]]);
    expect(await rowsOf(`un deux trois\n${textOf(lines)}`)).toEqual(expected);
  });
  await fc.assert(property, { seed: 6, numRuns: 100 });
});

it.each([
  ['0 1\n1 2\n2 0', '0,1,0,0,0,1,1,0,0'],
  ['0,0,4\n0,1,1\n1,0,1\n1,1,3', '4,1,1,3'],
  ['1 1 1\n1 2 -1\n2 1 -1\n2 2 1\n2 2 1\n2 3 -1\n3 2 -1\n3 3 1', '1,-1,0,-1,2,-1,0,-1,1'],
  ['row,col,value\n2,2,3\n2,1,-1\n1,2,5\n1,1,4', '4,5,-1,3'],
])('reads the list %j with no option', async (text, entries) =>
  expect(String(await rowsOf(text))).toBe(entries),
);

const ABAQUS = '7,1, 7,1, 2.0e+00\n7,2, 7,1, -1.0e+00\n7,2, 7,2, 3.0e+00\n-1,1, -1,1, 5.0e+00';

it.each([
  [ABAQUS, 'layout', 'triplets', '5,0,0,0,2,-1,0,-1,3'],
  [`${ABAQUS}\n7,1, 7,2, 4.0e+00`, 'layout', 'triplets', '5,0,0,0,2,4,0,-1,3'],
  ['2.5 0 0\n-1 0 1\n4 1 1\n3 2 2', 'layout', 'triplets', '2.5,-1,0,0,4,0,0,0,3'],
  ['source,target,weight,time\n0,1,2,3', 'layout', 'dense', '0,1,2,3'],
  ['2 2 3\n2 1 -1\n1 2 5\n1 1 4', 'sizeLine', false, '4,5,-1,3'],
  ['2 2 3\n2 1 -1\n1 2 5\n1 1 4', 'sizeLine', true, '4,5,-1,0'],
  ['0,1,2\n0,0,4\n0,1,1\n1,1,2\n2,2,1', 'header', true, '4,1,0,0,2,0,0,0,1'],
  ['My run\n0,1,2\n0.5,1.5,2.5', 'header', true, '0.5,1.5,2.5'],
  ['1.5 2\n3 4\n4.5 6', 'totals', true, '1.5,2,3,4'],
  ['1.5 2\n3 4\n4.5 6', 'totals', false, '1.5,2,3,4,4.5,6'],
  [',a,b,Total\nx,1.5,2,3.5\ny,3,4,7\nTotal,4.5,6,10.5', 'totals', true, '1.5,2,3,4'],
  ['row;col;value\n1;1;2\n2;2;3\nSumme;;5', 'totals', true, '2,0,0,3'],
])('the matrix %j needs the option %s, here %s', async (text, option, value, entries) => {
  await expectError(() => readMatrix(text), 'invalid-file', new RegExp(`option ${option}`));
  expect(String(await rowsOf(text, { [option]: value }))).toBe(entries);
});

it.each([
  ['node,load\nA,1.5\nB,2.25\nC,-0.5\nTotal,3.25', 'totals'],
  ['node,load\nA,1.5\nB,2.25\nC,-0.5\n,3.25', 'totals'],
  ['1.5\n2.25\n-0.5\n3.25', 'totals'],
  ['3\n1.5\n2.25\n-0.5', 'sizeLine'],
  ['3 loads\n1.5\n2.25\n-0.5', 'header'],
])('the vector %j needs the option %s', async (text, option) => {
  await expectError(() => readVector(text), 'invalid-file', new RegExp(`option ${option}`));
  expect([...(await readVector(text, { [option]: true }))]).toEqual([1.5, 2.25, -0.5]);
});

it.each(['1\n2\n3', '1\n0\n0\n1', '1\n-1\n1\n1', '2\n-1\n-1\n0'])(
  'sees no totals in %j',
  async (text) => expect((await readVector(text)).join('\n')).toBe(text),
);

it('refuses at once a huge matrix that is nearly empty', async () => {
  for (const text of [
    '%%MatrixMarket matrix coordinate real general\n200000000 200000000 1\n1 1 1',
    'i j v\n0 0 1\n200000000 200000000 1',
  ])
    await expectError(() => readMatrix(text), 'too-large', /nearly all of it is empty/);
});

it('gives a damaged file a result or an error of its own', async () => {
  const files = [
    ...[...MATRICES, ...VECTORS].map((text) => Buffer.from(text)),
    readFileSync('test/fixtures/plain.mat'),
  ];
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('0129,;." \n-[]{}')));
  const property = fc.asyncProperty(
    fc.constantFrom(...files),
    fc.array(fc.tuple(fc.nat(), byte), { maxLength: 3 }),
    async (file, changes) => {
      const bytes = Uint8Array.from(file);
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      for (const read of [readMatrix, readVector])
        await read(bytes).catch((error) => expect(error, error.stack).toBeInstanceOf(KrylovError));
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 3000 });
});
