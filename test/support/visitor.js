// What a visitor does on a demo page. SCREENSHOT_DIR keeps pictures of the pages.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect } from 'vitest';
import { demoSite } from './site.js';

export const PHONE_WITHOUT_WEBGPU = {
  viewport: { width: 360, height: 740 },
  hasTouch: true,
  before: (blank) => blank.addInitScript(() => delete Navigator.prototype.gpu),
};

/** Runs in the page: the text of whatever sticks out at the side, or of a cell that is cut off. */
function cutOff() {
  const parts = [...document.querySelectorAll('main :is(td, p, label, button, canvas, figure)')];
  return parts
    .filter((part) => {
      const { right } = part.getBoundingClientRect();
      return right > innerWidth || (part.matches('td') && part.scrollWidth > part.clientWidth);
    })
    .map((part) => part.outerHTML);
}

/** A visitor of the demo site. Each test opens one page, which must log no error. */
export function demoVisitor() {
  const site = demoSite();
  let page, errors;
  afterEach(async () => {
    await page.close();
    expect(errors).toEqual([]);
  });
  return {
    async open(name, options) {
      const desktop = { viewport: { width: 1200, height: 900 }, reducedMotion: 'reduce' };
      ({ page, errors } = await site.open(`${name}.html`, { ...desktop, ...options }));
      await page.locator('#adapter:not(:empty)').waitFor();
      return page;
    },
    text: (selector) => page.locator(selector).textContent(),
    waitForText: (selector, hasText) => page.locator(selector, { hasText }).waitFor(),
    choose: (selector, name, contents) =>
      page.setInputFiles(selector, { name, mimeType: 'text/plain', buffer: Buffer.from(contents) }),
    /** `files` has the contents by name. */
    drop: (files, selector = 'h1') =>
      page.locator(selector).evaluate(
        (target, entries) => {
          const dataTransfer = new DataTransfer();
          for (const [name, bytes] of entries)
            dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
          target.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
        },
        Object.entries(files).map(([name, contents]) => [name, [...Buffer.from(contents)]]),
      ),
    downloaded: async (button = '#download') => {
      const [file] = await Promise.all([page.waitForEvent('download'), page.click(button)]);
      return readFileSync(await file.path(), 'utf8');
    },
    /** The error must be on the screen, within a few lines below its control. */
    expectErrorBeside: async (control, hasText) => {
      const error = page.locator('.error', { hasText });
      await error.waitFor();
      // Both are measured at once, since a solve that ends in between moves them down the page.
      const [above, below] = await error.evaluate(
        (box, field) => [field, box].map((one) => one.getBoundingClientRect().toJSON()),
        await page.locator(control).elementHandle(),
      );
      expect(Math.abs(below.y - above.y - above.height - 25)).toBeLessThan(26);
      expect(below.y).toBeGreaterThan(0);
      expect(below.y + below.height).toBeLessThanOrEqual(page.viewportSize().height);
    },
    async expectNothingCutOff() {
      expect(await page.evaluate(cutOff)).toEqual([]);
      const width = await page.evaluate(() => document.documentElement.scrollWidth);
      expect(width).toBeLessThanOrEqual(page.viewportSize().width);
    },
    screenshot: (name) =>
      process.env.SCREENSHOT_DIR &&
      page.screenshot({ path: join(process.env.SCREENSHOT_DIR, `${name}.png`), fullPage: true }),
  };
}
