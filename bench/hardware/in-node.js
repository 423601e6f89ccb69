// Prints the benchmark page's report, on whatever adapter Node finds.
import { cpus } from 'node:os';
import { isSoftware } from '../../src/backends/webgpu/profile.ts';
import { ownDevice } from '../../src/backends/webgpu/shared-device.ts';
import { describeAdapter, markdownTable } from '../timing.js';
import { hardwareTables, hasFailed } from './report.ts';

export default async function main({ only }, print) {
  if (![undefined, 'small', 'large'].includes(only))
    throw new Error(`There is no hardware:${only}. The sizes are small and large.`);
  const device = await ownDevice().catch(() => undefined);
  // A browser has names such as GPUBufferUsage already.
  if (device) Object.assign(globalThis, (await import('webgpu')).globals);
  const large = only ? only === 'large' : Boolean(device) && !isSoftware(device.adapterInfo);
  print(
    device ? describeAdapter(device) : 'Node finds no WebGPU adapter, so this is the CPU alone.',
  );
  print(`CPU: ${cpus()[0]?.model}, Node ${process.version}, ${large ? 'large' : 'small'} problems`);
  try {
    for (const { title, rows } of hardwareTables(device, large)) {
      const all = [];
      for await (const row of rows) all.push(row);
      print(`\n${title}\n${markdownTable(Object.keys(all[0]), all.map(Object.values))}`);
      if (all.some(hasFailed)) process.exitCode = 1;
    }
  } finally {
    device?.destroy();
  }
}
