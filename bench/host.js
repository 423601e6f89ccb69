// What a solve costs the page's own process, over a bare round trip of the same data.
import { poisson3d } from '../src/gallery/index.ts';
import { createSolver, solve } from '../src/index.ts';
import { describeAdapter, markdownTable, median } from './timing.js';

/** Diffusion with a coefficient that varies smoothly by a factor of about 7, and by 3 from face to face. */
function diffusion(size, phase = 0) {
  const A = poisson3d(size);
  const at = (i) => [i % size, Math.floor(i / size) % size, Math.floor(i / size ** 2)];
  const k = Float64Array.from({ length: A.rows }, (_, i) =>
    Math.exp(
      at(i).reduce((product, c, axis) => product * Math.sin(((4 + axis) * c) / size + phase), 1),
    ),
  );
  const roughness = (i, j) => 1 + Math.sin(i * j + i + j) / 2;
  for (let row = 0; row < A.rows; row++) {
    let [own, middle] = [(7 - (A.rowPtr[row + 1] - A.rowPtr[row])) * k[row], 0];
    for (let entry = A.rowPtr[row]; entry < A.rowPtr[row + 1]; entry++) {
      if (A.colIdx[entry] === row) middle = entry;
      else
        own -= A.values[entry] =
          -(roughness(row, A.colIdx[entry]) * (k[row] + k[A.colIdx[entry]])) / 2;
    }
    A.values[middle] = own;
  }
  return { A, b: Float64Array.from(k, (_, i) => Math.sin(i * i)) };
}

function checkedCopy(array, lowest, highest) {
  const copy = array.slice();
  for (let i = 0; i < copy.length; i++)
    if (!(copy[i] >= lowest && copy[i] <= highest)) throw new Error('Bad input.');
  return copy;
}

/** Copies and checks A and b, uploads them, reads a vector back, and multiplies once. */
async function roundTrip(device, A, b) {
  const [rowPtr, colIdx] = [A.rowPtr, A.colIdx].map((array) => checkedCopy(array, 0, 2 ** 31));
  const [values, rhs] = [A.values, b].map((array) => checkedCopy(array, -1e308, 1e308));
  const buffers = [rowPtr, colIdx, values, rhs].map((array) => {
    const usage = GPUBufferUsage.COPY_DST | GPUBufferUsage.COPY_SRC;
    const buffer = device.createBuffer({ size: array.byteLength, usage });
    device.queue.writeBuffer(buffer, 0, array);
    return buffer;
  });
  const staging = device.createBuffer({
    size: b.byteLength,
    usage: GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ,
  });
  const encoder = device.createCommandEncoder();
  encoder.copyBufferToBuffer(buffers[3], 0, staging, 0, b.byteLength);
  device.queue.submit([encoder.finish()]);
  await staging.mapAsync(GPUMapMode.READ);
  const x = new Float64Array(staging.getMappedRange().slice(0));
  for (let row = 0; row < x.length; row++)
    for (let k = rowPtr[row]; k < rowPtr[row + 1]; k++) rhs[row] -= values[k] * x[colIdx[k]];
  for (const buffer of [...buffers, staging]) buffer.destroy();
}

/** Browsers report only tasks that take longer. */
const LONG_TASK_MILLISECONDS = 50;

/**
 * The process's CPU seconds for some work, and its longest task. A timer that looked for freezes would
 * itself add to the CPU time while a software adapter works.
 */
async function cost(work) {
  await globalThis.arrayBytes();
  const durations = [LONG_TASK_MILLISECONDS];
  const note = (entries) => durations.push(...entries.map(({ duration }) => duration));
  const observer = new PerformanceObserver((list) => note(list.getEntries()));
  observer.observe({ type: 'longtask' });
  const before = await globalThis.processSeconds();
  // The work needs a task of the page's own, since the browser does not report those of its debugger.
  await new Promise((resolve) => setTimeout(resolve));
  const result = await work();
  const seconds = (await globalThis.processSeconds()) - before;
  note(observer.takeRecords());
  observer.disconnect();
  return { result, seconds, freeze: Math.max(...durations) / 1000 };
}

/** The most live memory that is added during a solve, sampled after garbage collections. */
async function peakBytes(work) {
  const before = await globalThis.arrayBytes();
  const state = { peak: 0, running: true };
  const done = work().finally(() => (state.running = false));
  while (state.running) {
    state.peak = Math.max(state.peak, (await globalThis.arrayBytes()) - before);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  await done;
  return state.peak;
}

/** New memory is at times far slower to touch, so each figure is a median. */
async function usualCost(work) {
  const samples = [];
  for (let i = 0; i < 3; i++) samples.push(await cost(work));
  const [seconds, freeze] = ['seconds', 'freeze'].map((key) =>
    median(samples.map((sample) => sample[key])),
  );
  return { result: samples[0].result, seconds, freeze };
}

export default async function main({ only }, print) {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  print(describeAdapter(device));
  const jacobi = { device, method: 'cg', preconditioner: 'jacobi', maxIterations: 8 };
  const multigrid = { device, method: 'cg', preconditioner: 'amg' };
  const warm = diffusion(54);
  for (const options of [jacobi, multigrid, { backend: 'cpu' }])
    await solve(warm.A, warm.b, options);

  const { A, b } = diffusion(100);
  const bare = (await usualCost(() => roundTrip(device, A, b))).seconds;
  const runs = {
    'CG with Jacobi, 8 steps': await usualCost(() => solve(A, b, jacobi)),
    'CG with multigrid to 1e-8': await usualCost(() => solve(A, b, multigrid)),
  };
  const [solver, { values }] = [await createSolver(A, multigrid), diffusion(100, 0.05).A];
  runs['`update` with multigrid'] = await usualCost(() => solver.update(values));
  solver.destroy();
  runs['The default solve on the CPU'] = await usualCost(() => solve(A, b, { backend: 'cpu' }));
  print(`The bare round trip takes ${bare.toFixed(2)} s of CPU time.`);
  const rows = Object.entries(runs).map(([name, { result, seconds, freeze }]) => [
    name,
    result?.iterations ?? '–',
    (seconds / bare).toFixed(2),
    (freeze / bare).toFixed(2),
  ]);
  print(markdownTable(['Over the bare round trip', 'Steps', 'CPU time', 'Longest freeze'], rows));
  if (only === 'time') return;

  const growth = [];
  for (const size of [46, 60, 80, 100]) {
    const own = diffusion(size);
    const given = [...Object.values(own.A), own.b].reduce(
      (sum, array) => sum + (array.byteLength ?? 0),
      0,
    );
    const { seconds, result } = await usualCost(() => solve(own.A, own.b, multigrid));
    const peak = await peakBytes(() => solve(own.A, own.b, multigrid));
    growth.push([
      own.A.rows.toLocaleString('en'),
      result.attempts[0].setup,
      ((seconds / bare) * (A.rows / own.A.rows)).toFixed(2),
      (peak / given).toFixed(2),
    ]);
  }
  print(
    markdownTable(
      [
        'Unknowns',
        'Set-up',
        'CPU time per million, in round trips',
        "Peak memory over the caller's arrays",
      ],
      growth,
    ),
  );
}
