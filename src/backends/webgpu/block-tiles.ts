// Gram products and updates of blocks that are too wide for a thread's registers, as tiled products.
import quad from '../../../shaders/arithmetic/quad.wgsl?raw';
import blockTiles from '../../../shaders/block-tiles.wgsl?raw';
import { TILE_WIDTH } from '../backend.js';
import type { Combination, Gate, Gram } from '../program.js';
import { bytesPerNumber } from './format.js';
import { type Dispatch, Kernel } from './kernel.js';
import type { Layout } from './layout.js';

/** A workgroup takes so many columns of the wide block. */
export const TILE = 32;
/** A slab of so many quads is a cache line of each column, and lies within a vector's padding. */
const DEPTH = 8;
/** A slab leaves a quarter of the least workgroup memory for the rest. */
const SLAB_BYTES = 12_288;
/** Each workgroup leaves a share of every entry, which a shorter run of quads would not pay for. */
const GRAM = { workgroups: 256, run: 128 };

function tiledKernel(label: string, gate: Gate, layout: Layout): Kernel {
  const kernel = new Kernel(label, layout.target, layout.format);
  kernel.gate(layout.scalars, gate);
  kernel.include(quad, blockTiles);
  return kernel;
}

function depthFor(quads: number, { format }: Layout): number {
  const fitting = SLAB_BYTES / (4 * quads * bytesPerNumber(format));
  return Math.min(DEPTH, 2 ** Math.floor(Math.log2(fitting)));
}

export function tiledGramShares(
  { gate, left, right, transposed }: Gram,
  layout: Layout,
): { dispatches: Dispatch[]; shares: number } {
  const { lanes, target } = layout;
  const { rows } = left.storage;
  const entries = left.count * right.count;
  const shareBytes = lanes * entries * bytesPerNumber(layout.format);
  const leftTile = (16 * target.profile.workgroupSize) / TILE;
  const depth = depthFor(leftTile + TILE, layout);
  const most = Math.max(1, Math.min(GRAM.workgroups, Math.floor(target.bindingBytes / shareBytes)));
  const widest = leftTile * Math.max(1, Math.floor(target.maxWorkgroups / lanes));
  let shares = 0;
  const dispatches = layout.pieces([right], TILE).flatMap((rightPiece) =>
    layout.pieces([left], widest).map((leftPiece) => {
      const kernel = tiledKernel('gram', gate, layout);
      kernel.define({ GRAM: true, TILE, DEPTH: depth, FOUR: 4, TRANSPOSE: Boolean(transposed) });
      kernel.spread(Math.ceil(rows / 4), { turn: depth, turns: GRAM.run / depth, most });
      shares = kernel.workgroups;
      kernel.bind('left', 'Quad', layout.columns(left, leftPiece.start, leftPiece.count), 'read');
      kernel.bind(
        'right',
        'Quad',
        layout.columns(right, rightPiece.start, rightPiece.count),
        'read',
      );
      kernel.bind('partials', 'Num', layout.partialSums(shares * shareBytes), 'write');
      kernel.parameters({
        stride: layout.vector(left).stride / 4,
        left_columns: leftPiece.count,
        right_columns: rightPiece.count,
        rows: left.count,
        entries,
        first_entry: rightPiece.start * left.count + leftPiece.start,
      });
      const tiles = Math.ceil(leftPiece.count / leftTile);
      const read = lanes * (leftPiece.count + tiles * rightPiece.count);
      return kernel.finish(read * rows * bytesPerNumber(layout.format), lanes * tiles);
    }),
  );
  return { dispatches, shares };
}

/** For 'project', it only subtracts. */
export function tiledCombination(
  { gate, mode, target, basis, coefficients }: Combination,
  layout: Layout,
): Dispatch[] {
  const { rows } = target.storage;
  const quads = (layout.target.profile.workgroupSize * TILE_WIDTH) / TILE;
  return layout.pieces([target], TILE).flatMap((piece) =>
    layout.pieces([basis], Infinity).map((panel, index) => {
      const kernel = tiledKernel('combine', gate, layout);
      kernel.define({
        GRAM: false,
        TILE,
        WIDTH: TILE_WIDTH,
        DEPTH: depthFor(quads, layout),
        ADD: mode === 'add' || (mode === 'set' && index > 0),
        SUBTRACT: mode === 'subtract' || mode === 'project',
      });
      kernel.spread(Math.ceil(rows / 4), { turn: quads });
      kernel.bind('basis', 'Quad', layout.columns(basis, panel.start, panel.count), 'read');
      kernel.bind('result', 'Quad', layout.columns(target, piece.start, piece.count), 'write');
      kernel.bind('coefficients', 'Num', layout.table(coefficients.table), 'read');
      kernel.parameters({
        stride: layout.vector(target).stride / 4,
        columns: panel.count,
        result_columns: piece.count,
        offset: coefficients.offset + piece.start * coefficients.stride + panel.start,
        ld: coefficients.stride,
      });
      const moved = layout.lanes * (panel.count + 2 * piece.count);
      return kernel.finish(moved * rows * bytesPerNumber(layout.format), layout.lanes);
    }),
  );
}
