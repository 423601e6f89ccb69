// The built demo site, driven as a visitor would.
import { expect, it } from 'vitest';
import { poisson2d } from '../../src/gallery/index.ts';
import { readVector } from '../../src/io/index.ts';
import { relativeError, trueResidual } from '../support/algebra.js';
import { itEach, longIt } from '../support/breadth.js';
import { ones } from '../support/problems.js';
import { demoVisitor, PHONE_WITHOUT_WEBGPU } from '../support/visitor.js';

const visitor = demoVisitor();
const { text, waitForText, downloaded, screenshot } = visitor;
let page;
const open = async (name, options) => (page = await visitor.open(name, options));

it('the workbench races solvers, and gives x and the code', async () => {
  await open('workbench', { permissions: ['clipboard-read', 'clipboard-write'] });
  await waitForText('#about', 'Poisson');
  expect(await text('#adapter')).toMatch(/^Adapter: \w/);
  await page.selectOption('#backend', 'webgpu');
  for (const name of ['CG + IC(0)', 'BiCGSTAB + Jacobi']) await page.getByLabel(name).uncheck();
  await page.press('#race', 'Enter');
  await waitForText('#state', 'fastest');
  expect(await page.locator('#results td:nth-child(2)').allTextContents()).toEqual(
    Array(2).fill('converged'),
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
  await waitForText('#results', 'cancelled');
});

it('the workbench takes two dropped files, and shows their names as text', async () => {
  await open('workbench');
  await waitForText('#about', 'Poisson');
  await visitor.drop({ 'load.csv': 'b\n5\n5', '<img src=x>.csv': '3.0,1.0\n1.0,2.5' });
  await waitForText('#rhs-name', 'b is from load.csv');
  expect(await text('#about')).toContain('<img src=x>.csv: 2 by 2');
  await page.click('#race');
  await waitForText('#state', 'fastest');
  expect(relativeError(await readVector(await downloaded()), [15 / 13, 20 / 13])).toBeLessThan(
    1e-8,
  );
});

it('the fluid solves for its pressure in every frame', async () => {
  await open('fluid');
  await page.locator('#converged:text-is("yes"), .error').waitFor();
  expect(await page.locator('.error').allTextContents()).toEqual([]);
  expect(Number(await text('#residual'))).toBeLessThanOrEqual(2e-3);
});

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

longIt.each([
  ['GPU', {}, 4],
  ['CPU', PHONE_WITHOUT_WEBGPU, 2],
])(
  'the benchmark measures the %s, and offers the result as JSON',
  async (where, options, count) => {
    await open('benchmark', options);
    await page.click('#run');
    await page.locator('#download:enabled').waitFor({ timeout: 600_000 });
    expect(await text('#state')).toContain('All answers are right');
    expect(await text('#headline')).toContain(`Your ${where} solved 32,768 unknowns in`);
    const tables = Object.values(JSON.parse(await downloaded()).tables);
    expect(tables).toHaveLength(count);
    const [answers, steps, prices = []] = tables;
    for (const row of answers) expect(row[`${where} ms`]).toBeGreaterThan(0);
    for (const row of prices) expect(row.Measured).toBeGreaterThan(0);
    expect(steps.map((row) => row.Unknowns)).toEqual([1024, 4096, 16384]);
    await visitor.expectNothingCutOff();
    await screenshot(`benchmark-${where}`);
  },
);

itEach(['cloth', 'smoke', 'fluid', 'heat'], (name) => name === 'cloth')(
  '%s shows a picture and no controls without WebGPU',
  async (name) => {
    await open(name, PHONE_WITHOUT_WEBGPU);
    await page.waitForFunction(() => document.querySelector('figure img')?.naturalWidth > 0);
    expect(await page.locator('main :is(canvas, input, select, button):visible').count()).toBe(0);
    await visitor.expectNothingCutOff();
    await screenshot(`${name}-recording`);
  },
);

itEach(
  ['index', 'workbench', 'mesh', 'modes', 'benchmark', 'stopping', 'deblur'],
  (name) => name !== 'mesh' && name !== 'modes',
)('%s fits a phone, and explains itself without WebGPU', async (name) => {
  await open(name, PHONE_WITHOUT_WEBGPU);
  expect(await text('#notice')).toContain('offers no WebGPU');
  if (name === 'modes') {
    await expectSquareModes();
    const [pad, modes] = await Promise.all(
      ['#shape', '#modes'].map((id) => page.locator(id).boundingBox()),
    );
    expect(modes.y + modes.height - pad.y).toBeLessThan(600);
  }
  if (name === 'index') {
    await waitForText('#state', '65,536 unknowns converged');
    expect(await page.locator('a.card:not(:has(img))').count()).toBe(0);
  }
  if (name === 'mesh') await waitForText('#state', '52,000 vertices');
  if (name === 'workbench') {
    await page.click('#race');
    await waitForText('#state', 'fastest');
  }
  await visitor.expectNothingCutOff();
  await screenshot(`${name}-phone`);
});
