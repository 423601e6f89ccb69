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
