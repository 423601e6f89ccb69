import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, expect } from 'vitest';
import { longIt } from '../support/breadth.js';
import { gitUrl, install, scratchFolder } from '../support/installed.js';

const folder = scratchFolder();
afterAll(() => rmSync(folder, { recursive: true }));

longIt('installs from a git URL, and solves in Node and on the command line', () => {
  const app = install(gitUrl(folder), join(folder, 'from-git'));
  const { stdout } = app.node(`
    const [{ solve }, { poisson2d }] = await Promise.all([import('webkrylov'), import('webkrylov/gallery')]);
    const { x, backend } = await solve(poisson2d(2), [2, 2, 2, 2]);
    console.log(backend, ...Array.from(x, (value) => value.toFixed(6)));`);
  expect(stdout).toBe('cpu 1.000000 1.000000 1.000000 1.000000\n');
  expect(app.cli(['solve', resolve('test/fixtures/collection.tar.gz')]).stdout).toContain(
    '(converged)',
  );
});
