// The page on stopping early, driven as a visitor would. SCREENSHOT_DIR keeps pictures of it.
import { join } from 'node:path';
import { expect } from 'vitest';
import { longIt } from '../support/breadth.js';
import { demoSite } from '../support/site.js';

const site = demoSite();

async function expectSaving(page, name, state, [early, full]) {
  await page.locator('#state', { hasText: state }).waitFor();
  const column = async (index) =>
    (await page.locator(`#results td:nth-child(${index})`).allTextContents()).map(Number);
  expect(await column(2)).toEqual([early, full]);
  expect(await page.locator('#saved').textContent()).toContain(`${full - early} of ${full} steps`);
  const [stopped, converged] = await column(5);
  expect(stopped / converged).toBeCloseTo(1, 2);
  expect(await page.locator('#chart .u-legend').textContent()).toMatch(
    /residual.*estimate.*true error/,
  );
  if (process.env.SCREENSHOT_DIR)
    await page.screenshot({
      path: join(process.env.SCREENSHOT_DIR, `${name}.png`),
      fullPage: true,
    });
}

longIt('saves steps on WebGPU, at no cost in accuracy', async () => {
  const { page, errors } = await site.open('stopping.html', {
    viewport: { width: 1200, height: 900 },
  });
  await expectSaving(page, 'stopping', /^961 unknowns.*WebGPU: converged/, [70, 134]);
  await page.close();
  expect(errors).toEqual([]);
});

longIt('fits a phone, and solves Stokes flow without WebGPU', async () => {
  const before = (blank) => blank.addInitScript(() => delete Navigator.prototype.gpu);
  const { page, errors } = await site.open('stopping.html', {
    viewport: { width: 360, height: 740 },
    before,
  });
  await page.selectOption('#cells', '8');
  await page.selectOption('#problem', { index: 1 });
  await expectSaving(page, 'stopping-phone', /^531 unknowns.*CPU: converged/, [7, 23]);
  expect(await page.locator('#notice').textContent()).toContain('offers no WebGPU');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
  await page.close();
  expect(errors).toEqual([]);
});
