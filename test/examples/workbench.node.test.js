// The workbench with a visitor's own files.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { leadersOf, verdictOn } from '../../examples/workbench-verdict.ts';
import { METHODS } from '../../src/drivers/registry.ts';
import { readVector } from '../../src/io/index.ts';
import { relativeError } from '../support/algebra.js';
import { longDescribe } from '../support/breadth.js';
import { demoVisitor, PHONE_WITHOUT_WEBGPU } from '../support/visitor.js';

it.each([
  [[100, 101, 102], [140, 141, 142], 'A was fastest.'],
  [[100, 101, 102], [110, 111, 112], 'A and B tied for fastest.'],
  [[100, 101, 150], [140, 141, 142], 'A and B tied for fastest.'],
  [[1.2, 1.3, 1.4], [0.2, 0.3, 0.4], 'B and A tied for fastest.'],
])('judges a race of %j against %j', (first, second, verdict) => {
  const entries = [first, second].map((times, i) => ({ label: 'AB'[i], times }));
  expect(verdictOn(leadersOf(entries))).toBe(verdict);
});

longDescribe('on a phone', () => {
  const visitor = demoVisitor();
  const { text, waitForText, choose, drop, expectErrorBeside } = visitor;
  const market = (kind, body) => `%%MatrixMarket matrix coordinate ${kind}\n${body}`;
  /** With b = (5, 5), x is (1, 2). */
  const SMALL = market('real symmetric', '2 2 3\n1 1 3\n2 1 1\n2 2 2');
  let page;

  async function open() {
    page = await visitor.open('workbench', PHONE_WITHOUT_WEBGPU);
    await waitForText('#about', 'Poisson');
  }
  const answer = (name) => page.getByRole('button', { name }).click();
  async function expectDownloads(x) {
    await waitForText('#state', 'fastest');
    for (const button of ['#download', '#download-csv'])
      expect(relativeError(await readVector(await visitor.downloaded(button)), x)).toBeLessThan(
        1e-7,
      );
    await visitor.expectNothingCutOff();
  }
  async function expectRace(about, rhs, x) {
    await waitForText('#about', about);
    await waitForText('#rhs-name', rhs);
    expect(await page.locator('.error').count()).toBe(0);
    await page.click('#race');
    await expectDownloads(x);
  }

  it('takes a matrix and a right-hand side that are dropped together or in turn', async () => {
    await open();
    await drop({ 'one.csv': 'load\n5\n5', 'two.mtx': SMALL });
    await expectRace('two.mtx: 2 by 2', 'from one.csv', [1, 2]);
    await drop({
      'K.csv': '2.0,0.5\n0.5,1.5',
      'f.mtx': market('real general', '2 1 2\n1 1 2.5\n2 1 2'),
    });
    await expectRace('K.csv', 'from f.mtx', [1, 1]);
    await drop({ 'later.txt': '4\n1' });
    await expectRace('K.csv', 'from later.txt', [2, 0]);
    await drop({ 'short.txt': '4.5\n1.5\n2.5' });
    await expectErrorBeside('#rhs', 'has 3 numbers, but the matrix has 2 rows');
    await drop({ 'two.mtx': SMALL });
    await expectRace('two.mtx', 'from later.txt', [1.4, -0.2]);
    await answer('Use all ones');
    await expectRace('two.mtx', 'all ones', [0.2, 0.4]);
    await drop({ 'last.txt': '3,5\n4,5' });
    await answer('A right-hand side');
    await answer('It is a decimal comma');
    await expectRace('two.mtx', 'from last.txt', [0.5, 2]);
    await drop({ 'cases.csv': '1.5,5,0.5\n2.5,5,0.5' });
    await answer('A right-hand side');
    await expectErrorBeside('#rhs', 'not a vector');
    await answer('Column 2');
    await expectRace('two.mtx', 'from cases.csv', [1, 2]);
    expect(await text('#code')).toContain('readVector(await load("cases.csv"), { column: 1 })');
  });

  it('takes the right-hand side that is packed with a matrix', async () => {
    await open();
    for (const name of ['collection.tar.gz', 'plain.mat', 'named.npz', 'system.petsc']) {
      await drop({ [name]: readFileSync(`test/fixtures/${name}`) });
      await expectRace(`${name}: 4 by 4`, `from ${name}`, [1, 2, 3, 4]);
    }
    await drop({ 'csr.npz': readFileSync('test/fixtures/csr.npz') });
    await waitForText('#about', 'csr.npz');
    expect(await text('#rhs-name')).toBe('b is all ones.');
  });

  it('reads a file of the same name again, and forgets its error', async () => {
    await open();
    await choose('#file', 'A.mtx', market('real general', '2 2 1\n1 1 <b>1</b>'));
    await expectErrorBeside('#file', 'Line 3: the value "<b>1</b>"');
    expect(await page.inputValue('#file')).toBe('');
    await page.selectOption('#problem', 'Poisson, 400 × 400');
    await page.click('#race');
    await choose('#file', 'A.mtx', SMALL);
    await expectRace('A.mtx: 2 by 2', 'all ones', [0.2, 0.4]);
  });

  it('asks how to read a table, and fits a rectangular matrix', async () => {
    await open();
    const times = [1, 2, 3, 4, 5, 6];
    await drop({
      'design.csv': times.map((t) => `1,${t}`).join('\n'),
      // The line 2 + 3t, plus a vector that is orthogonal to both columns.
      'b.csv': times.map((t, i) => 2.5 + 3 * t + [1, -2, 1, 0, 0, 0][i]).join('\n'),
    });
    await expectErrorBeside('#file', 'may be a dense 6 by 2 matrix');
    expect(await text('.error')).not.toContain('option');
    await visitor.screenshot('workbench-question');
    await answer('A dense matrix');
    await expectRace('6 by 2', 'from b.csv', [2.5, 3]);
    expect(await text('#code')).toMatch(/layout: 'dense'[^]*await lstsq\(A, b/);

    await drop({ 'two.json': '{"P":[[1,0],[0,1]],"Q":[[2,0],[0,4]]}' });
    await answer('A new matrix');
    await answer('Q');
    await expectRace('two.json: 2 by 2', 'all ones', [0.5, 0.25]);
  });

  it('offers to fit a system without a solution, and to mirror a triangle', async () => {
    await open();
    await drop({
      'free.mtx': market('real symmetric', '2 2 3\n1 1 1\n2 1 -1\n2 2 1'),
      'b.txt': '3\n1',
    });
    await waitForText('#rhs-name', 'b.txt');
    await page.click('#race');
    await expectErrorBeside('#race', 'No x solves');
    expect(await text('#results')).not.toMatch(/option|nullSpace/);
    await answer('Fit it by least squares');
    await expectDownloads([0.5, -0.5]);

    await drop({ 'half.mtx': SMALL.replace('symmetric', 'general') });
    await page.getByLabel('one triangle').check();
    await expectRace('half.mtx, mirrored', 'b.txt', [1, 0]);
  });

  it('gives a complex x', async () => {
    await open();
    await drop({ 'Z.mtx': market('complex general', '2 2 2\n1 1 0 2\n2 2 1 -1') });
    await expectRace('Z.mtx', 'all ones', { re: [0, 0.5], im: [-0.5, 0.5] });
  });

  it('offers every single-vector method', async () => {
    await open();
    const offered = await page.locator('#method option').allTextContents();
    expect(new Set(offered)).toEqual(
      new Set(Object.keys(METHODS).filter((name) => !METHODS[name].block)),
    );
    for (const box of await page.locator('#contenders input:visible').all()) await box.uncheck();
    await page.click('#race');
    await expectErrorBeside('#race', 'Tick at least one');
    await page.selectOption('#method', 'bicg');
    await page.selectOption('#smoothing', 'mr');
    await page.click('#race');
    await waitForText('#state', 'bicg + mr was fastest');
    expect(await text('#code')).toContain("{ method: 'bicg', smoothing: 'mr', rtol");
  });
});
