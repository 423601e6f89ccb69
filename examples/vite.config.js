// The demo site. Pages import the library by its public names, which lead to the source here.
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { assemblyScript } from '../scripts/wasm-plugin.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const FILES = readdirSync(here('.'));
const SOURCES = FILES.filter((name) => /\.(js|ts|wgsl)$/.test(name) && !name.includes('config'));

/** Gives each page the header, and links to its own source as text. */
const frame = {
  name: 'frame',
  transformIndexHtml(html, { filename }) {
    const page = /(\w+)\.html$/.exec(filename)[1];
    const links = SOURCES.filter((name) => name.startsWith(page))
      .sort((a, b) => a.length - b.length)
      .map((name) => `<a href="source/${name}.txt">${name}</a>`);
    return html
      .replace('<!-- shared/header.html -->', () =>
        readFileSync(here('shared/header.html'), 'utf8'),
      )
      .replace('</main>', `<footer class="quiet">Source: ${links.join(', ')}</footer></main>`);
  },
  generateBundle() {
    for (const name of SOURCES)
      this.emitFile({
        type: 'asset',
        fileName: `source/${name}.txt`,
        source: readFileSync(here(name)),
      });
  },
};

export default defineConfig({
  root: here('.'),
  base: './',
  plugins: [assemblyScript, frame],
  resolve: {
    alias: [{ find: /^webkrylov(\/\w+)?$/, replacement: `${here('../src')}$1/index.ts` }],
  },
  build: {
    target: 'es2022',
    rolldownOptions: { input: FILES.filter((name) => name.endsWith('.html')).map(here) },
  },
});
