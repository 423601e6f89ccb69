// Gives matrices that were made on the device the layouts that the product kernels read.
import slices from '../../../../shaders/set-up/slices.wgsl?raw';
import { MAX_BLOCK_PADDING } from '../../../matrix/block-slicing.js';
import { MAX_PADDING } from '../../../matrix/slicing.js';
import type { StorableMatrix } from '../../program.js';
import type { BufferPlan } from '../buffers.js';
import {
  LONGEST_SLICED_ROW,
  prefersRows,
  SHORTEST_SORTED_ROW,
  type MatrixLayout,
  type ResidentLayout,
} from '../matrix-layout.js';
import { clear, copy, scan, type NewMatrix } from './matrices.js';
import type { DeviceWork, DeviceArray, DevicePattern } from './work.js';

/** In slices. Each row is compared with all the others in its window. */
const SORT_WINDOW = 16;

/** A matrix without entries on the host, which stands for a layout on the device. */
export function asResident(
  { rows, cols }: DevicePattern,
  layout: MatrixLayout,
  adjoint: () => StorableMatrix,
): ResidentLayout {
  return { kind: 'resident', rows, cols, layout, adjoint };
}

/** The arrays as they are. */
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

/** The leanest layout with little padding, by the rules of matrix-layout.ts. */
export async function bestLayout(
  work: DeviceWork,
  a: NewMatrix,
  low: DeviceArray,
): Promise<MatrixLayout> {
  const { sliceThreads: slice, shareRows } = work.backend.target.profile;
  const { rows } = a;
  if (prefersRows(rows, work.backend.target)) return rowLayout(a, low);
  const longest = work.array('u32', 1, 'longest row');
  for (const format of ['blocks', 'diagonals', 'slices', 'sorted'] as const) {
    const blocks = format === 'blocks';
    if (blocks && (rows % 3 !== 0 || a.cols % 3 !== 0)) continue;
    const perThread = blocks ? 12 : 4;
    const count = Math.ceil(rows / (perThread * slice));
    const [suffix, items] = blocks ? ['_blocks', rows / 3] : ['', count * slice];
    if (format === 'sorted' && a.count < SHORTEST_SORTED_ROW * rows) break;
    const schedule = format === 'sorted' ? count + 1 : 0;
    const sizes = work.array('u32', count + 2, 'slice sizes');
    const starts = work.array('u32', count + 1 + (schedule && rows), 'slice starts');
    const args = { a, starts, rows, slice, schedule, diagonals: format === 'diagonals' };
    if (schedule)
      work.run(slices, 'order_rows', rows, {
        a,
        order: starts,
        schedule,
        window: SORT_WINDOW * 4 * slice,
      });
    clear(work, longest);
    work.run(slices, `measure${suffix}`, items, { ...args, sizes, longest });
    scan(work, sizes, count + 1);
    copy(work, sizes, starts, count + 1);
    copy(work, longest, sizes, 1, count + 1);
    const [loads, most] = await work.flush(sizes, count, 2);
    work.free(sizes);
    if (
      4 * loads > (blocks ? MAX_BLOCK_PADDING : MAX_PADDING) * a.count ||
      (shareRows && most > LONGEST_SLICED_ROW)
    ) {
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
      items: Math.ceil(rows / perThread),
      starts: starts.buffer,
      indices: indices.buffer,
      entries: entries.buffer,
      lowParts: lowParts.buffer,
    };
    return { format, chunks: [chunk] };
  }
  return rowLayout(a, low);
}
