// Serves a folder on localhost and opens its pages in headless Chromium.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright';
import { build, preview } from 'vite';
import { afterAll, beforeAll } from 'vitest';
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
      page.on(
        'console',
        (message) => ['error', 'assert'].includes(message.type()) && errors.push(message.text()),
      );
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

/** The demo site, built before the tests of a file and closed after them. */
export function demoSite() {
  const outDir = mkdtempSync(join(tmpdir(), 'webkrylov-site-'));
  const site = {};
  beforeAll(async () => {
    await build({
      configFile: 'examples/vite.config.js',
      logLevel: 'error',
      build: { outDir, emptyOutDir: true },
    });
    Object.assign(site, await openSite(outDir));
  });
  afterAll(async () => {
    await site.close();
    rmSync(outDir, { recursive: true });
  });
  return site;
}
