// Runs test/deno on wgpu (Firefox's WebGPU) in Deno, over Mesa's lavapipe driver.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build } from 'vite';
import { assemblyScript } from './wasm-plugin.js';

const DENO = 'deno@2.9.6';
const DRIVERS = '/usr/share/vulkan/icd.d';
const cache = resolve('node_modules/.cache/deno');

const lavapipe =
  existsSync(DRIVERS) && readdirSync(DRIVERS).find((name) => name.startsWith('lvp_'));
if (!lavapipe)
  throw new Error("Mesa's lavapipe is missing. Install the package mesa-vulkan-drivers.");

const deno = join(cache, 'node_modules/.bin/deno');
if (!existsSync(deno))
  execFileSync('npm', ['install', '--prefix', cache, DENO], { stdio: 'inherit' });

await build({
  configFile: false,
  logLevel: 'warn',
  plugins: [assemblyScript],
  resolve: { alias: { vitest: resolve('test/deno/vitest.js') } },
  build: {
    lib: { entry: 'test/deno/index.js', formats: ['es'], fileName: () => 'tests.js' },
    outDir: join(cache, 'bundle'),
    target: 'esnext',
    minify: false,
    // The package declares no side effects, and declaring tests is one.
    rolldownOptions: { treeshake: false },
  },
});

const flags = ['--unstable-webgpu', '--no-config', '--no-check', '--allow-read', '--allow-env'];
const { status } = spawnSync(deno, ['test', ...flags, ...process.argv.slice(2), 'tests.js'], {
  cwd: join(cache, 'bundle'),
  env: {
    XDG_RUNTIME_DIR: cache,
    ...process.env,
    VK_ICD_FILENAMES: join(DRIVERS, lavapipe),
    DENO_NO_UPDATE_CHECK: '1',
  },
  stdio: 'inherit',
});
process.exitCode = status ?? 1;
