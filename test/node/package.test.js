// The packed tarball, installed outside the checkout.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'webkrylov-'));
afterAll(() => rmSync(folder, { recursive: true }));

const run = (command, parameters, cwd) =>
  execFileSync(command, parameters, { cwd, encoding: 'utf8', stdio: 'pipe' });

it('installs with its shaders inside, and solves in Node', () => {
  run('npm', ['pack', '--pack-destination', folder], '.');
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  run(
    'npm',
    ['install', '--offline', readdirSync(folder).find((name) => name.endsWith('.tgz'))],
    folder,
  );
  const program = `
    import { eigsh, solve } from 'webkrylov';
    import { poisson2d } from 'webkrylov/gallery';
    import { readMatrix, writeMatrixMarket } from 'webkrylov/io';
    const A = await readMatrix(writeMatrixMarket(poisson2d(2)));
    const results = [...(await solve(A, [2, 2, 2, 2])).x, ...(await eigsh(A, { k: 1 })).values];
    console.log(results.map((value) => value.toFixed(6)).join(' '));`;
  expect(run('node', ['--input-type=module', '-e', program], folder).trim()).toBe(
    '1.000000 1.000000 1.000000 1.000000 6.000000',
  );

  const dist = join(folder, 'node_modules/webkrylov/dist');
  const scripts = readdirSync(dist).filter((name) => name.endsWith('.js'));
  expect(
    scripts.some((name) => readFileSync(join(dist, name), 'utf8').includes('fn workgroup_sum')),
  ).toBe(true);
});
