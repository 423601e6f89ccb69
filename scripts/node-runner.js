// Bundles a module of this repository and imports it in Node, as fast as the built package runs.
import { basename } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'vite';
import { assemblyScript } from './wasm-plugin.js';

const root = fileURLToPath(new URL('..', import.meta.url));

export async function importSource(path) {
  const outDir = `${root}node_modules/.cache/bundles/${basename(path)}`;
  await build({
    root,
    configFile: false,
    logLevel: 'error',
    plugins: [assemblyScript],
    build: {
      ssr: path,
      outDir,
      target: 'node20',
      rolldownOptions: { output: { entryFileNames: 'main.mjs', chunkFileNames: '[hash].mjs' } },
    },
  });
  return import(pathToFileURL(`${outDir}/main.mjs`).href);
}
