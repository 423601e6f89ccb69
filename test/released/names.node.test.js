// Every name that a release has had must stay. names.json was written from the released build, and
// only ever grows.
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseArguments } from '../../src/cli/arguments.ts';
import * as diagnostics from '../../src/diagnostics/index.ts';
import * as estimate from '../../src/estimate/index.ts';
import * as gallery from '../../src/gallery/index.ts';
import * as main from '../../src/index.ts';
import * as io from '../../src/io/index.ts';
import * as processes from '../../src/processes/index.ts';
import * as regularize from '../../src/regularize/index.ts';
import * as sparse from '../../src/sparse/index.ts';
import released from './names.json';
import { surfaceOf } from './surface.js';

/** A value for each flag that refuses the number 1. */
const SAMPLES = { '--layout': 'dense', '--decimal': ',', '--header': 'no', '--symmetric': 'no' };

describe('the released names', () => {
  let present;
  beforeAll(async () => {
    present = await surfaceOf({
      main,
      sparse,
      io,
      gallery,
      estimate,
      regularize,
      processes,
      diagnostics,
    });
  });

  it.each(Object.entries(released.names))('%s', (owner, names) => {
    expect(names.split(' ').filter((name) => !present[owner].includes(name))).toEqual([]);
  });

  it.each(Object.entries(released.flags))('flags of the command %s', (command, flags) => {
    for (const flag of flags.split(' ')) {
      const words = [flag, ...(flag === '--json' ? [] : [SAMPLES[flag] ?? '1'])];
      const file = flag === '--gallery' ? [] : ['A.mtx'];
      expect(Object.keys(parseArguments([command, ...file, ...words]).flags)).toHaveLength(1);
    }
    for (const flag of ['--help', '-h']) expect(parseArguments([command, flag])).toBeUndefined();
  });

  it('the paths to import from, and the command', () => {
    const { exports, bin } = JSON.parse(readFileSync('package.json', 'utf8'));
    const paths = ['sparse', 'io', 'gallery', 'estimate', 'regularize', 'processes', 'diagnostics'];
    expect(Object.keys(exports)).toEqual(
      expect.arrayContaining(['.', './package.json', ...paths.map((path) => `./${path}`)]),
    );
    expect(bin).toHaveProperty('webkrylov');
  });
});
