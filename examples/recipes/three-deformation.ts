// A shader moves some vertices, and the others follow so that the mesh bends as little as it can.
// The matrix is the squared Laplacian of the mesh's edges, plus a stiff spring at each handle. It
// is factored once, and each frame solves for the three coordinates in the buffer that is drawn.
import { Fn, instancedArray, instanceIndex, uniform, vec3 } from 'three/tsl';
import { Mesh, MeshBasicNodeMaterial, PlaneGeometry, WebGPURenderer } from 'three/webgpu';
import { coo, createSolver } from 'webkrylov';
import { add, diagonal, multiply } from 'webkrylov/sparse';

const geometry = new PlaneGeometry(2, 2, 12, 12);
const { count: n, array: rest } = geometry.attributes.position;
const [rowIdx, colIdx, values]: number[][] = [[], [], []];
geometry.index.array.forEach((from: number, corner: number, corners: Uint16Array) => {
  const to = corners[corner % 3 === 2 ? corner - 2 : corner + 1];
  rowIdx.push(from, to, from, to);
  colIdx.push(from, to, to, from);
  values.push(1, 1, -1, -1);
});
const laplacian = coo({ rows: n, cols: n, rowIdx, colIdx, values });
const bending = multiply(laplacian, laplacian);
// The left and the right edge are the handles.
const springs = Float32Array.from({ length: n }, (_, i) =>
  Math.abs(rest[3 * i]) > 0.99 ? 1e4 : 0,
);

const adapter = await navigator.gpu.requestAdapter();
if (!adapter) throw new Error('This browser has no WebGPU adapter.');
const device = await adapter.requestDevice();
const renderer = await new WebGPURenderer({ device }).init();
const A = add(bending, diagonal(springs));
// A buffer of vec3f holds three columns, and has a fourth number of padding for each vertex.
const solver = await createSolver(A, { device, method: 'direct', columns: 3, stride: 4 });

const [restAt, springAt] = [instancedArray(rest, 'vec3'), instancedArray(springs)];
const [pull, shift] = [instancedArray(n, 'vec3'), instancedArray(n, 'vec3')];
const lift = uniform(0.5);
const moveHandles = Fn(() => {
  const wanted = vec3(0, 0, restAt.element(instanceIndex).x.max(0).mul(lift));
  pull.element(instanceIndex).assign(wanted.mul(springAt.element(instanceIndex)));
  shift.element(instanceIndex).assign(wanted);
})().compute(n);
const positionNode = restAt.toAttribute().add(shift.toAttribute());
export const mesh = new Mesh(geometry, new MeshBasicNodeMaterial({ positionNode }));
// This is how three.js reaches the buffer of an attribute. It is not part of its stable API.
const bufferOf = (node: { value: unknown }): GPUBuffer => renderer.backend.get(node.value).buffer;

// Add the mesh to your scene, and call this before you render.
function deform(): void {
  renderer.compute(moveHandles);
  const encoder = device.createCommandEncoder();
  const x = bufferOf(shift);
  solver.encode(encoder, { b: bufferOf(pull), x, x0: x, maxIterations: 2 });
  device.queue.submit([encoder.finish()]);
}

deform();
const shifts = new Float32Array(await renderer.getArrayBufferAsync(shift.value));
const middle = (n - 1) / 2;
console.assert(Math.abs(shifts[4 * middle + 2] - 0.25) < 1e-3, 'The middle rises half as far.');
