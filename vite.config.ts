import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig, type Plugin, type TestProjectInlineConfiguration } from 'vitest/config';
import { launchOptions } from './scripts/chromium.js';
import { assemblyScript } from './scripts/wasm-plugin.js';

const matrixDir = process.env.MATRIX_DIR ? resolve(process.env.MATRIX_DIR) : '';

/** Shaders ship as strings, which an application's minifier leaves alone. */
const leanShaders: Plugin = {
  name: 'lean-shaders',
  apply: 'build',
  enforce: 'pre',
  load(id) {
    if (!id.endsWith('.wgsl?raw')) return undefined;
    const source = readFileSync(id.replace(/\?raw$/, ''), 'utf8');
    const lines = source.split('\n').map((line) => line.replace(/\/\/.*/, '').trim());
    return `export default ${JSON.stringify(lines.filter(Boolean).join('\n'))};`;
  },
};

type ModuleGraph = { getModuleInfo(id: string): { importedIds: readonly string[] } | null };

/** What is loaded together goes in one file: many small ones gzip worse and cost requests. */
const CHUNKS = {
  core: 'src/index.ts',
  // Both back ends need it, and the CPU's must not load it with WebGPU's code.
  slicing: 'src/matrix/slicing.ts',
  webgpu: 'src/backends/webgpu/backend.ts',
  recurrence: 'src/drivers/recurrence.ts',
};

/** The first chunk whose root imports the module, or is the module. The entry keeps its own file. */
function chunkOf(id: string, graph: ModuleGraph): string | null {
  if (id === resolve(CHUNKS.core)) return null;
  const chunk = Object.entries(CHUNKS).find(([, root]) => {
    const reached = new Set([resolve(root)]);
    for (const module of reached) {
      graph.getModuleInfo(module)?.importedIds.forEach((imported) => reached.add(imported));
    }
    return reached.has(id);
  });
  return chunk?.[0] ?? null;
}

/** These need few of the shaders that the tests of methods do, so they get a browser of their own. */
const ENGINE_TESTS =
  'test/browser/{kernels,float-pairs,device-use,faults,interop,eigsh,auto,public-matrices,precondition*}.test.js';

async function inBrowser(
  name: string,
  include: string[],
  exclude: string[] = [],
): Promise<TestProjectInlineConfiguration> {
  return {
    extends: true,
    test: {
      name,
      include,
      exclude,
      // The files share one device, and so its compiled shaders.
      isolate: false,
      fileParallelism: false,
      browser: {
        enabled: true,
        headless: true,
        screenshotFailures: false,
        instances: [{ browser: 'chromium' }],
        provider: playwright({ launchOptions: process.env.VITEST ? await launchOptions() : {} }),
      },
    },
  };
}

export default defineConfig(async () => ({
  plugins: [assemblyScript, leanShaders],
  build: {
    lib: {
      entry: {
        index: 'src/index.ts',
        'processes/index': 'src/processes/index.ts',
        'diagnostics/index': 'src/diagnostics/index.ts',
        'cli/main': 'src/cli/main.ts',
        'estimate/index': 'src/estimate/index.ts',
        'regularize/index': 'src/regularize/index.ts',
        'io/index': 'src/io/index.ts',
        'gallery/index': 'src/gallery/index.ts',
      },
      formats: ['es' as const],
    },
    rolldownOptions: {
      external: [/^node:/],
      output: { codeSplitting: { groups: [{ name: chunkOf, debugName: 'chunks' }] } },
    },
    target: 'es2022',
    sourcemap: true,
    minify: false,
  },
  server: { fs: { allow: ['.', ...(matrixDir ? [matrixDir] : [])] } },
  optimizeDeps: { include: ['fast-check'] },
  test: {
    provide: { matrixDir },
    globalSetup: 'test/support/announce.js',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    projects: [
      {
        extends: true as const,
        test: { name: 'node', include: ['test/node/**/*.test.js', 'test/released/*.node.test.js'] },
      },
      {
        extends: true as const,
        test: { name: 'long-node', include: ['test/long/*.node.test.js'] },
      },
      await inBrowser('long-browser', ['test/long/*.browser.test.js']),
      await inBrowser('engine', [ENGINE_TESTS]),
      await inBrowser(
        'methods',
        ['test/browser/*.test.js', 'test/released/device.test.js'],
        [ENGINE_TESTS],
      ),
    ],
  },
}));
