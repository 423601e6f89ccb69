// The yardstick for dense arithmetic: C = A·B in f32, written apart from the library.
// A thread sums a square of 4 by 4 entries, and the matrices are stored by columns.
import { medians, perRepeat } from './timing.js';

/** A workgroup has side² threads. A software adapter is faster without workgroup memory. */
const SHAPES = [
  { side: 16, staged: true },
  { side: 8, staged: true },
  { side: 8, staged: false },
];
/** A staged tile holds so many columns of A and rows of B. */
const DEPTH = 16;

function shader({ side, staged }, order) {
  const square = (array, first, step) =>
    `mat4x4f(${[0, 1, 2, 3].map((k) => `${array}[${first} + ${k}u * ${step}]`).join(', ')})`;
  const fromMemory = `
    for (var k = 0u; k < QUADS; k++) {
      sums += ${square('a', '4u * k * QUADS + id.x', 'QUADS')} * ${square('b', '4u * id.y * QUADS + k', 'QUADS')};
    }`;
  const fromTiles = `
    for (var first = 0u; first < 4u * QUADS; first += DEPTH) {
      for (var i = thread; i < DEPTH * SIDE; i += SIDE * SIDE) {
        a_tile[i] = a[(first + i / SIDE) * QUADS + group.x * SIDE + i % SIDE];
        b_tile[i] = b[(4u * group.y * SIDE + i / (DEPTH / 4u)) * QUADS + first / 4u + i % (DEPTH / 4u)];
      }
      workgroupBarrier();
      for (var k = 0u; k < DEPTH / 4u; k++) {
        sums += ${square('a_tile', '4u * k * SIDE + own.x', 'SIDE')} * ${square('b_tile', 'own.y * DEPTH + k', '(DEPTH / 4u)')};
      }
      workgroupBarrier();
    }`;
  return `
    const QUADS = ${order / 4}u;
    const SIDE = ${side}u;
    const DEPTH = ${DEPTH}u;
    @group(0) @binding(0) var<storage, read> a: array<vec4f>;
    @group(0) @binding(1) var<storage, read> b: array<vec4f>;
    @group(0) @binding(2) var<storage, read_write> c: array<vec4f>;
    var<workgroup> a_tile: array<vec4f, DEPTH * SIDE>;
    var<workgroup> b_tile: array<vec4f, DEPTH * SIDE>;
    @compute @workgroup_size(SIDE, SIDE)
    fn main(
      @builtin(global_invocation_id) id: vec3u,
      @builtin(workgroup_id) group: vec3u,
      @builtin(local_invocation_id) own: vec3u,
      @builtin(local_invocation_index) thread: u32,
    ) {
      var sums = mat4x4f();
      ${staged ? fromTiles : fromMemory}
      for (var j = 0u; j < 4u; j++) { c[(4u * id.y + j) * QUADS + id.x] = sums[j]; }
    }`;
}

/**
 * `measure` gives flops per millisecond, in the fastest of a few shapes. A multiplication and an
 * addition count as two. The order is a multiple of 64, and by default one that fills the adapter.
 */
export async function createTiledProduct(
  device,
  order = device.adapterInfo?.isFallbackAdapter ? 384 : 2048,
) {
  const entries = Float32Array.from({ length: order ** 2 }, (_, i) => Math.sin(i));
  const buffers = [0, 1, 2].map(() => {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST;
    const buffer = device.createBuffer({ size: entries.byteLength, usage });
    device.queue.writeBuffer(buffer, 0, entries);
    return buffer;
  });
  const fitting = SHAPES.filter(
    ({ side }) => side ** 2 <= device.limits.maxComputeInvocationsPerWorkgroup,
  );
  const measures = fitting.map((shape) => {
    const pipeline = device.createComputePipeline({
      layout: 'auto',
      compute: { module: device.createShaderModule({ code: shader(shape, order) }) },
    });
    const group = device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: buffers.map((buffer, binding) => ({ binding, resource: { buffer } })),
    });
    const tiles = order / 4 / shape.side;
    const measure = perRepeat((repeats) => {
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      for (let i = 0; i < repeats; i++) pass.dispatchWorkgroups(tiles, tiles);
      pass.end();
      device.queue.submit([encoder.finish()]);
      return device.queue.onSubmittedWorkDone();
    });
    return async () => (2 * order ** 3) / (await measure());
  });
  const rates = Object.values(await medians(Object.fromEntries(measures.entries()), 1));
  return {
    measure: measures[rates.indexOf(Math.max(...rates))],
    destroy: () => buffers.forEach((buffer) => buffer.destroy()),
  };
}
