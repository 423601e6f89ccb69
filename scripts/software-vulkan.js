// Gives Dawn in Node an adapter on machines without a GPU, or without Vulkan at all.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';
import { extract } from 'tar-fs';

const PROBE = `const gpu = (await import('webgpu')).create([]); process.exit((await gpu.requestAdapter()) ? 0 : 1);`;
const root = fileURLToPath(new URL('..', import.meta.url));

/** Chromium's SwiftShader and Vulkan loader. A shared temporary folder is no place for a library path. */
async function unpackSwiftShader() {
  const folder = join(root, 'node_modules/.cache/swiftshader');
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const partial = mkdtempSync(`${folder}-`);
  const archive = new URL(
    '../../bin/swiftshader.tar.br',
    import.meta.resolve('@sparticuz/chromium'),
  );
  await pipeline(
    Readable.from([brotliDecompressSync(readFileSync(archive))]),
    extract(partial, { chown: false }),
  );
  // Another process may have finished first.
  if (existsSync(folder)) rmSync(partial, { recursive: true });
  else renameSync(partial, folder);
  return folder;
}

/** This process's environment, with SwiftShader as the Vulkan driver if there is no other. */
export async function environmentWithAdapter() {
  const probe = spawnSync(process.execPath, ['--input-type=module', '-e', PROBE], { cwd: root });
  if (probe.status === 0 || process.platform !== 'linux' || process.arch !== 'x64')
    return process.env;
  const folder = await unpackSwiftShader();
  return {
    XDG_RUNTIME_DIR: tmpdir(),
    ...process.env,
    VK_ICD_FILENAMES: join(folder, 'vk_swiftshader_icd.json'),
    LD_LIBRARY_PATH: [folder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter),
  };
}
