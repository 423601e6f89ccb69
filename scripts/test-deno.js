// Runs test/deno on wgpu (Firefox's WebGPU) in Deno, over Mesa's lavapipe driver.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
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
const report = join(cache, 'report.xml');
rmSync(report, { force: true });
const words = ['test', ...flags, `--junit-path=${report}`, ...process.argv.slice(2), 'tests.js'];
const { status, signal } = spawnSync(deno, words, {
  cwd: join(cache, 'bundle'),
  env: {
    XDG_RUNTIME_DIR: cache,
    ...process.env,
    VK_ICD_FILENAMES: join(DRIVERS, lavapipe),
    DENO_NO_UPDATE_CHECK: '1',
  },
  stdio: 'inherit',
});

// Deno on lavapipe sometimes aborts while it exits. The report is written after the last test.
const aborted = signal === 'SIGABRT' || status === 134;
const allPassed = /<testsuites [^>]*tests="[1-9]\d*" failures="0" errors="0".*<\/testsuites>/s;
if (aborted && existsSync(report) && allPassed.test(readFileSync(report, 'utf8'))) {
  console.log('Deno aborted on exit, after every test had passed.');
} else process.exitCode = status ?? 1;
