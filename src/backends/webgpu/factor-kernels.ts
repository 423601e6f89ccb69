// The dispatches of a solve with complete factors: one for each level, forward and then back.
import entry from '../../../shaders/entry.wgsl?raw';
import factorBlocks from '../../../shaders/factor-blocks.wgsl?raw';
import { largestPart } from '../../matrix/numbers.js';
import { TILE_WIDTH } from '../backend.js';
import type { FactorSolve } from '../program.js';
import { bindable, layOutTriangle } from './factor-layout.js';
import { bytesPerNumber } from './format.js';
import { type Dispatch, Kernel } from './kernel.js';
import type { Layout } from './layout.js';

/** Every device has so much workgroup memory. A tile needs four rows of the vectors for each thread. */
const WORKGROUP_BYTES = 16_384;
/** With fewer threads, a tile would gather its inputs for too few outputs. */
const FEWEST_THREADS = 16;
const WORK = 'vectors of a solve with factors';

export function factorKernels(stage: FactorSolve, layout: Layout): Dispatch[] {
  const { factors, source, target } = stage;
  const rowBytes = layout.lanes * bytesPerNumber(layout.vector(target).format);
  const workRows =
    2 * target.storage.rows + Math.max(factors.lower.places.length, factors.upper.places.length);
  const fitting = Math.min(
    TILE_WIDTH / layout.lanes,
    layout.target.bindingBytes / (workRows * rowBytes),
  );
  return layout.pieces([source, target], Math.max(1, Math.floor(fitting))).flatMap((piece) => {
    layout.scratch(WORK, bindable(layout, workRows * rowBytes * piece.count));
    return [true, false].flatMap((forward) => levelKernels(stage, layout, piece, forward));
  });
}

function levelKernels(
  { gate, factors, adjoint, source, target }: FactorSolve,
  layout: Layout,
  piece: { start: number; count: number },
  forward: boolean,
): Dispatch[] {
  const { hermitian, inverse, below } = factors;
  const { profile } = layout.target;
  const { format, stride } = layout.vector(target);
  // The adjoint solve is the conjugate of one with the transpose.
  const transposed = adjoint && !hermitian;
  const triangle = forward === transposed ? factors.upper : factors.lower;
  const own = layout.once(triangle, `triangle ${format.pair}`, () =>
    layOutTriangle(layout, factors, triangle, format),
  );
  const hasPairs = layout.once(factors, 'pairs', () => largestPart(below) > 0);
  const width = piece.count * layout.lanes;
  const rowBytes = width * bytesPerNumber(format);
  const fitting = 2 ** Math.floor(Math.log2(WORKGROUP_BYTES / (4 * rowBytes)));
  const threads = Math.max(FEWEST_THREADS, Math.min(profile.workgroupSize, fitting));
  const { buffer: tiles, runs } = own.tiles(forward, threads);
  const vector = layout.columns(forward ? source : target, piece.start, piece.count);
  return (forward ? runs : runs.toReversed()).map((run) => {
    const kernel = new Kernel('factors', layout.target, format);
    kernel.workgroupSize = threads;
    kernel.workgroups = Math.min(run.tiles, layout.target.maxWorkgroups);
    kernel.gate(layout.scalars, gate);
    kernel.bind('tiles', 'Tile', tiles, 'read');
    kernel.bind('indices', 'u32', own.indices, 'read');
    kernel.bind('coefficients', 'Num', own.coefficients, 'read');
    kernel.bind('entries', 'Entries', run.entries, 'read');
    if (run.lowParts) kernel.bind('entries_low', 'Entries', run.lowParts, 'read');
    kernel.bind('work', 'Num', layout.scratch(WORK, 0), 'write');
    kernel.bind('vector', 'Num', vector, forward ? 'read' : 'write');
    kernel.include(
      inverse.im
        ? 'alias Entry = vec2f; alias Entries = array<Entry, 4>;'
        : 'alias Entry = f32; alias Entries = vec4f;',
      entry,
      factorBlocks,
    );
    kernel.define({
      FORWARD: forward,
      WIDTH: width,
      FOUR: 4,
      CHUNK: 4 * threads,
      COMPLEX_ENTRIES: Boolean(inverse.im),
      LOW_PARTS: format.pair,
    });
    kernel.parameters({
      ...own.offsets,
      order: target.storage.rows,
      stride,
      first_tile: run.firstTile,
      tiles: run.tiles,
      groups: kernel.workgroups,
      hermitian: Number(hermitian),
      has_pairs: Number(hasPairs),
      conjugates_vector: Number(transposed || (hermitian && !forward)),
    });
    return kernel.finish(
      run.bytes * (format.pair ? 2 : 1) + run.inputs * (8 + rowBytes),
      Math.ceil(run.tiles / kernel.workgroups),
    );
  });
}
