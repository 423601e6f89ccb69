// The pressure loop of a typical fluid, written apart from the library: Jacobi sweeps between two buffers.
import { trueResidual } from '../test/support/algebra.js';
import { framesOn } from '../test/support/frames.js';
import { assembled, frameInputs } from '../test/support/grids.js';

const THREADS = 64;
/** Undamped sweeps never shrink a checkerboard error between walls. */
const DAMPING = 0.9;

const shaderFor = ([nx, ny, nz = 1]) => `
  @group(0) @binding(0) var<storage, read> cells: array<u32>;
  @group(0) @binding(1) var<storage, read> b: array<f32>;
  @group(0) @binding(2) var<storage, read> x: array<f32>;
  @group(0) @binding(3) var<storage, read_write> next: array<f32>;
  fn neighbour(q: u32, inside: bool) -> vec2f {
    if (!inside) { return vec2f(); }
    return select(vec2f(x[q], 1.0), vec2f(), cells[q] == 2u);
  }
  @compute @workgroup_size(${THREADS})
  fn main(@builtin(global_invocation_id) id: vec3u) {
    let p = id.x;
    if (p >= ${nx * ny * nz}u || cells[p] != 0u) { return; }
    let at = vec3u(p % ${nx}u, p / ${nx}u % ${ny}u, p / ${nx * ny}u);
    var sum = neighbour(p - 1u, at.x > 0u) + neighbour(p + 1u, at.x < ${nx - 1}u);
    sum += neighbour(p - ${nx}u, at.y > 0u) + neighbour(p + ${nx}u, at.y < ${ny - 1}u);
    ${nz > 1 ? `sum += neighbour(p - ${nx * ny}u, at.z > 0u) + neighbour(p + ${nx * ny}u, at.z < ${nz - 1}u);` : ''}
    next[p] = mix(x[p], (b[p] + sum.x) / max(sum.y, 1.0), ${DAMPING});
  }`;

/** For a grid with weights of 1. Every count of sweeps is even. */
export function jacobiSweeps(device, described, load) {
  const { upload, download, submit } = framesOn(device);
  const stored = (values) => upload(values, GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC);
  const { cells } = frameInputs(stored, described);
  const [b, x, other] = [load, load.map(() => 0), load.map(() => 0)].map(stored);
  const pipeline = device.createComputePipeline({
    layout: 'auto',
    compute: { module: device.createShaderModule({ code: shaderFor(described.shape) }) },
  });
  const groups = [
    [cells, b, x, other],
    [cells, b, other, x],
  ].map((buffers) =>
    device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: buffers.map((buffer, binding) => ({ binding, resource: { buffer } })),
    }),
  );
  function run(sweeps) {
    submit((encoder) => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      for (let sweep = 0; sweep < sweeps; sweep++) {
        pass.setBindGroup(0, groups[sweep % 2]);
        pass.dispatchWorkgroups(Math.ceil(load.length / THREADS));
      }
      pass.end();
    });
    return device.queue.onSubmittedWorkDone();
  }
  const A = assembled(described);
  let done = 0;
  async function residualAfter(sweeps) {
    await run(sweeps - done);
    done = sweeps;
    return trueResidual(A, await download(x), load);
  }
  /** The last count, in steps of a fifth, that still falls short of a residual. */
  async function countTo(residual) {
    for (let before = done; ; before = done)
      if ((await residualAfter(2 * Math.ceil(0.6 * done))) <= residual) return before;
  }
  return { run, residualAfter, countTo };
}
