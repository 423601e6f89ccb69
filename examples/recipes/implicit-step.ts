// A net of stiff springs hangs from one edge. A step of backward Euler solves (M + h²K)·v = M·v₀ +
// h·f, and K turns with the springs. A shader writes the matrix, at places that entryIndex has
// found, and encode factors it in the same frame.
import { coo, createSolver } from 'webkrylov';
import { entryIndex } from 'webkrylov/sparse';
import code from './implicit-step.wgsl?raw';

const [side, n] = [12, 144];
const nodes = Array.from({ length: n }, (_, p) => [p % side, Math.floor(p / side)]);
const isNear = (p: number, q: number): boolean =>
  nodes[p].every((at, axis) => Math.abs(at - nodes[q][axis]) <= 1);
const pairs = nodes.flatMap((_, p) =>
  [...nodes.keys()].filter((q) => isNear(p, q)).map((q) => [p, q]),
);

// Each pair of neighbours has a 2 × 2 block. Only the pattern matters here, so the identity will do.
const rowIdx = pairs.flatMap(([p]) => [2 * p, 2 * p, 2 * p + 1, 2 * p + 1]);
const colIdx = pairs.flatMap(([, q]) => [2 * q, 2 * q + 1, 2 * q, 2 * q + 1]);
const A = coo({
  rows: 2 * n,
  cols: 2 * n,
  rowIdx,
  colIdx,
  values: rowIdx.map((i, k) => +(i === colIdx[k])),
});
// The shader learns from these where the two rows of each block start in the buffer of values.
const links = pairs.flatMap(([p, q]) => [
  p,
  q,
  entryIndex(A, 2 * p, 2 * q),
  entryIndex(A, 2 * p + 1, 2 * q),
]);
const starts = [...nodes.map((_, p) => pairs.findIndex(([own]) => own === p)), pairs.length];

const adapter = await navigator.gpu.requestAdapter();
if (!adapter) throw new Error('This browser has no WebGPU adapter.');
const device = await adapter.requestDevice();
const solver = await createSolver(A, { device, rtol: 1e-3 });
const { STORAGE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
function bufferOf(
  array: Float32Array<ArrayBuffer> | Uint32Array<ArrayBuffer>,
  usage = STORAGE | COPY_SRC,
): GPUBuffer {
  const buffer = device.createBuffer({ size: array.byteLength, usage: usage | COPY_DST });
  device.queue.writeBuffer(buffer, 0, array);
  return buffer;
}
const [v, b, values] = [2 * n, 2 * n, A.values.length].map((size) =>
  bufferOf(new Float32Array(size)),
);
const x = bufferOf(Float32Array.from(nodes.flat()));
const lists = [links, starts].map((list) => bufferOf(Uint32Array.from(list)));
const status = bufferOf(new Float32Array(3), MAP_READ);

const module = device.createShaderModule({ code });
type Kernel = (encoder: GPUCommandEncoder) => void;
function kernel(entryPoint: string, buffers: Record<number, GPUBuffer>): Kernel {
  const pipeline = device.createComputePipeline({
    layout: 'auto',
    compute: { module, entryPoint, constants: { side } },
  });
  const entries = Object.entries(buffers).map(([at, buffer]) => ({
    binding: +at,
    resource: { buffer },
  }));
  const group = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
  return (encoder) => {
    const pass = encoder.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, group);
    pass.dispatchWorkgroups(n);
    pass.end();
  };
}
const assemble = kernel('assemble', [...lists, v, x, b, values]);
const advance = kernel('advance', { 2: v, 3: x });

for (let frame = 0; frame < 3; frame++) {
  const encoder = device.createCommandEncoder();
  assemble(encoder);
  solver.encode(encoder, { values, b, x: v, status, maxIterations: 2 });
  advance(encoder);
  device.queue.submit([encoder.finish()]);
}

await status.mapAsync(GPUMapMode.READ);
console.assert(new Float32Array(status.getMappedRange())[0] === 1, 'Two steps solve a frame.');
