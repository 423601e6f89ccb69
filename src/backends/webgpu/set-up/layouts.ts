// Gives matrices that were made on the device the layouts that the product kernels read.
import slices from '../../../../shaders/set-up/slices.wgsl?raw';
import type { StorableMatrix } from '../../program.js';
import type { BufferPlan } from '../buffers.js';
import type { LaidOutMatrix, MatrixLayout } from '../matrix-layout.js';
import { slicingCandidates } from '../slicing-choice.js';
import { clear, copy, scan, type NewMatrix } from './matrices.js';
import type { DeviceWork, DeviceArray, DevicePattern } from './work.js';

/** A window has only this many slices, since each row is compared with all the others in it. */
const SORT_WINDOW = 16;

/** Gives a matrix without entries on the host, which stands for a layout on the device. */
export function asResident(
  { rows, cols }: DevicePattern,
  layout: MatrixLayout,
  adjoint: () => StorableMatrix,
): LaidOutMatrix {
  return { kind: 'resident', rows, cols, layout, adjoint };
}

/** Uses the arrays as they are. */
export function rowLayout(A: NewMatrix, low?: DeviceArray): MatrixLayout {
  const whole = A.pattern.buffer;
  const part = (offset: number, size: number): BufferPlan => ({
    ...whole,
    size,
    resident: { buffer: whole.resident!.buffer, offset },
  });
  const chunk = {
    firstRow: 0,
    rows: A.rows,
    items: A.tasks,
    starts: part(0, 4 * A.base),
    indices: part(4 * A.base, whole.size - 4 * A.base),
    entries: A.values.buffer,
    lowParts: low?.buffer,
  };
  return { format: 'csr', chunks: [chunk] };
}

/** Measures the candidates on the device, and fills the first that keeps within its limits. */
export async function bestLayout(
  work: DeviceWork,
  a: NewMatrix,
  low: DeviceArray,
): Promise<MatrixLayout> {
  const { rows } = a;
  const slice = work.backend.target.profile.sliceThreads;
  const longest = work.array('u32', 1, 'longest slice');
  for (const { format, height, ...limits } of slicingCandidates(a, work.backend.target)) {
    const blocks = format === 'blocks';
    const count = Math.ceil(rows / height);
    const [suffix, items] = blocks ? ['_blocks', rows / 3] : ['', count * slice];
    const schedule = format === 'sorted' ? count + 1 : 0;
    const sizes = work.array('u32', count + 2, 'slice sizes');
    const starts = work.array('u32', count + 1 + (schedule && rows), 'slice starts');
    const args = { a, starts, rows, slice, schedule, diagonals: format === 'diagonals' };
    if (schedule)
      work.run(slices, 'order_rows', rows, {
        a,
        order: starts,
        schedule,
        window: SORT_WINDOW * height,
      });
    clear(work, longest);
    work.run(slices, `measure${suffix}`, items, { ...args, sizes, longest });
    scan(work, sizes, count + 1);
    copy(work, sizes, starts, count + 1);
    copy(work, longest, sizes, 1, count + 1);
    const [loads, most] = await work.flush(sizes, count, 2);
    work.free(sizes);
    if (4 * loads > limits.entries || 4 * most > limits.sliceEntries) {
      work.free(starts);
      continue;
    }
    const indices = work.array(
      'u32',
      args.diagonals ? loads : (4 * loads) / (blocks ? 9 : 1),
      'sliced columns',
    );
    const [entries, lowParts] = ['sliced entries', 'sliced low parts'].map((label) =>
      work.array('f32', 4 * loads, label),
    );
    work.withValues(() =>
      work.run(slices, `fill${suffix}`, items, {
        ...args,
        a_low: low,
        indices,
        entries,
        entries_low: lowParts,
      }),
    );
    const chunk = {
      firstRow: 0,
      rows,
      items: Math.ceil((rows * slice) / height),
      starts: starts.buffer,
      indices: indices.buffer,
      entries: entries.buffer,
      lowParts: lowParts.buffer,
    };
    return { format, chunks: [chunk] };
  }
  return rowLayout(a, low);
}
