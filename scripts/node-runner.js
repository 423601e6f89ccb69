// Bundles a module of this repository for Node, where it runs as fast as the built package.
import { basename } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'vite';
import { assemblyScript } from './wasm-plugin.js';

const root = fileURLToPath(new URL('..', import.meta.url));

/** Gives the path of the bundle. */
export async function bundleSource(path) {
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
  return `${outDir}/main.mjs`;
}

export async function importSource(path) {
  return import(pathToFileURL(await bundleSource(path)).href);
}
