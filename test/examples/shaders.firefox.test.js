// The demos' own shaders must pass Firefox's compiler too.
import { expect, it } from 'vitest';
import { Shader } from '../../examples/shared/shader.ts';

const shaders = import.meta.glob('../../examples/*.wgsl', {
  query: '?raw',
  import: 'default',
  eager: true,
});
const device = await (await navigator.gpu.requestAdapter()).requestDevice();

it.each(Object.keys(shaders))('%s compiles', async (path) => {
  device.pushErrorScope('validation');
  const { module } = new Shader(device, shaders[path], 32);
  for (const [, entryPoint] of shaders[path].matchAll(/@compute.*\nfn (\w+)/g))
    device.createComputePipeline({ layout: 'auto', compute: { module, entryPoint } });
  expect((await device.popErrorScope())?.message).toBeUndefined();
});
