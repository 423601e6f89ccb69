import { resolve } from 'node:path';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { launchOptions } from './scripts/chromium.js';
import { assemblyScript } from './scripts/wasm-plugin.js';

const matrixDir = process.env.MATRIX_DIR ? resolve(process.env.MATRIX_DIR) : '';

export default defineConfig(async () => ({
  plugins: [assemblyScript],
  build: {
    lib: {
      entry: {
        index: 'src/index.ts',
        'diagnostics/index': 'src/diagnostics/index.ts',
        'cli/main': 'src/cli/main.ts',
        'io/index': 'src/io/index.ts',
        'gallery/index': 'src/gallery/index.ts',
      },
      formats: ['es' as const],
    },
    rolldownOptions: { external: [/^node:/] },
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
      { extends: true as const, test: { name: 'node', include: ['test/node/**/*.test.js'] } },
      {
        extends: true as const,
        test: {
          name: 'browser',
          include: ['test/browser/**/*.test.js'],
          // The files share one device, and so its compiled shaders.
          isolate: false,
          fileParallelism: false,
          browser: {
            enabled: true,
            headless: true,
            screenshotFailures: false,
            instances: [{ browser: 'chromium' as const }],
            provider: playwright({
              launchOptions: process.env.VITEST ? await launchOptions() : {},
            }),
          },
        },
      },
    ],
  },
}));
