import type { Pattern } from '../../matrix/csr.js';
import { ownRows } from '../../matrix/loops/index.js';
import { Loops } from '../../portable/loops.js';
import { byEntry, type Use } from '../../portable/uses.js';
import * as plain from './loops.js';
import binary from './loops.ts?wasm';

export const passes = new Loops(plain, binary);

type Given<Own extends Int32Array | Float64Array> = Own | Use<Own>;

/** A loop that looks up mirror images needs the whole of a matrix that is not Hermitian. */
export function withMirrors(
  A: Pattern,
  hermitian: boolean,
): [Given<Int32Array>, Given<Int32Array>] {
  return hermitian ? ownRows(A) : [A.rowPtr, A.colIdx];
}

export function mirrored(entries: Float64Array, hermitian: boolean): Given<Float64Array> {
  return hermitian ? byEntry(entries) : entries;
}
