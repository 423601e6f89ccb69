// Block orthogonalization against a basis of 64 vectors, as a share of the triad's bandwidth.
import { GpuBackend } from '../src/backends/webgpu/backend.ts';
import { ownDevice } from '../src/backends/webgpu/shared-device.ts';
import { randomNumbers } from '../src/matrix/numbers.ts';
import { Orthonormalizer } from '../src/scheduler/orthonormalize.ts';
import { Workspace } from '../src/scheduler/workspace.ts';
import { describeAdapter, markdownTable, medians, percent, perRepeat } from './timing.js';
import { createTriad } from './triad.js';

const [ROWS, KNOWN] = [65_536, 64];

export default async function main(_, print) {
  const device = await ownDevice();
  const [backend, triad, rows] = [new GpuBackend(device), await createTriad(device, ROWS), []];
  for (const width of [8, 16, 32]) {
    const space = new Workspace(backend, { complex: false, extended: false });
    const basis = space.block('basis', ROWS, KNOWN + width, { width });
    const H = { table: space.table('H', basis.count * width), offset: 0, stride: basis.count };
    const orthonormalizer = new Orthonormalizer(space, basis.count, width);
    const program = space.record('orthonormalize', (step) =>
      orthonormalizer.record(step, basis, H),
    );
    const machine = await backend.load(space, Infinity);
    for (let j = 0; j < basis.count; j++)
      machine.upload(
        basis.column(j),
        j < KNOWN
          ? { re: new Float64Array(ROWS).fill(1, j, j + 1) }
          : randomNumbers(ROWS, false, j),
      );
    const ours = perRepeat((repeats) => {
      machine.run(Array(repeats).fill(program));
      return machine.read();
    });
    const times = await medians({ triad: triad.measure, ours }, 3);
    machine.destroy();
    // Two passes, each of which reads all columns twice and writes the block.
    const bytes = 2 * 4 * ROWS * (2 * basis.count + width);
    const multiplications = 2 * ROWS * width * 2 * basis.count;
    rows.push([
      width,
      percent(bytes / times.ours / times.triad),
      (multiplications / times.ours / (times.triad / 12)).toFixed(1),
    ]);
  }
  await print(describeAdapter(device));
  await print(
    markdownTable(
      ['Width', "Share of the triad's bandwidth", "Multiplications a second, over the triad's"],
      rows,
    ),
  );
}
