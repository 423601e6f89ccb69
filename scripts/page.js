// Runs a function from this repository in headless Chromium, served by Vite on localhost.
import { createReadStream } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright';
import { createServer } from 'vite';
import { launchOptions } from './chromium.js';
import { assemblyScript } from './wasm-plugin.js';

const root = fileURLToPath(new URL('..', import.meta.url));

/**
 * Calls the default export of `module` with `input` and a function that prints a line here.
 * The page can fetch each of `files`, a map from a name to a path, as /files/<name>. Its
 * functions `processSeconds` and `arrayBytes` give its process's CPU time and its live memory.
 */
export async function runInBrowser(module, input, { files = {}, print = console.log } = {}) {
  const server = await createServer({
    root,
    configFile: false,
    logLevel: 'error',
    server: { host: '127.0.0.1', port: 0, hmr: false, watch: null },
    optimizeDeps: { noDiscovery: true },
    plugins: [
      assemblyScript,
      { name: 'blank-page', configureServer: (vite) => serveBlankPage(vite, files) },
    ],
  });
  let browser;
  try {
    await server.listen();
    browser = await chromium.launch(await launchOptions());
    const page = await browser.newPage();
    await page.exposeFunction('printLine', print);
    const devTools = await page.context().newCDPSession(page);
    await devTools.send('Performance.enable');
    await page.exposeFunction('processSeconds', async () => {
      const { metrics } = await devTools.send('Performance.getMetrics');
      return metrics.find(({ name }) => name === 'ProcessTime').value;
    });
    await page.exposeFunction('arrayBytes', async () => {
      await devTools.send('HeapProfiler.collectGarbage');
      const { usedSize, backingStorageSize } = await devTools.send('Runtime.getHeapUsage');
      return usedSize + backingStorageSize;
    });
    await page.goto(`${server.resolvedUrls.local[0]}blank`);
    return await page.evaluate(
      async ([path, value]) => (await import(path)).default(value, globalThis.printLine),
      [`/${module}`, input],
    );
  } finally {
    await browser?.close();
    await server.close();
  }
}

function serveBlankPage({ middlewares }, files) {
  middlewares.use('/blank', (_, response) => {
    // Cross-origin isolation gives the page a finer clock.
    response.setHeader('Cross-Origin-Opener-Policy', 'same-origin');
    response.setHeader('Cross-Origin-Embedder-Policy', 'require-corp');
    response.setHeader('Content-Type', 'text/html');
    response.end('<!doctype html><title>webkrylov</title>');
  });
  const paths = new Map(Object.entries(files));
  middlewares.use('/files', (request, response, next) => {
    const path = paths.get(decodeURIComponent(request.url.slice(1)));
    if (path) createReadStream(path).on('error', next).pipe(response);
    else next();
  });
}
