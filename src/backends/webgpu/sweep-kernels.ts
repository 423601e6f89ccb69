// The dispatches of a sweep, level by level.
import csrRows from '../../../shaders/csr-rows.wgsl?raw';
import sweep from '../../../shaders/sweep.wgsl?raw';
import { TILE_WIDTH } from '../backend.js';
import type { Sweep } from '../program.js';
import { type Dispatch, Kernel } from './kernel.js';
import type { Layout } from './layout.js';
import type { LevelPart } from './matrix-layout.js';
import { bindEntries } from './matrix-bindings.js';

/** A level with fewer entries than this is not worth a dispatch of its own. */
const NARROW_LEVEL = 2048;
/** Bounds the time of one dispatch, and keeps within lavapipe's 65,535 loop turns per thread. */
const LONGEST_RUN = 16_384;
/** How much slower than the whole device a single workgroup is taken to be. */
const SERIAL_COST = 16;

interface Run extends LevelPart {
  readonly serial: boolean;
}

function runsOf(levels: readonly LevelPart[]): Run[] {
  const runs: Run[] = [];
  for (const level of levels) {
    const last = runs.at(-1);
    const serial = level.entries < NARROW_LEVEL;
    if (serial && last?.serial && last.entries + level.entries <= LONGEST_RUN) {
      runs[runs.length - 1] = {
        ...last,
        items: last.items + level.items,
        entries: last.entries + level.entries,
      };
    } else runs.push({ ...level, serial });
  }
  return runs;
}

/** A sweep runs in closed lanes too, where its target is scratch. */
export function sweepKernels({ gate, matrix, target }: Sweep, layout: Layout): Dispatch[] {
  const { shareRows } = layout.target.profile;
  return layout.pieces([target], TILE_WIDTH).flatMap((piece) =>
    layout.matrix(matrix).chunks.flatMap((chunk) =>
      runsOf(chunk.levels ?? []).map(({ firstItem, items, entries, serial }) => {
        const kernel = new Kernel('sweep', layout.target, layout.format);
        kernel.gate(layout.scalars, gate);
        bindEntries(kernel, matrix, chunk, 'csr');
        kernel.include(csrRows, sweep);
        kernel.define({ WIDTH: piece.count * layout.lanes, SHARED_ROWS: shareRows });
        kernel.bind('x', 'Num', layout.columns(target, piece.start, piece.count), 'write');
        kernel.parameters({
          first_item: firstItem,
          first_task: chunk.rows + 1,
          source_stride: layout.vector(target).stride,
          threads: serial ? 1 : kernel.workgroupSize,
        });
        kernel.spread(items, { ...(shareRows && { turn: 1 }), ...(serial && { most: 1 }) });
        return kernel.finish(
          (8 + 4 * piece.count * layout.lanes) * entries * (serial ? SERIAL_COST : 1),
        );
      }),
    ),
  );
}
