// Solves in every frame on the device of a three.js renderer, straight into a buffer that its
// materials can read.
import { Fn, instancedArray, instanceIndex } from 'three/tsl';
import { WebGPURenderer } from 'three/webgpu';
import { createSolver } from 'webkrylov';
import { poisson2d } from 'webkrylov/gallery';

const adapter = await navigator.gpu.requestAdapter();
if (!adapter) throw new Error('This browser has no WebGPU adapter.');
const device = await adapter.requestDevice();
const renderer = await new WebGPURenderer({ device }).init();
const A = poisson2d(32);
const solver = await createSolver(A, { device, precision: 'f32', rtol: 1e-4 });

const [load, height] = [instancedArray(A.rows), instancedArray(A.rows)];
const push = Fn(() => {
  load.element(instanceIndex).assign(height.element(instanceIndex).mul(0.001).add(1));
})().compute(A.rows);
// This is how three.js reaches the buffer of an attribute. It is not part of its stable API.
const bufferOf = (node: { value: unknown }): GPUBuffer => renderer.backend.get(node.value).buffer;

// Call this from renderer.setAnimationLoop, before you render.
function simulate(): void {
  renderer.compute(push);
  const encoder = device.createCommandEncoder();
  const x = bufferOf(height);
  solver.encode(encoder, { b: bufferOf(load), x, x0: x, maxIterations: 'auto' });
  device.queue.submit([encoder.finish()]);
}

simulate();
const heights = new Float32Array(await renderer.getArrayBufferAsync(height.value));
console.assert(Math.abs(Math.max(...heights) - 80) < 1, 'The membrane rises by about 80.');
