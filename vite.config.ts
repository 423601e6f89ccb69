import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig, type Plugin, type TestProjectInlineConfiguration } from 'vitest/config';
import { BaseSequencer, type BrowserProviderOption, type TestSpecification } from 'vitest/node';
import { launchOptions } from './scripts/chromium.js';
import { firefox } from './scripts/firefox.js';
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

/** The entry exports it, but it stays out of the core so that a bundler can drop all of it. */
const GRID = 'src/operators/grid/index.ts';

/** What is loaded together goes in one file: many small ones gzip worse and cost requests. */
const CHUNKS = {
  // Both kinds of driver need the forecast, and neither should load the other for it.
  core: ['src/index.ts', 'src/scheduler/forecast.ts'],
  grid: [GRID],
  // The host and the device lay matrices out by the same rules, and neither should load the other for them.
  webgpu: ['backend', 'row-tasks', 'slicing-choice'].map(
    (name) => `src/backends/webgpu/${name}.ts`,
  ),
  recurrence: ['src/drivers/recurrence.ts'],
  // Multigrid needs these reflections too, and should not load GMRES for them.
  householder: ['src/dense/householder.ts'],
  cycles: ['src/methods/gmres/gmres.ts', 'src/drivers/cycles.ts'],
  'v-cycle': ['cycle', 'levels', 'settings'].map(
    (name) => `src/preconditioners/multigrid/${name}.ts`,
  ),
  'device-set-up': ['src/problem/device-set-up.ts', 'src/preconditioners/device/multigrid.ts'],
};

/** The first chunk with a root that imports the module, or is the module. The entry keeps its own file. */
function chunkOf(id: string, graph: ModuleGraph): string | null {
  if (id === resolve(CHUNKS.core[0])) return null;
  const chunk = Object.entries(CHUNKS).find(([, roots]) => {
    const reached = new Set(roots.map((root) => resolve(root)));
    for (const module of reached) {
      for (const imported of graph.getModuleInfo(module)?.importedIds ?? [])
        if (imported !== resolve(GRID)) reached.add(imported);
    }
    return reached.has(id);
  });
  return chunk?.[0] ?? null;
}

/** A group takes in what its modules import, so the earlier chunks have to choose first. */
const chunkGroups = Object.keys(CHUNKS).map((chunk, index) => ({
  name: (id: string, graph: ModuleGraph) => (chunkOf(id, graph) === chunk ? chunk : null),
  debugName: chunk,
  priority: 100 - index,
}));

const TEST_FILES = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((file) => `test/${file.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('.test.js'));
const [FIREFOX_ONLY, IN_NODE] = [/\.firefox\./, /\.node\./];
/** They share few shaders with the other tests, so they get a browser of their own. */
const LOWER_ROOMS = /^test\/(backends|preconditioners|problem|eigen|solve)\//;
const ALSO_IN_FIREFOX =
  /\/(kernels|float-pairs|core-methods|conformance|set-up|device-set-up|gpu-cholesky|gpu-factors)\.test/;

const destroysDevices = ({ moduleId }: TestSpecification): number =>
  Number(moduleId.includes('failing-devices'));

/** The shaders that the files share are lost with their device, so that comes last. */
class DevicesLast extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).toSorted((a, b) => destroysDevices(a) - destroysDevices(b));
  }
}

function inBrowser(
  name: string,
  include: string[],
  browser: 'chromium' | 'firefox',
  provider: BrowserProviderOption,
): TestProjectInlineConfiguration {
  return {
    extends: true,
    test: {
      name,
      include,
      // The files share one device, and so its compiled shaders.
      isolate: false,
      fileParallelism: false,
      browser: {
        enabled: true,
        headless: true,
        screenshotFailures: false,
        instances: [{ browser }],
        provider,
      },
    },
  };
}

/** The scripts in package.json choose the suite by Vite's mode. */
async function testProjects(mode: string): Promise<TestProjectInlineConfiguration[]> {
  if (mode === 'firefox') {
    const files = TEST_FILES.filter(
      (file) => FIREFOX_ONLY.test(file) || ALSO_IN_FIREFOX.test(file),
    );
    return [inBrowser('firefox', files, 'firefox', firefox())];
  }
  const hasLong = (file: string): boolean => readFileSync(file, 'utf8').includes('/breadth.js');
  const files = TEST_FILES.filter(
    (file) => !FIREFOX_ONLY.test(file) && (mode !== 'long' || hasLong(file)),
  );
  const inChromium = files.filter((file) => !IN_NODE.test(file));
  const options = { launchOptions: await launchOptions() };
  return [
    {
      extends: true,
      test: {
        name: 'node',
        include: files.filter((file) => IN_NODE.test(file)),
      },
    },
    ...[true, false].map((lower) =>
      inBrowser(
        lower ? 'engine' : 'methods',
        inChromium.filter((file) => LOWER_ROOMS.test(file) === lower),
        'chromium',
        playwright(options),
      ),
    ),
  ];
}

export default defineConfig(async ({ mode }) => ({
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
        'sparse/index': 'src/sparse/index.ts',
        'gallery/index': 'src/gallery/index.ts',
      },
      formats: ['es' as const],
    },
    rolldownOptions: {
      external: [/^node:/],
      // Compiling the WebAssembly is most of a first build.
      checks: { pluginTimings: false },
      // A hash in each name would cost a page over a kilobyte, and its bundler adds one anyway.
      output: { chunkFileNames: '[name].js', codeSplitting: { groups: chunkGroups } },
    },
    target: 'es2022',
    sourcemap: true,
    minify: false,
  },
  server: { fs: { allow: ['.', ...(matrixDir ? [matrixDir] : [])] } },
  optimizeDeps: { include: ['fast-check'] },
  test: {
    provide: { matrixDir },
    tags: [{ name: 'long', description: 'Too slow for npm test.', timeout: 1_200_000 }],
    // Firefox has few files, and runs them whole.
    ...(mode !== 'firefox' && { tagsFilter: [mode === 'long' ? 'long' : '!long'] }),
    globalSetup: 'test/support/announce.js',
    sequence: { sequencer: DevicesLast },
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // Each project reads this file again, and has to do so in the same mode.
    projects: process.env.VITEST
      ? (await testProjects(mode)).map((project) => ({ ...project, mode }))
      : [],
  },
}));
