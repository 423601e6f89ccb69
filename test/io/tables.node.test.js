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
  ['about 1.5\n1\n2', /line 1 has 2/],
  [',2.5,3\n1,2,3', /Line 1, column 1: the cell is empty/],
  ['NaN\n1\n2', /Line 1, column 1/],
  ['1,5\n2,25', /decimal comma/],
  ['Dear reader', /formats that can be read/],
  ['BZh91AY', /bzip2/],
  ['\x00\x00\x01\x02', /binary file.*formats that can be read/],
])('refuses %j', (text, message) => expectError(() => readVector(text), 'invalid-file', message));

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
