// Tells the kernels in shaders/factorization where each front lies, and what goes into it.
import type { Pattern } from '../../../matrix/csr.js';
import type { Job } from '../../../yield.js';
import { type BlockStructure, type FactorBlock, padded, QUAD } from '../../factor-blocks.js';
import { endOf, partsOf, splitWhere } from '../factor-layout.js';

/** A block, with the places of its first entry and of its update in their buffers. */
export interface Front extends FactorBlock {
  readonly entryOffset: number;
  readonly updateOffset: number;
}

/** These fronts of one level are factored together. Their blocks share a buffer, and so do their updates. */
export interface Batch {
  readonly fronts: readonly Front[];
  readonly level: number;
  /** These number the two buffers. A level takes over the updates' buffers from its grandchildren. */
  readonly part: number;
  readonly updateBuffer: number;
  /** The blocks and the updates take so many numbers. */
  readonly entries: number;
  readonly updates: number;
  readonly firstRow: number;
  readonly endRow: number;
}

/** A thread of the product writes so many columns, and an update is stored in strips of them. */
const STRIP = 2 * QUAD;

/** No buffer gets more than `room` numbers, unless one front needs them. */
export function batchesOf(blocks: readonly FactorBlock[], room: number): Batch[] {
  const [updatesBefore, updatesUpTo] = [0, 1].map(() => new Map<FactorBlock, number>());
  let total = 0;
  for (const block of blocks) {
    updatesBefore.set(block, total);
    updatesUpTo.set(block, (total += stripStart(block, stripsOf(block))));
  }
  const updatesFrom = (first: FactorBlock, last: FactorBlock): number =>
    updatesUpTo.get(last)! - updatesBefore.get(first)!;
  const earlierInLevel: number[] = [];
  return partsOf(blocks, room).flatMap((own, part) =>
    splitWhere(
      own,
      (block, first) => block.level > first.level || updatesFrom(first, block) > room,
    ).map((run): Batch => {
      const [first, last] = [run[0], run.at(-1)!];
      const { level, firstRow } = first;
      earlierInLevel[level] = (earlierInLevel[level] ?? -1) + 1;
      return {
        fronts: run.map((block) => ({
          ...block,
          entryOffset: block.firstEntry - own[0].firstEntry,
          updateOffset: updatesBefore.get(block)! - updatesBefore.get(first)!,
        })),
        level,
        part,
        updateBuffer: 2 * earlierInLevel[level] + (level % 2),
        entries: endOf(last) - first.firstEntry,
        updates: updatesFrom(first, last),
        firstRow,
        endRow: last.firstRow + last.rows,
      };
    }),
  );
}

/** An update starts at this row and column of its front. */
export function originOf({ pivots }: FactorBlock): number {
  return pivots - (pivots % QUAD);
}

function stripsOf(block: FactorBlock): number {
  return block.rows > block.pivots ? Math.ceil((block.rows - originOf(block)) / STRIP) : 0;
}

function stripStart(block: FactorBlock, strip: number): number {
  return (STRIP ** 2 * strip * (2 * stripsOf(block) - strip + 1)) / 2;
}

function diagonalAt(front: Front, column: number): number {
  if (column < front.pivots) return front.entryOffset + column * (padded(front.rows) + 1);
  const strip = Math.floor((column - originOf(front)) / STRIP);
  const within = (column - originOf(front)) % STRIP;
  const height = STRIP * (stripsOf(front) - strip);
  return front.updateOffset + stripStart(front, strip) + within * (height + 1);
}

/** The lists have the names that assemble.wgsl reads them by. An item that does not apply is −1. */
export interface AssemblyLists {
  readonly byColumn: Record<
    'column_starts' | 'column_lengths' | 'pivots' | 'parent_rows' | 'starts' | 'summands',
    Int32Array
  >;
  /** Each entry of A goes so far below the diagonal, in the column of its own row's pivot. */
  readonly distances: Int32Array;
}

export function* assemblyLists(
  { rowPtr, colIdx }: Pattern,
  { places, starts, summands, unknowns }: BlockStructure,
  batches: readonly Batch[],
): Job<AssemblyLists> {
  const [diagonals, lengths, pivots, parentRows] = [0, 0, -1, -1].map((value) =>
    new Int32Array(places.length).fill(value),
  );
  const distances = new Int32Array(colIdx.length);
  const rowOf = new Int32Array(unknowns.length).fill(-1);
  for (const front of batches.flatMap(({ fronts }) => fronts)) {
    const { firstRow, rows } = front;
    for (let row = firstRow; row < firstRow + rows; row++) {
      diagonals[row] = diagonalAt(front, row - firstRow);
      lengths[row] = firstRow + rows - row;
      rowOf[unknowns[places[row]]] = row;
      for (let k = starts[row]; k < starts[row + 1]; k++) parentRows[summands[k]] = row;
    }
    for (let row = firstRow; row < firstRow + front.pivots; row++) {
      const unknown = (pivots[row] = unknowns[places[row]]);
      for (let k = rowPtr[unknown]; k < rowPtr[unknown + 1]; k++)
        distances[k] = Math.max(-1, rowOf[colIdx[k]] - row);
    }
    yield;
  }
  return {
    byColumn: {
      column_starts: diagonals,
      column_lengths: lengths,
      pivots,
      parent_rows: parentRows,
      starts,
      summands,
    },
    distances,
  };
}
