// Gives Dawn in Node an adapter on machines without a GPU.
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { tmpdir } from 'node:os';

const PROBE = `const gpu = (await import('webgpu')).create([]); process.exit((await gpu.requestAdapter()) ? 0 : 1);`;

/** This process's environment, with Chromium's SwiftShader as the Vulkan driver if there is no other. */
export async function environmentWithAdapter() {
  const cwd = new URL('..', import.meta.url);
  const found =
    spawnSync(process.execPath, ['--input-type=module', '-e', PROBE], { cwd }).status === 0;
  if (found || process.platform !== 'linux' || process.arch !== 'x64') return process.env;
  const { default: packaged } = await import('@sparticuz/chromium');
  const driver = join(dirname(await packaged.executablePath()), 'vk_swiftshader_icd.json');
  return { XDG_RUNTIME_DIR: tmpdir(), ...process.env, VK_ICD_FILENAMES: driver };
}
