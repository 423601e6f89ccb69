// Places the blocks of a triangle in buffers, and cuts them into the tiles that workgroups take.
import { type Numbers, zeros } from '../../matrix/numbers.js';
import {
  type BlockTriangle,
  type FactorBlock,
  type FactorBlocks,
  padded,
  QUAD,
} from '../factor-blocks.js';
import { type BufferRange, storageBuffer } from './buffers.js';
import { bytesPerNumber, encode, type Format } from './format.js';
import type { Layout } from './layout.js';

/** The tiles of one level whose entries lie in one buffer. */
export interface TileRun {
  readonly entries: BufferRange;
  readonly lowParts?: BufferRange | undefined;
  readonly firstTile: number;
  readonly tiles: number;
  /** The tiles read so many bytes of entries, and so many numbers of each vector. */
  readonly bytes: number;
  readonly inputs: number;
}

export interface TriangleLayout {
  /** It holds the places, and from the `offsets` on the other lists of the triangle. */
  readonly indices: BufferRange;
  readonly offsets: Record<'starts' | 'summands' | 'unknowns', number>;
  /** It holds the scales, the diagonal of D⁻¹, and the entries below that. */
  readonly coefficients: BufferRange;
  /** Gives the tiles for one direction, in the order of the levels. */
  tiles(
    forward: boolean,
    threads: number,
  ): { readonly buffer: BufferRange; readonly runs: TileRun[] };
}

/** What a factorization on the device leaves of a triangle, in real f32. */
export interface ResidentTriangle {
  /** The blocks of a part have their entries in one buffer. */
  readonly parts: readonly { readonly blocks: FactorBlock[]; readonly entries: BufferRange }[];
  readonly coefficients: BufferRange;
}

function isResident(resident: object | undefined): resident is ResidentTriangle {
  return resident !== undefined;
}

/** The fields of `Tile` in the shader. */
const TILE_WORDS = 9;
/** A thread gets about so many squares of 4 by 4 entries for each item that its profile allows. */
const SQUARES_PER_ITEM = 4;

export function bindable(layout: Layout, bytes: number): number {
  const cure = "Pass a device with higher limits, or use backend 'cpu'";
  return layout.bindable('solve with complete factors', bytes, cure);
}

export function layOutTriangle(
  layout: Layout,
  factors: FactorBlocks,
  triangle: BlockTriangle,
  format: Format,
): TriangleLayout {
  const add = (size: number, contents: () => ArrayBufferView<ArrayBuffer>): BufferRange =>
    layout.add(storageBuffer('factors', bindable(layout, size), contents));
  const { places, starts, summands, unknowns, high, low } = triangle;
  const floats = factors.inverse.im ? 2 : 1;
  const resident = isResident(triangle.resident) ? triangle.resident : undefined;
  const parts =
    resident?.parts ??
    partsOf(triangle.blocks, layout.target.bindingBytes / 4 / floats).map((blocks) => {
      const [first, end] = [blocks[0].firstEntry, endOf(blocks.at(-1)!)];
      const stored = (all: Float32Array<ArrayBuffer>): BufferRange =>
        add(4 * floats * (end - first), () => all.subarray(floats * first, floats * end));
      return { blocks, entries: stored(high), lowParts: format.pair ? stored(low) : undefined };
    });
  const offsets = {
    starts: places.length,
    summands: places.length + starts.length,
    unknowns: places.length + starts.length + summands.length,
  };
  const tilesFor = (forward: boolean, threads: number): ReturnType<TriangleLayout['tiles']> => {
    const words: number[] = [];
    const squares = SQUARES_PER_ITEM * layout.target.profile.itemsPerThread;
    const runs = parts.flatMap(({ blocks, ...buffers }) =>
      splitWhere(blocks, (block, first) => block.level > first.level).map((level): TileRun => {
        const firstTile = words.length / TILE_WORDS;
        let [entries, inputs] = [0, 0];
        for (const block of level) {
          addTiles(words, block, blocks[0].firstEntry, forward, { threads, squares });
          entries += block.pivots * (block.rows - (block.pivots - QUAD) / 2);
          inputs += block.rows + block.pivots;
        }
        const tiles = words.length / TILE_WORDS - firstTile;
        return { ...buffers, firstTile, tiles, bytes: 4 * floats * entries, inputs };
      }),
    );
    const tiles = Uint32Array.from(words);
    return { buffer: add(tiles.byteLength, () => tiles), runs: runs.filter((run) => run.tiles) };
  };
  return {
    offsets,
    indices: add(4 * (offsets.unknowns + unknowns.length), () => {
      const all = new Int32Array(offsets.unknowns + unknowns.length);
      all.set(places);
      all.set(starts, offsets.starts);
      all.set(summands, offsets.summands);
      all.set(unknowns, offsets.unknowns);
      return all;
    }),
    coefficients:
      resident?.coefficients ??
      add(3 * unknowns.length * bytesPerNumber(format), () =>
        encode(coefficientsOf(factors, triangle), format),
      ),
    tiles: (forward, threads) =>
      layout.once(triangle, `tiles ${format.pair} ${forward} ${threads}`, () =>
        tilesFor(forward, threads),
      ),
  };
}

function coefficientsOf({ inverse, below }: FactorBlocks, { scales }: BlockTriangle): Numbers {
  const order = inverse.re.length;
  const all = zeros(3 * order, Boolean(inverse.im));
  if (scales) all.re.set(scales);
  else all.re.fill(1, 0, order);
  [inverse, below].forEach(({ re, im }, index) => {
    all.re.set(re, (index + 1) * order);
    if (im) all.im!.set(im, (index + 1) * order);
  });
  return all;
}

export function endOf({ firstEntry, rows, pivots }: FactorBlock): number {
  return firstEntry + padded(rows) * padded(pivots);
}

export function partsOf(blocks: readonly FactorBlock[], mostEntries: number): FactorBlock[][] {
  return splitWhere(blocks, (block, first) => endOf(block) - first.firstEntry > mostEntries);
}

/** Cuts the list before each block that `leaves` the run which began with `first`. */
export function splitWhere(
  blocks: readonly FactorBlock[],
  leaves: (block: FactorBlock, first: FactorBlock) => boolean,
): FactorBlock[][] {
  const runs: FactorBlock[][] = [];
  for (const block of blocks) {
    if (runs.length === 0 || leaves(block, runs.at(-1)![0])) runs.push([]);
    runs.at(-1)!.push(block);
  }
  return runs;
}

/** The longer a block's sums are, the more threads share each, and so the more tiles it gets. */
function addTiles(
  words: number[],
  { pivots, rows, firstRow, firstEntry }: FactorBlock,
  bufferStart: number,
  forward: boolean,
  { threads, squares }: { threads: number; squares: number },
): void {
  const [outputs, inputs] = forward ? [rows, pivots] : [pivots, rows];
  let sharers = 1;
  while (
    sharers < threads / QUAD &&
    (inputs > QUAD * squares * sharers || 2 * outputs * sharers <= QUAD * threads)
  )
    sharers *= 2;
  const span = (QUAD * threads) / sharers;
  for (let first = 0; first < outputs; first += span) {
    const end = Math.min(outputs, first + span);
    words.push((firstEntry - bufferStart) / QUAD, padded(rows) / QUAD, firstRow, pivots);
    words.push(first, end, forward ? 0 : first, forward ? Math.min(inputs, end) : inputs, sharers);
  }
}
