import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readMatrix, readVector, writeMatrixMarket } from '../../src/io/index.ts';
import { toRows } from '../support/algebra.js';
import { expectError } from '../support/errors.js';
import { dense, fromEntries } from '../support/problems.js';

const file = (kind, body) => `%%MatrixMarket matrix ${kind}\n${body.replaceAll(' / ', '\n')}\n`;
const withoutSignedZeros = (rows) =>
  rows.map((row) => row.map((entry) => entry.map((part) => part + 0)));
const expectMatrix = (actual, rows) =>
  expect(withoutSignedZeros(toRows(actual))).toEqual(toRows(dense(rows)));

describe('Matrix Market', () => {
  it.each([
    [
      'coordinate real symmetric',
      '2 2 2 / 1 1 5 / 2 1 7',
      [
        [5, 7],
        [7, 0],
      ],
    ],
    [
      'coordinate real symmetric',
      '2 2 1 / 1 2 7',
      [
        [0, 7],
        [7, 0],
      ],
    ],
    [
      'coordinate real skew-symmetric',
      '2 2 1 / 2 1 7',
      [
        [0, -7],
        [7, 0],
      ],
    ],
    [
      'coordinate complex hermitian',
      '2 2 2 / 1 1 5 0 / 2 1 7 2',
      [
        [5, [7, -2]],
        [[7, 2], 0],
      ],
    ],
    [
      'coordinate complex symmetric',
      '2 2 2 / 1 1 5 0 / 2 1 7 2',
      [
        [5, [7, 2]],
        [[7, 2], 0],
      ],
    ],
    [
      'coordinate pattern general',
      '2 3 2 / 1 3 / 2 1',
      [
        [0, 0, 1],
        [1, 0, 0],
      ],
    ],
    ['coordinate integer general', '1 1 2 / 1 1 4 / 1 1 -1', [[3]]],
    [
      'array real skew-symmetric',
      '3 3 / 1 / 2 / 3',
      [
        [0, -1, -2],
        [1, 0, -3],
        [2, 3, 0],
      ],
    ],
    [
      'array real symmetric',
      '2 2 / 1 / 2 / 3',
      [
        [1, 2],
        [2, 3],
      ],
    ],
    [
      'array real general',
      '2 2 / 1 / 2 / 3 / 4',
      [
        [1, 3],
        [2, 4],
      ],
    ],
    ['array real general', '1 3 / 0.2500D+01 / -.1250d-02 / 0.5000-100', [[2.5, -0.00125, 5e-101]]],
  ])('reads %s: %s', async (kind, body, rows) =>
    expectMatrix(await readMatrix(file(kind, body)), rows),
  );

  const untidy =
    '%%MatrixMarket matrix coordinate real general\r\n% note\r\n\r\n2 2 2\r\n1 1 .5\r\n2\t2   -3E0';
  it.each([
    ['CRLF, blank lines and tabs', untidy],
    ['bare carriage returns', untidy.replaceAll('\n', '')],
    ['one percent sign and capitals', untidy.slice(1).toUpperCase()],
    ['a byte-order mark', Buffer.from(`\ufeff${untidy}`)],
    ['UTF-16', Buffer.from(`\ufeff${untidy}`, 'utf16le')],
    ['big-endian UTF-16 without a mark', Buffer.from(untidy, 'utf16le').swap16()],
  ])('accepts %s', async (_, contents) =>
    expectMatrix(await readMatrix(contents), [
      [0.5, 0],
      [0, -3],
    ]),
  );

  it.each([
    ['', /empty/],
    [file('coordinate quaternion general', '1 1 0'), /Line 1: the banner's field is "quaternion"/],
    [file('coordinate real general', '2 2 2 / 1 1 1'), /ends after 1 of the 2 entries/],
    [
      file('coordinate real general', '2 2 1 / 1 1 1 / 2 2 1'),
      /Line 4: there are more than the 1 entries/,
    ],
    [file('coordinate real general', '2 2 1 / 0 1 1'), /Line 3: the row index 0 .* start at 1/],
    [
      file('coordinate real general', '2 2 1 / 1 1 1,5'),
      /Line 3: the value "1,5" .* decimal point/,
    ],
    [file('coordinate real general', '2 2 1 / 1 1 nan'), /Line 3: the value "nan" is not a finite/],
    [file('coordinate real general', '2 2 1 / 1 1'), /Line 3: the value is missing/],
    [
      file('coordinate real general', '2 2 1 / 1 1 1 2'),
      /Line 3: expected only one coordinate real entry/,
    ],
    [file('coordinate real symmetric', '2 2 2 / 2 1 1 / 1 2 1'), /Line 4: .* one triangle only/],
    [file('coordinate real skew-symmetric', '2 2 1 / 1 1 1'), /Line 3: .* diagonal/],
  ])('refuses %j', (contents, message) =>
    expectError(() => readMatrix(contents), 'invalid-file', message),
  );

  it('reads vectors from a column or a row', async () => {
    expect(await readVector(file('array real general', '3 1 / 1 / 0 / 3'))).toEqual(
      Float64Array.of(1, 0, 3),
    );
    expect(await readVector(file('coordinate real general', '1 3 1 / 1 2 5'))).toEqual(
      Float64Array.of(0, 5, 0),
    );
    await expectError(
      () => readVector(file('coordinate real general', '2 2 0')),
      'invalid-file',
      /2 by 2 matrix/,
    );
  });

  it('reads back every bit that it writes', async () => {
    const value = fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x + 0);
    const entries = fc.uniqueArray(
      fc.tuple(fc.nat(4), fc.nat(6), value, fc.oneof(fc.constant(0), value)),
      { selector: ([row, col]) => 7 * row + col },
    );
    const property = fc.asyncProperty(entries, async (list) => {
      const A = fromEntries(5, 7, list);
      expect(await readMatrix(writeMatrixMarket(A))).toEqual(A);
      expect(await readVector(writeMatrixMarket(A.values))).toEqual(A.values);
    });
    await fc.assert(property, { seed: 2, numRuns: 200 });
  });
});
