// On the command line, an error names the flag that settles the file at fault, and that flag works.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { parseArguments } from '../../src/cli/arguments.ts';
import { loadMass, loadMatrix, loadVectors } from '../../src/cli/files.ts';
import { expectError } from '../support/errors.js';

const folder = mkdtempSync(join(tmpdir(), 'webkrylov-flags-'));
const path = join(folder, 'data');
afterAll(() => rmSync(folder, { recursive: true }));

const LOADERS = {
  matrix: async (input) => (await loadMatrix(input)).A.values,
  own: async (input) => (await (await loadMatrix(input)).ownRhs())[0],
  rhs: async (input) => (await loadVectors('rhs', input))[0],
  x0: async (input) => (await loadVectors('x0', input))[0],
  mass: async (input) => (await loadMass(path, input)).values,
};

async function load(role, text, ...flags) {
  writeFileSync(path, text);
  const words = role === 'mass' ? ['eigs', path] : ['solve', path, '--rhs', path, '--x0', path];
  return String(await LOADERS[role](parseArguments([...words, ...flags])));
}

const WORKSPACE = '{"K":[[4,1],[1,3]],"M":[[2,0],[0,2]],"f":[1,2],"g":[3,4],"x":[5,6]}';

it.each([
  ['matrix', '1 0\n1 1\n1 2', '--layout', 'dense', '1,0,1,1,1,2'],
  ['matrix', '2 2 3\n2 1 -1\n1 2 5\n1 1 4', '--size-line', 'no', '4,5,-1,3'],
  ['own', WORKSPACE, '--rhs-variable', 'g', '3,4'],
  ['rhs', 'A,1\nB,2\nTotal,3', '--rhs-totals', 'yes', '1,2'],
  ['x0', '1,5\n2,5', '--x0-decimal', ',', '1.5,2.5'],
  ['mass', '2 0\n0 3', '--mass-layout', 'dense', '2,0,0,3'],
])('%s from %j needs %s', async (role, text, flag, value, numbers) => {
  await expectError(() => load(role, text), 'invalid-file', new RegExp(`option ${flag}\\b`));
  expect(await load(role, text, flag, value)).toBe(numbers);
});

it('finds the mass matrix and the guess by their names', async () => {
  expect(await load('mass', WORKSPACE, '--variable', 'K')).toBe('2,0,0,2');
  expect(await load('x0', WORKSPACE)).toBe('5,6');
});

it("lets the other files follow the matrix's flags", async () => {
  expect(await load('rhs', '1,5\n2,5', '--decimal', ',')).toBe('1.5,2.5');
  expect(await load('mass', '2 0\n0 3', '--layout', 'dense')).toBe('2,0,0,3');
});

it('names a flag whose value is wrong', () =>
  expectError(() => load('rhs', '1', '--rhs-totals', 'maybe'), 'invalid-option', /--rhs-totals/));
