// The demo site. Pages import the library by its public names, which lead to the source here.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { assemblyScript } from '../scripts/wasm-plugin.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const PAGES = ['index', 'workbench', 'heat', 'modes', 'stopping', 'deblur', 'benchmark'];

const sharedHeader = {
  name: 'shared-header',
  transformIndexHtml: (html) =>
    html.replace('<!-- shared/header.html -->', () =>
      readFileSync(here('shared/header.html'), 'utf8'),
    ),
};

export default defineConfig({
  root: here('.'),
  base: './',
  plugins: [assemblyScript, sharedHeader],
  resolve: {
    alias: [{ find: /^webkrylov(\/\w+)?$/, replacement: `${here('../src')}$1/index.ts` }],
  },
  build: {
    target: 'es2022',
    rolldownOptions: { input: PAGES.map((page) => here(`${page}.html`)) },
  },
});
