import { Loops } from '../../portable/loops.js';
import { byEntry, byRow, type Use } from '../../portable/uses.js';
import * as plain from './core.js';
import binary from './core.ts?wasm';

export const coreLoops = new Loops(plain, binary);

/** The first two arguments of a loop that reads only its own rows of a matrix. */
export function ownRows({
  rowPtr,
  colIdx,
}: Record<'rowPtr' | 'colIdx', Int32Array>): [Use<Int32Array>, Use<Int32Array>] {
  return [byRow(rowPtr), byEntry(colIdx)];
}

/** The arrays of a second matrix, of which the loop reads the same rows. */
export function sameRows(
  { rowPtr, colIdx }: Record<'rowPtr' | 'colIdx', Int32Array>,
  entries: Float64Array,
): [Use<Int32Array>, Use<Int32Array>, Use<Float64Array>] {
  return [byRow(rowPtr), byEntry(colIdx, rowPtr), byEntry(entries, rowPtr)];
}
