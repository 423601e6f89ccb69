// Serves a folder on localhost and opens its pages in headless Chromium.
import { chromium } from 'playwright';
import { preview } from 'vite';
import { launchOptions } from '../../scripts/chromium.js';

export async function openSite(outDir, headers = {}) {
  const server = await preview({
    configFile: false,
    logLevel: 'error',
    build: { outDir },
    preview: { host: '127.0.0.1', port: 0, headers },
  });
  const browser = await chromium.launch(await launchOptions());
  return {
    /** `errors` gathers what the page logs as an error or throws. */
    async open(path, { before, ...context } = {}) {
      const page = await browser.newPage(context);
      const errors = [];
      page.setDefaultTimeout(90_000);
      page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
      page.on('pageerror', (error) => errors.push(error.message));
      await before?.(page);
      await page.goto(server.resolvedUrls.local[0] + path);
      return { page, errors };
    },
    url: (path) => server.resolvedUrls.local[0] + path,
    async close() {
      await browser.close();
      await server.close();
    },
  };
}
