// The built demo site, driven as a visitor would. SCREENSHOT_DIR keeps pictures of it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { IcosahedronGeometry } from 'three';
import { afterEach, expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { readVector } from '../../src/io/index.ts';
import { METHODS } from '../../src/drivers/registry.ts';
import { relativeError, trueResidual } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { ones } from '../support/problems.js';
import { demoSite } from '../support/site.js';

const site = demoSite();
let page, errors;

afterEach(async () => {
  await page.close();
  expect(errors).toEqual([]);
});

async function open(name, options) {
  ({ page, errors } = await site.open(`${name}.html`, {
    viewport: { width: 1200, height: 900 },
    reducedMotion: 'reduce',
    ...options,
  }));
  await page.locator('#adapter:not(:empty)').waitFor();
}

const text = (selector) => page.locator(selector).textContent();
const waitForText = (selector, hasText) => page.locator(selector, { hasText }).waitFor();
const screenshot = (name) =>
  process.env.SCREENSHOT_DIR &&
  page.screenshot({ path: join(process.env.SCREENSHOT_DIR, `${name}.png`), fullPage: true });

async function downloaded() {
  const [file] = await Promise.all([page.waitForEvent('download'), page.click('#download')]);
  return readFileSync(await file.path(), 'utf8');
}

it('the workbench races solvers, and gives x and the code', async () => {
  await open('workbench', { permissions: ['clipboard-read', 'clipboard-write'] });
  await waitForText('#about', 'Poisson');
  expect(await text('#adapter')).toMatch(/^Adapter: \w/);
  await page.selectOption('#backend', 'webgpu');
  await page.press('#race', 'Enter');
  await waitForText('#state', 'was fastest');
  expect(await page.locator('#results td:nth-child(2)').allTextContents()).toEqual(
    Array(4).fill('converged'),
  );
  expect(
    trueResidual(poisson2d(64), await readVector(await downloaded()), ones(4096)),
  ).toBeLessThanOrEqual(1e-8);
  await screenshot('workbench');
  await page.click('#copy');
  await waitForText('#state', 'Copied');
  expect(await page.evaluate(() => navigator.clipboard.readText())).toContain(
    'const A = poisson2d(64);',
  );

  await page.selectOption('#problem', 'Poisson, 400 × 400');
  await page.click('#race');
  await page.click('#cancel');
  await waitForText('#state', 'Cancelled');
  expect(await text('#results')).toContain('cancelled');
});

longIt('the workbench offers every single-vector method', async () => {
  await open('workbench');
  await waitForText('#about', 'Poisson');
  const offered = await page.locator('#method option').allTextContents();
  expect(new Set(offered)).toEqual(
    new Set(Object.keys(METHODS).filter((name) => !METHODS[name].block)),
  );
  await page.selectOption('#backend', 'cpu');
  for (const box of await page.locator('#contenders input').all()) await box.uncheck();
  await page.selectOption('#method', 'bicg');
  await page.selectOption('#smoothing', 'mr');
  await page.click('#race');
  await waitForText('#state', 'bicg + mr was fastest');
  expect(await text('#code')).toContain("{ method: 'bicg', smoothing: 'mr', rtol");
});

it('the workbench reads files, and shows their names and faults as text', async () => {
  await open('workbench');
  await waitForText('#about', 'Poisson');
  const give = (name, body) =>
    page.setInputFiles('#file', {
      name,
      mimeType: 'text/plain',
      buffer: Buffer.from(`%%MatrixMarket matrix coordinate real symmetric\n${body}`),
    });
  await give('bad.mtx', '2 2 1\n1 1 <b>1</b>');
  await waitForText('#notice', 'Line 3: the value "<b>1</b>"');
  await give('<img src=x>.mtx', '2 2 3\n1 1 3\n2 1 1\n2 2 2');
  await waitForText('#about', '<img src=x>.mtx: 2 by 2');
  await page.selectOption('#backend', 'cpu');
  await page.click('#race');
  await waitForText('#state', 'was fastest');
  expect(relativeError(await readVector(await downloaded()), [0.2, 0.4])).toBeLessThan(1e-8);
  await page.setInputFiles('#rhs', {
    name: 'b.csv',
    mimeType: 'text/csv',
    buffer: Buffer.from('b\n5\n5'),
  });
  await waitForText('#about', 'b is from b.csv');
  await page.click('#race');
  await waitForText('#state', 'was fastest');
  expect(relativeError(await readVector(await downloaded()), [1, 2])).toBeLessThan(1e-8);
});

longIt('heat spreads and is conserved, and the keyboard adds more', async () => {
  await open('heat');
  const afterFrames = async (count) => {
    const goal = Number(await text('#frames')) + count;
    await page.waitForFunction(
      (frames) =>
        Number(document.getElementById('frames').textContent) >= frames ||
        !document.getElementById('notice').hidden,
      goal,
    );
    expect(await text('#notice')).toBe('');
    return page.evaluate(() =>
      Object.fromEntries(
        [...document.querySelectorAll('dd')].map(({ id, textContent }) => [id, textContent]),
      ),
    );
  };
  const [early, late] = [await afterFrames(1), await afterFrames(25)];
  expect(late.converged).toBe('yes');
  expect(Number(late.residual)).toBeLessThanOrEqual(2e-5);
  expect(late.total / (4 * Math.PI * (0.15 * 128) ** 2)).toBeCloseTo(1, 1);
  expect(late.total / early.total).toBeCloseTo(1, 3);
  expect(Number(late.hottest)).toBeLessThan(Number(early.hottest));
  await screenshot('heat');
  await page.press('#plate', ' ');
  // The brush is a Gaussian of height 3.
  expect(
    ((await afterFrames(12)).total - late.total) / (3 * Math.PI * 0.0008 * 128 ** 2),
  ).toBeCloseTo(1, 1);
});

longIt('the mesh demo has the distances and the modes of a sphere, and deforms it', async () => {
  await open('mesh');
  await waitForText('#state', '52,000 vertices');
  await screenshot('mesh');
  const corners = new IcosahedronGeometry(1, 20).attributes.position;
  const lines = Array.from(
    { length: corners.count },
    (_, i) =>
      `v ${corners.getX(i)} ${corners.getY(i)} ${corners.getZ(i)}${i % 3 === 2 ? '\nf -3 -2 -1' : ''}`,
  );
  await page.setInputFiles('#file', {
    name: 'sphere.obj',
    mimeType: 'text/plain',
    buffer: Buffer.from(lines.join('\n')),
  });
  await waitForText('#state', '4,412 vertices');
  const figure = async () => Number(/\d+\.\d+/.exec(await text('#state'))[0]);
  expect(await figure()).toBeCloseTo(Math.PI, 1);
  await page.getByLabel('Modes of').check();
  await waitForText('#state', 'Mode 6');
  expect(await figure()).toBeCloseTo(6, 1);
  await page.getByLabel('Deform').check();
  await waitForText('#state', '2 handles');
  await page.click('#view');
  await waitForText('#state', '3 handles');
  const picture = () => page.evaluate(() => document.getElementById('view').toDataURL());
  const before = await picture();
  await page.dragAndDrop('#view', '#view', { targetPosition: { x: 500, y: 420 } });
  expect(await picture()).not.toBe(before);
  await screenshot('mesh-deformed');
});

itEach([4, 70], (count) => count < 10)(
  'the fluid stays free of divergence for %d frames',
  async (count) => {
    await open('fluid');
    await page.waitForFunction(
      (frames) =>
        Number(document.getElementById('frames').textContent) > frames ||
        !document.getElementById('notice').hidden,
      count,
    );
    expect([await text('#notice'), await text('#converged')]).toEqual(['', 'yes']);
    expect(Number(await text('#divergence'))).toBeLessThan(3e-3);
    await screenshot('fluid');
  },
);

async function expectSquareModes() {
  await page.getByRole('button', { name: 'Square' }).press('Enter');
  await waitForText('#state', /^(20164|79524) unknowns.*converged/);
  const expected = [
    [1, 1],
    [1, 2],
    [2, 1],
    [2, 2],
    [1, 3],
    [3, 1],
  ].map(([i, j]) => Math.hypot(i, j) / Math.SQRT2);
  const shown = (await page.locator('figcaption').allTextContents()).map(parseFloat);
  expect(relativeError(shown, expected)).toBeLessThan(3e-4);
}

longIt('the modes of a square drum are the known ones, and cutting it changes them', async () => {
  await open('modes');
  await waitForText('#state', 'converged');
  await screenshot('modes');
  await expectSquareModes();
  await page.getByLabel('Cut away').check();
  await page.press('#shape', ' ');
  await waitForText('#state', /^19\d{3} unknowns.*converged/);
  expect(parseFloat(await page.locator('figcaption').nth(1).textContent())).toBeLessThan(1.4);
});

longIt('the benchmark page offers its result as JSON', async () => {
  await open('benchmark');
  await page.selectOption('#scope', '64²');
  await page.click('#run');
  await waitForText('#state', 'All answers agree');
  const report = JSON.parse(await downloaded());
  expect(report.kernels).toMatchObject([
    { 'Share of the triad': 'Poisson 64²', SpMV: expect.stringMatching(/%$/) },
  ]);
  expect(await text('#headline')).toMatch(/^Your GPU solved 13,824 unknowns in \d/);
  expect(Math.min(...Object.values(report.constants))).toBeGreaterThan(0);
  await screenshot('benchmark');
  expect(report.steps.map((row) => row.Unknowns)).toEqual([1024, 4096]);
});

itEach(
  ['index', 'workbench', 'heat', 'fluid', 'mesh', 'modes', 'benchmark', 'stopping', 'deblur'],
  (name) => name !== 'mesh' && name !== 'modes',
)('%s fits a phone, and explains itself without WebGPU', async (name) => {
  const before = (blank) => blank.addInitScript(() => delete Navigator.prototype.gpu);
  await open(name, { viewport: { width: 360, height: 740 }, before });
  expect(await text('#notice')).toContain('offers no WebGPU');
  if (name === 'modes') await expectSquareModes();
  if (name === 'index') await waitForText('#state', '65,536 unknowns converged');
  if (name === 'mesh') await waitForText('#state', '52,000 vertices');
  if (name === 'workbench') {
    await page.click('#race');
    await waitForText('#state', 'was fastest');
  }
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
  await screenshot(`${name}-phone`);
});
