// Lets Vite import WebAssembly as text: from an AssemblyScript file (.as), or from a portable
// TypeScript module (.ts?wasm), in which a file x.as takes the place of x.ts. With .ts?wasm-fused,
// it may use fused multiply-add.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const FLAGS = '-O3 --noAssert --enable simd --importMemory --noExportMemory --use abort='.split(
  ' ',
);
/**
 * A shadow stack would lie in memory that is not the module's. A size of 0 means the default, and
 * without the space a negative one is read as a flag.
 */
const NO_SHADOW_STACK = ['--stackSize', ' -1'];
const PORTABLE_RUNTIME = 'portable/memory';
const source = fileURLToPath(new URL('../src/', import.meta.url));
const cache = new URL('../node_modules/.cache/wasm/', import.meta.url);

const nameOf = (path) =>
  relative(source, path)
    .replaceAll('\\', '/')
    .replace(/\.\w+$/, '');

/** The text of a module and of all that it imports, by name, as AssemblyScript reads it. */
function gather(name, texts = new Map()) {
  if (texts.has(name)) return texts;
  const path = ['.as', '.ts'].map((ending) => join(source, name + ending)).find(existsSync);
  const text = readFileSync(path, 'utf8').replace(/^import [^;]*;/gm, (line) =>
    line.replaceAll(/\btype /g, ''),
  );
  texts.set(name, text.replaceAll(".js';", "';"));
  for (const [, target] of text.matchAll(/from '(\.[^']*)';/g))
    gather(nameOf(resolve(dirname(path), target)), texts);
  return texts;
}

async function compile(flags, texts) {
  const { main } = await import('assemblyscript/asc');
  const files = {};
  const { error, stderr } = await main([...flags, '-o', 'binary', '-t', 'text'], {
    readFile: (file) => texts.get(file.replaceAll('\\', '/').replace(/\.ts$/, '')) ?? null,
    writeFile: (name, contents) => void (files[name] = contents),
    listFiles: () => [],
  });
  // oxlint-disable-next-line typescript/no-base-to-string -- it is a stream with its own toString
  if (error) throw new Error(stderr.toString());
  if (/\(data |__stack_pointer/.test(files.text))
    throw new Error(`${flags[0]} uses fixed addresses, but modules share their memories.`);
  return files.binary;
}

export const assemblyScript = {
  name: 'assemblyscript',
  enforce: 'pre',
  async load(id) {
    const [path, form] = id.split('?');
    const portable = form === 'wasm' || form === 'wasm-fused';
    if (!portable && !id.endsWith('.as')) return undefined;
    const texts = gather(nameOf(path), portable ? gather(PORTABLE_RUNTIME) : undefined);
    const flags = [nameOf(path), ...FLAGS, '--runtime', portable ? PORTABLE_RUNTIME : 'stub'];
    if (portable) flags.push(...NO_SHADOW_STACK);
    if (form === 'wasm-fused') flags.push('--enable', 'relaxed-simd');
    const key = createHash('sha256').update(JSON.stringify([flags, ...texts]));
    const file = new URL(key.digest('hex'), cache);
    if (!existsSync(file)) {
      // Another process may be reading the file, so it appears whole.
      const partial = new URL(`${file.href}.${process.pid}.${Math.random()}`);
      const binary = await compile(flags, texts);
      mkdirSync(cache, { recursive: true });
      writeFileSync(partial, binary);
      renameSync(partial, file);
    }
    // Hexadecimal is longer than base64, but smaller once it is gzipped.
    return `export default '${readFileSync(file, 'hex')}';`;
  },
};
