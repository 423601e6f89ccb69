// The dispatches of Gram products, their Cholesky step, and block updates.
import functions from '../../../shaders/arithmetic/functions.wgsl?raw';
import quad from '../../../shaders/arithmetic/quad.wgsl?raw';
import cholesky from '../../../shaders/cholesky.wgsl?raw';
import combine from '../../../shaders/combine.wgsl?raw';
import gramEntry from '../../../shaders/gram-entry.wgsl?raw';
import gramFinish from '../../../shaders/gram-finish.wgsl?raw';
import gram from '../../../shaders/gram.wgsl?raw';
import { TILE_WIDTH, PIVOT_SHARE } from '../backend.js';
import type { Columns, Combination, TriangularFactors, Gram } from '../program.js';
import { bytesPerNumber, floatsPerNumber, ROUNDOFF } from './format.js';
import { type Dispatch, Kernel } from './kernel.js';
import type { Layout } from './layout.js';
import { OnDemand } from './on-demand.js';

/** Floats that a thread of the Gram kernel accumulates, which should stay in registers. */
const GRAM_ACCUMULATORS = 32;
const WIDEST_GRAM_TILE = 8;
const LONG_VECTOR = 8192;
/** Every workgroup leaves a share of every entry, and tiles add workgroups of their own. */
const GRAM_WORKGROUPS = 256;

const TEAM = 32;

/** Only blocks wider than `TILE_WIDTH` need it. */
export const tileCode = new OnDemand(() => import('./block-tiles.js'));

/** Without fast workgroup memory, or in float pairs, tiles would save nothing. */
function paysInTiles({ count }: Columns, { target, format }: Layout): boolean {
  const { reduction, workgroupSize } = target.profile;
  if (count <= TILE_WIDTH || reduction === 'serial' || format.pair) return false;
  return workgroupSize >= tileCode.loaded.TILE;
}

export function gramKernels(stage: Gram, layout: Layout): Dispatch[] {
  const { left, right, factorization } = stage;
  const { lanes } = layout;
  const entries = left.count * right.count;
  const shareBytes = lanes * entries * bytesPerNumber(layout.format);
  const { dispatches, shares } = paysInTiles(right, layout)
    ? tileCode.loaded.tiledGramShares(stage, layout)
    : gramShares(stage, layout);
  // One workgroup can add up the shares of a single column itself, which saves a dispatch.
  const finishInCholesky = factorization !== undefined && right.count === 1;
  if (!finishInCholesky) {
    const team = teamOf(layout, TEAM);
    const kernel = gramReader('gram finish', stage, layout, shares, team);
    kernel.gate(layout.scalars, stage.gate);
    kernel.include(gramFinish);
    kernel.spread(entries, { turn: kernel.workgroupSize / team, turns: 1 });
    dispatches.push(kernel.finish(shares * shareBytes, lanes));
  }
  if (factorization) {
    const kernel = gramReader(
      'cholesky',
      stage,
      layout,
      shares,
      teamOf(layout, layout.target.profile.workgroupSize / entries),
    );
    kernel.define({ FINISH: finishInCholesky, WIDTH: right.count });
    addCholesky(kernel, stage, factorization, layout);
    dispatches.push(kernel.finish(0, lanes));
  }
  return dispatches;
}

/** Each thread keeps a tile of the sums in its registers. */
function gramShares(stage: Gram, layout: Layout): { dispatches: Dispatch[]; shares: number } {
  const { left, right } = stage;
  const { rows } = left.storage;
  const numberBytes = bytesPerNumber(layout.format);
  const entries = left.count * right.count;
  const dispatches: Dispatch[] = [];
  let shares = 0;
  const { lanes } = layout;
  const shareBytes = lanes * entries * numberBytes;
  const affordable = layout.target.bindingBytes / shareBytes;
  for (const rightPiece of layout.pieces([right], TILE_WIDTH)) {
    // A software adapter spills registers more cheaply than it loads `right` again for each tile.
    const roomy =
      layout.target.profile.name === 'software' && !layout.format.pair && rows >= LONG_VECTOR;
    const fitting =
      ((roomy ? 4 : 1) * GRAM_ACCUMULATORS) / (rightPiece.count * floatsPerNumber(layout.format));
    const tile = Math.min((roomy ? 2 : 1) * WIDEST_GRAM_TILE, Math.max(1, Math.floor(fitting)));
    for (const leftPiece of layout.pieces(
      [left],
      tile * Math.max(1, Math.floor(layout.target.maxWorkgroups / lanes)),
    )) {
      const kernel = new Kernel('gram', layout.target, layout.format);
      kernel.gate(layout.scalars, stage.gate);
      kernel.include(quad, gram);
      kernel.define({
        AT_ONCE: layout.target.profile.reduction !== 'serial',
        FOLD: Math.min(32, kernel.workgroupSize),
        SUMS: tile * rightPiece.count,
      });
      kernel.define({ TILE: tile, WIDTH: rightPiece.count, TRANSPOSE: Boolean(stage.transposed) });
      // All pieces have to cut the rows alike, since their shares are added up together.
      kernel.burst(rows / 4, Math.floor(TILE_WIDTH / Math.min(right.count, TILE_WIDTH)));
      const most = Math.min(GRAM_WORKGROUPS / Math.sqrt(right.count), affordable / kernel.writers);
      kernel.spread(Math.ceil(rows / 4), { most: Math.max(1, Math.floor(most)) });
      shares = kernel.workgroups * kernel.writers;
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
        writers: kernel.writers,
        left_columns: leftPiece.count,
        rows: left.count,
        entries,
        first_entry: rightPiece.start * left.count + leftPiece.start,
      });
      const tiles = Math.ceil(leftPiece.count / tile);
      const columnsRead = leftPiece.count + tiles * rightPiece.count;
      dispatches.push(kernel.finish(lanes * columnsRead * rows * numberBytes, lanes * tiles));
    }
  }
  return { dispatches, shares };
}

/** A power of two of threads, at most `wanted`, that add up one entry. */
function teamOf({ target: { profile } }: Layout, wanted: number): number {
  const most = profile.reduction === 'serial' ? 1 : Math.min(wanted, profile.workgroupSize);
  return 2 ** Math.max(0, Math.floor(Math.log2(most)));
}

function gramReader(
  label: string,
  stage: Gram,
  layout: Layout,
  shares: number,
  team: number,
): Kernel {
  const { left, right, target } = stage;
  const kernel = new Kernel(label, layout.target, layout.format);
  kernel.include(gramEntry);
  kernel.bind('partials', 'Num', layout.partialSums(), 'read');
  kernel.bind('gram', 'Num', layout.table(target.table), 'write');
  kernel.parameters({
    shares,
    team,
    rows: left.count,
    entries: left.count * right.count,
    offset: target.offset,
    ld: target.stride,
  });
  return kernel;
}

function addCholesky(
  kernel: Kernel,
  stage: Gram,
  factorization: TriangularFactors,
  layout: Layout,
): void {
  const { total, first, last, again } = factorization;
  const roundoff = layout.format.pair ? ROUNDOFF.precise : ROUNDOFF.ordinary;
  kernel.gate(layout.scalars, stage.gate, 'write');
  kernel.include(
    `const TRUSTED = ${(PIVOT_SHARE.trusted * roundoff).toExponential()}f;`,
    `const SETTLED = ${PIVOT_SHARE.settled}f;`,
    functions,
    cholesky,
  );
  kernel.bind('total', 'Num', layout.table(total.table), 'write');
  const wide = stage.right.count > TILE_WIDTH;
  kernel.define({ WIDE: wide, TEAM: wide ? kernel.workgroupSize : 1 });
  if (wide) {
    const bytes = stage.right.count ** 2 * bytesPerNumber(layout.format);
    for (const name of ['r', 'earlier_r'])
      kernel.bind(name, 'Num', layout.scratch(name, bytes), 'write');
  }
  kernel.parameters({
    total_offset: total.offset,
    total_ld: total.stride,
    first: Number(first),
    last: Number(last),
    again_slot: again.slot,
  });
}

export function combineKernels(stage: Combination, layout: Layout): Dispatch[] {
  const { mode, target, basis, coefficients, used } = stage;
  if (used || basis.count === 0 || !paysInTiles(target, layout))
    return combineInRegisters(stage, layout);
  const tiled = tileCode.loaded.tiledCombination(stage, layout);
  if (mode !== 'project') return tiled;
  // What is left of a projection is the substitution with R.
  const substitution = {
    ...stage,
    basis: { storage: target.storage, first: target.first, count: 0 },
    coefficients: { ...coefficients, offset: coefficients.offset + basis.count },
  };
  return [...tiled, ...combineInRegisters(substitution, layout)];
}

function combineInRegisters(stage: Combination, layout: Layout): Dispatch[] {
  const { mode, target, basis, coefficients, used } = stage;
  const { rows } = target.storage;
  return layout.pieces([target], TILE_WIDTH).flatMap((piece) => {
    // In a projection the finished columns of the target, which follow the basis, join it.
    const known = {
      storage: basis.storage,
      first: basis.first,
      count: basis.count + (mode === 'project' ? piece.start : 0),
    };
    const panels = known.count > 0 ? layout.pieces([known], Infinity) : [{ start: 0, count: 0 }];
    return panels.map((panel, index) => {
      const kernel = new Kernel('combine', layout.target, layout.format);
      kernel.gate(layout.scalars, stage.gate);
      kernel.include(quad, combine);
      kernel.define({
        WIDTH: piece.count,
        HAS_BASIS: panel.count > 0,
        LIMITED: used !== undefined,
        ADD: mode === 'add' || (mode === 'set' && index > 0),
        SUBTRACT: mode === 'subtract' || mode === 'project',
        SOLVE: mode === 'project' && index === panels.length - 1,
      });
      kernel.burst(rows / 4, Math.floor(TILE_WIDTH / piece.count));
      kernel.spread(Math.ceil(rows / 4));
      if (panel.count > 0) {
        kernel.bind('basis', 'Quad', layout.columns(known, panel.start, panel.count), 'read');
      }
      kernel.bind('result', 'Quad', layout.columns(target, piece.start, piece.count), 'write');
      kernel.bind('coefficients', 'Num', layout.table(coefficients.table), 'read');
      kernel.parameters({
        stride: layout.vector(target).stride / 4,
        first_column: panel.start,
        columns: panel.count,
        used_slot: used?.slot ?? 0,
        offset: coefficients.offset + piece.start * coefficients.stride,
        ld: coefficients.stride,
        r_row: known.count,
      });
      const moved = layout.lanes * (panel.count + 2 * piece.count);
      return kernel.finish(moved * rows * bytesPerNumber(layout.format), layout.lanes);
    });
  });
}
