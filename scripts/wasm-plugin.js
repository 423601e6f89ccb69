// Lets Vite import an AssemblyScript file (.as) as the base64 of its WebAssembly.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';

const OPTIONS = {
  optimizeLevel: 3,
  noAssert: true,
  runtime: 'stub',
  enable: ['simd'],
  importMemory: true,
  noExportMemory: true,
};
const cache = new URL('../node_modules/.cache/wasm/', import.meta.url);

async function compile(source) {
  const { compileString } = await import('assemblyscript/asc');
  const { error, stderr, binary } = await compileString(source, OPTIONS);
  // oxlint-disable-next-line typescript/no-base-to-string -- it is a stream with its own toString
  if (error) throw new Error(stderr.toString());
  return binary;
}

export const assemblyScript = {
  name: 'assemblyscript',
  async load(path) {
    if (!path.endsWith('.as')) return undefined;
    const source = readFileSync(path, 'utf8');
    const file = new URL(
      createHash('sha256')
        .update(JSON.stringify([source, OPTIONS]))
        .digest('hex'),
      cache,
    );
    if (!existsSync(file)) {
      // Another process may be reading the file, so it appears whole.
      const partial = new URL(`${file.href}.${process.pid}`);
      const binary = await compile(source);
      mkdirSync(cache, { recursive: true });
      writeFileSync(partial, binary);
      renameSync(partial, file);
    }
    return `export default '${readFileSync(file, 'base64')}';`;
  },
};
